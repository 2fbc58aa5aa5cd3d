"""Imports run one way, and no model reaches into another."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import sourcesim
from sourcesim._shared import MODELS

PACKAGE = Path(sourcesim.__file__).parent
LAYERS = ["scenarios", "sim", "policies", "analysis", "cli"]


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_those_below_it(layer):
    above = LAYERS[LAYERS.index(layer) + 1 :]
    files = list((PACKAGE / layer).rglob("*.py"))
    assert files
    for path in files:
        for package, *inner in imports_of(path):
            assert not (package == "sourcesim" and inner and inner[0] in above), path


@pytest.mark.parametrize("model", MODELS)
def test_a_model_imports_no_other(model):
    files = list(PACKAGE.glob(f"*/{model}/**/*.py"))
    assert files
    for path in files:
        for parts in imports_of(path):
            assert not set(parts[2:3]) & (set(MODELS) - {model}), path


def test_the_command_line_starts_without_the_numerical_libraries():
    code = "import sys, sourcesim.cli.app; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not {"numpy", "scipy", "pandas", "matplotlib", "pydantic"} & set(loaded.stdout.split())
