PYTHON ?= python3
BIN := .venv/bin
FROM ?= wheel
VERSIONS ?= newest

.PHONY: demo app test test-installed lint docs bench mutate schema

demo: .venv/installed
	$(BIN)/sourcesim run resin --seed 1 --out out/demo

app: .venv/installed-app
	$(BIN)/sourcesim app

test: .venv/installed-dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto --dist worksteal

test-installed: .venv/installed-dev
	PYTHON=$(PYTHON) FROM=$(FROM) VERSIONS=$(VERSIONS) $(BIN)/pytest -q -m installed

schema: .venv/installed
	$(BIN)/sourcesim schema > docs/scenario.schema.json

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: .venv/installed-docs
	$(BIN)/mkdocs build

mutate: .venv/installed-mutate
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m tests.mutation

bench: .venv/installed-dev
	$(BIN)/python -m benchmarks

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e .
	touch $@

.venv/installed-app: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e ".[app]"
	touch $@ .venv/installed

.venv/installed-docs: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e ".[docs]"
	touch $@ .venv/installed

.venv/installed-mutate: .venv/installed-dev
	$(BIN)/pip install -q "cosmic-ray>=8.4"
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e ".[dev]"
	touch $@ .venv/installed
