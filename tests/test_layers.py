"""Imports run one way, and no model reaches into another."""

import ast
import subprocess
import sys
from collections import defaultdict
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import sourcesim
from sourcesim._shared import MODELS

PACKAGE = Path(sourcesim.__file__).parent
LAYERS = ["scenarios", "sim", "policies", "analysis", "app", "cli"]
SOURCES = sorted(PACKAGE.rglob("*.py"))
# The names of these sections are keys of `$defs` in the published schema.
SCHEMA_NAMES = {"Contract", "Costs"}
# Each site of a network is a reservation problem.
BUILT_ON = {"network": "reservation"}


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def module_name(path):
    parts = path.relative_to(PACKAGE.parent).with_suffix("").parts
    return ".".join(parts).removesuffix(".__init__")


def run_time_imports(node):
    """Every name imported below this node, in functions too, but not those for type checkers."""
    if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        return
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        yield from (f"{node.module}.{alias.name}" for alias in node.names)
    for child in ast.iter_child_nodes(node):
        yield from run_time_imports(child)


def test_no_files_import_each_other_at_run_time():
    modules = {module_name(path): path for path in SOURCES}
    graph = {}
    for name, path in modules.items():
        imported = run_time_imports(ast.parse(path.read_text(encoding="utf-8")))
        targets = {item if item in modules else item.rpartition(".")[0] for item in imported}
        graph[name] = targets & set(modules) - {name}
    assert len(list(TopologicalSorter(graph).static_order())) == len(modules)


def test_no_folder_holds_over_twenty_modules():
    folders = defaultdict(list)
    for path in SOURCES:
        if path.name != "__init__.py":
            folders[path.parent].append(path.name)
    assert {folder: names for folder, names in folders.items() if len(names) > 20} == {}


def test_no_class_name_means_two_things():
    homes = defaultdict(list)
    for path in SOURCES:
        for node in ast.parse(path.read_text(encoding="utf-8")).body:
            if isinstance(node, ast.ClassDef) and node.name not in SCHEMA_NAMES:
                homes[node.name].append(module_name(path))
    assert {name: modules for name, modules in homes.items() if len(modules) > 1} == {}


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
            assert not set(parts[2:3]) & (set(MODELS) - {model, BUILT_ON.get(model)}), path


def test_the_command_line_starts_without_the_numerical_libraries():
    code = "import sys, sourcesim.cli.app; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not {"numpy", "scipy", "pandas", "matplotlib", "pydantic"} & set(loaded.stdout.split())
