"""The examples in docstrings run, and every public name has a full docstring."""

import doctest
import importlib
import inspect
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import sourcesim

PACKAGE = Path(sourcesim.__file__).parent


def modules_with_examples():
    for path in sorted(PACKAGE.rglob("*.py")):
        if ">>> " in path.read_text(encoding="utf-8"):
            parts = path.relative_to(PACKAGE.parent).with_suffix("").parts
            yield ".".join(parts).removesuffix(".__init__")


def public_objects():
    for module in (sourcesim, sourcesim.plots):
        for name in module.__all__:
            value = getattr(module, name)
            if inspect.isfunction(value) or inspect.isclass(value):
                yield pytest.param(value, id=f"{module.__name__}.{name}")


@pytest.mark.parametrize("name", list(modules_with_examples()))
def test_examples_print_what_they_say(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    result = doctest.testmod(importlib.import_module(name), optionflags=flags)
    plt.close("all")
    assert result.attempted > 0
    assert result.failed == 0


@pytest.mark.parametrize("value", list(public_objects()))
def test_public_names_are_documented(value):
    text = value.__doc__ or ""
    assert ">>> " in text
    if inspect.isfunction(value):
        assert "Returns\n" in text
        for parameter in inspect.signature(value).parameters:
            assert "Parameters\n" in text
            assert parameter in text.split("Parameters\n")[1].split("Returns\n")[0]
