"""What a user can see of sourcesim, as plain data. The recorder and the tests share it."""

import contextlib
import csv
import inspect
import io
import json
import runpy
import shlex
import sys
from pathlib import Path
from unittest import mock

import sourcesim

# Tables whose keys are sentences, which may be reworded.
WORDED_TABLES = {"skipped_by_reason"}


def run_command(line):
    """What `python -m sourcesim LINE` prints. It must succeed."""
    out, err = io.StringIO(), io.StringIO()
    with (
        mock.patch.object(sys, "argv", ["sourcesim", *shlex.split(line)]),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
    ):
        try:
            runpy.run_module("sourcesim", run_name="__main__")
        except SystemExit as stop:
            if stop.code:
                raise CommandError(stop.code, line, err.getvalue()) from None
    return out.getvalue()


class CommandError(Exception):
    """Its arguments are the exit status, the command and its standard error."""


def read_json(path):
    return json.loads(Path(path).read_bytes())


def read_rows(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def json_keys(value, path=""):
    """Each key's path and type, as in "policies[].name: text". A null promises no type."""
    if isinstance(value, dict):
        items = {} if path.rpartition(".")[2] in WORDED_TABLES else value
        inner = [json_keys(item, f"{path}.{key}".lstrip(".")) for key, item in items.items()]
        return {path}.union(*inner) - {""}
    if isinstance(value, list):
        return {path}.union(*(json_keys(item, f"{path}[]") for item in value))
    if value is None:
        return {path}
    kind = {bool: "flag", str: "text"}.get(type(value), "number")
    return {path, f"{path}: {kind}"}


def command_output(line):
    """The JSON keys that a command prints, and the files and columns that it writes to `out`."""
    printed = json.loads(run_command(f"{line} --json"))
    found = json_keys(printed)
    for path in Path("out").glob("*"):
        found.add(f"file {path.name}")
        if path.suffix == ".csv":
            found |= {f"file {path.name}: {column}" for column in read_rows(path)[0]}
        if path.name == "summary.json":
            assert read_json(path) == printed
    return found


def schema_keys(node, definitions, path="", within=()):
    """The dotted keys and the choices that a JSON Schema allows, however it is factored."""
    if not isinstance(node, dict):
        return set()
    found = {f"{path} = {choice}" for choice in node.get("enum", [])}
    if "const" in node:
        found.add(f"{path} = {node['const']}")
    if (name := node.get("$ref", "").rpartition("/")[2]) and name not in within:
        found |= schema_keys(definitions[name], definitions, path, (*within, name))
    parts = [*node.get("anyOf", []), *node.get("oneOf", []), *node.get("allOf", [])]
    for part in [*parts, node.get("items"), node.get("then"), node.get("else")]:
        found |= schema_keys(part, definitions, path, within)
    for key, part in node.get("properties", {}).items():
        inner = f"{path}.{key}".lstrip(".")
        found |= {inner} | schema_keys(part, definitions, inner, within)
    return found


def scenario_format():
    schema = json.loads(run_command("schema"))
    return schema_keys(schema, schema["$defs"])


def parameters(function):
    """Each parameter as "name KIND default"."""
    described = []
    for each in inspect.signature(function).parameters.values():
        default = "function" if callable(each.default) else repr(each.default)
        default = "required" if each.default is each.empty else default
        described.append(f"{each.name} {each.kind.name} {default}")
    return described


def member(owner, dotted):
    """An attribute by its dotted name, in which a number is a position."""
    for name in dotted.split("."):
        owner = owner[int(name)] if name.isdecimal() else getattr(owner, name)
    return owner


def sample_results():
    """One small result of each class, made in a copy of a release's inputs."""
    small = {"replications": 20, "periods": 4, "seed": 1}
    comparison = sourcesim.compare("mid", ["optimal", "heuristic"], **small)
    search = sourcesim.stress("search.toml")
    rule = type(sourcesim.solve("mid", "policies.py:TwoLevels"))
    return {
        "Scenario": sourcesim.load("mid"),
        "Policy": sourcesim.solve("mid"),
        "Evaluation": sourcesim.evaluate("mid", "heuristic"),
        "Runs": sourcesim.simulate("mid", "heuristic", **small),
        "Trace": sourcesim.trace("mid", "heuristic", periods=3),
        "Comparison": comparison,
        "Comparison[name]": comparison["heuristic"],
        "Advice": sourcesim.advise("mid", inventory=3, price=9),
        "Tuning": sourcesim.tune("mid", rule, {"usual": (10, 14)}, **small),
        "ContractValue": sourcesim.value_contract(
            "mid", prices=[8], reservation_prices=[1], **small
        ),
        "StressTest": search,
        "StressTest.worst_cases[name]": search.worst_cases["Watched"],
        "Reproduction": sourcesim.reproduce(["offshore"]),
        "Fit": sourcesim.fit("examples/synthetic-prices.csv", "price", "month", since=2019),
        "Backtest": sourcesim.backtest("gas", ["spot-only"], train=84, renew=24, seed=1),
    }


def traits(value):
    """What a program may rely on in a result's member: its kind, its columns and its keys."""
    if hasattr(value, "columns"):
        return {"table", *(f"column {name}" for name in value.columns)}
    if hasattr(value, "items") and not hasattr(value, "index"):
        return {"mapping", *(f"key {name}" for name in value)}
    kinds = {"text": str, "sequence": list | tuple, "number": int | float}
    return {name for name, kind in kinds.items() if isinstance(value, kind)}


def member_traits(result, name):
    """A name that ends in "()" is a method, which is called."""
    value = getattr(result, name.removesuffix("()"))
    return traits(value() if name.endswith("()") else value)
