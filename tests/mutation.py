"""Mutation testing: what share of small planted faults do the tests catch?

Cosmic Ray makes the mutants, in a copy of the project. A seeded sample of them is drawn, and
each meets only the quick tests of its own module. Run it with `make mutate`.
"""

import argparse
import ast
import compileall
import contextlib
import difflib
import importlib
import multiprocessing
import os
import py_compile
import random
import re
import resource
import shutil
import sys
import tempfile
from pathlib import Path

import pytest
from cosmic_ray.commands import init
from cosmic_ray.mutating import use_mutation
from cosmic_ray.plugins import get_operator
from cosmic_ray.work_db import use_db

ROOT = Path(__file__).parents[1]
RULES = "policies/reservation"
# The tests, and the modules that they answer for.
TARGETS = {
    "sim/reservation/test_accounting.py sim/reservation/test_stock_point.py": [
        "sim/reservation/accounting.py",
        "sim/reservation/stock_point.py",
    ],
    "analysis/test_risk.py": ["analysis/risk.py"],
    "analysis/test_outcome.py": ["analysis/outcome.py"],
    "analysis/test_comparison.py": ["analysis/comparison.py"],
    "analysis/reporting/test_comparison_tables.py": ["analysis/reporting/comparison_tables.py"],
    "analysis/backtesting/test_figures.py": [
        "analysis/backtesting/result.py",
        "analysis/backtesting/summary.py",
    ],
    f"{RULES}/test_rules.py": [
        f"{RULES}/**/{rule}.py"
        for rule in (
            "order_up_to",
            "newsvendor",
            "base_stock",
            "spot_only",
            "s_s",
            "*_index",
            "tailored_base_surge",
        )
    ],
}
# Nobody slips from + to <<, or from == to `is`. Most such mutants crash, and flatter the score.
UNLIKELY = re.compile(r"_(Bit\w+|[LR]Shift|Pow|Mod|Is|IsNot|Invert)$")
# CPU time, since a busy machine would make a slow survivor pass for a mutant that hangs.
SECONDS_ALLOWED = 40
# Imported once, before the forks, as they take longer than most of the tests.
LIBRARIES = ["hypothesis", "matplotlib.figure", "pandas", "scipy.signal", "scipy.stats", "typer"]


def declarations(module):
    """The spans of annotations, imports for them and decorators' arguments: no figure is there."""
    for node in ast.walk(ast.parse(module.read_text(encoding="utf-8"))):
        parts = [getattr(node, "annotation", None), getattr(node, "returns", None)]
        parts += [each for each in getattr(node, "decorator_list", []) if type(each) is ast.Call]
        if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
            parts.append(node)
        for part in filter(None, parts):
            yield (part.lineno, part.col_offset), (part.end_lineno, part.end_col_offset)


def mutants_of(module):
    with use_db(f"{module}.sqlite") as session:
        init([module], session, {})
        mutants = [item.mutations[0] for item in session.work_items]
    spans = list(declarations(module))
    return [
        mutant
        for mutant in sorted(mutants, key=lambda each: (each.operator_name, each.occurrence))
        if not UNLIKELY.search(mutant.operator_name)
        and not any(start <= mutant.start_pos < end for start, end in spans)
    ]


def all_mutants():
    for tests, patterns in TARGETS.items():
        for pattern in patterns:
            modules = sorted(Path("sourcesim").glob(pattern))
            if not modules:
                sys.exit(f"no module matches {pattern}; correct TARGETS in tests/mutation.py")
            yield from ((tests, mutant) for module in modules for mutant in mutants_of(module))


def run_quietly(tests):
    resource.setrlimit(resource.RLIMIT_CPU, (SECONDS_ALLOWED, SECONDS_ALLOWED))
    paths = [f"tests/{name}" for name in tests.split()]
    with Path(os.devnull).open("w") as nowhere, contextlib.redirect_stdout(nowhere):
        sys.exit(pytest.main(["-x", "--assert=plain", "--tb=no", *paths]))


def passes(tests):
    process = multiprocessing.get_context("fork").Process(target=run_quietly, args=[tests])
    process.start()
    process.join(20 * SECONDS_ALLOWED)
    process.kill()
    process.join()
    return process.exitcode == 0


def survives(tests, mutant):
    operator = get_operator(mutant.operator_name)()
    with use_mutation(mutant.module_path, operator, mutant.occurrence) as (before, after):
        if not passes(tests):
            return False
    changes = difflib.unified_diff(before.splitlines(), after.splitlines(), n=0)
    print(f"{mutant.module_path}:{mutant.start_pos[0]}", *list(changes)[3:], sep="\n", flush=True)
    return True


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sample", type=int, default=200, help="how many mutants to try")
    parser.add_argument("--seed", type=int, default=0, help="which sample to draw")
    options = parser.parse_args()
    for library in LIBRARIES:
        importlib.import_module(library)
    with tempfile.TemporaryDirectory() as copy, contextlib.chdir(copy):
        for folder in ("sourcesim", "tests"):
            shutil.copytree(ROOT / folder, folder, ignore=shutil.ignore_patterns("__pycache__"))
        shutil.copy(ROOT / "pyproject.toml", copy)
        sys.path.insert(0, copy)
        # Bytecode is checked by hash, as a mutant can have its original's size and time stamp.
        by_hash = py_compile.PycInvalidationMode.CHECKED_HASH
        compileall.compile_dir("sourcesim", quiet=1, invalidation_mode=by_hash)
        sys.dont_write_bytecode = True
        mutants = list(all_mutants())
        if failing := [tests for tests in TARGETS if not passes(tests)]:
            sys.exit(f"these tests fail with no mutant: {', '.join(failing)}")
        sample = random.Random(options.seed).sample(mutants, min(options.sample, len(mutants)))
        killed = 0
        for tried, (tests, mutant) in enumerate(sample, 1):
            killed += not survives(tests, mutant)
            if tried % 10 == 0:
                print(f"So far {killed} of {tried}.", file=sys.stderr, flush=True)
    print(f"Killed {killed} of {len(sample)} ({killed / len(sample):.1%}), from {len(mutants)}.")


if __name__ == "__main__":
    main()
