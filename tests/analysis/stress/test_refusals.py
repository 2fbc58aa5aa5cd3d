"""A mistyped study is refused in one line, before any work or any file."""

from pathlib import Path

import pytest

VARY = '[vary]\n"costs.holding" = [1, 2]\n'
RANGE = '"costs.holding" = { low = 1, high = 2 }\n'
WIDE = "".join(
    f'"{key}" = {list(range(1, 101))}\n' for key in ("costs.holding", "demand.sd", "spot.sd")
)

STUDIES = [
    ('[vary]\n"costs.holdng" = [1, 2]', "costs.holdng: unknown key; did you mean 'holding'?"),
    ('[vary]\n"contracts.3.price" = [1]', "'3' is no position in a list of 1"),
    ('[vary]\n"demand.distribution" = ["gamma", "lognorml"]', "did you mean 'lognormal'?"),
    ('[vary]\n"costs.holding" = [-1, -2]', "costs.holding: must be greater than or equal to 0"),
    ('[vary]\n"costs.holding" = 2', "vary: costs.holding: must be a list"),
    ('[vary]\n"costs.holding" = []', "vary: costs.holding: must be a list"),
    ('[vary]\n"costs.holding" = { low = 2, high = 1 }', "high: must be above low"),
    ('[vary]\n"costs.holding" = { min = 1, max = 2 }', "unknown key; choose from low, high"),
    ('[vary]\n"contract.price" = [1]\n"contracts.0.price" = [2]', "is varied twice"),
    (f"[vary]\n{RANGE}", "a range needs a step, or a count such as samples = 200"),
    (f"[vary]\n{RANGE}samples = 8", "vary.samples: belongs above the first [table]"),
    (f"samples = 8\n{VARY}", "samples: needs a range"),
    (f"samples = 1000000000\n[vary]\n{RANGE}", "over the limit of 100,000"),
    (f"[vary]\n{WIDE}", "1,000,000 instances, over the limit of 100,000"),
    (f"evaluations = 200000\n[search]\n{RANGE}", "lower evaluations"),
    (f'policies = ["optimal"]\n[search]\n{RANGE}', "the optimum has no gap"),
    (f'[search]\n{RANGE}[set]\n"spot.delivery_yield" = 0.9', "search: needs optimal, but"),
    ('[search]\n"cost.holding" = [1, 2]', "did you mean 'costs'?"),
    (f"{VARY}[search]\n{RANGE}", "cannot be combined with [search]"),
    (f'polices = ["optimal"]\n{VARY}', "did you mean 'policies'?"),
    (f'policies = ["heurstic"]\n{VARY}', "did you mean 'heuristic'?"),
    (f"policies = [3]\n{VARY}", "policies: must be names or file.py:Name"),
    (f"format = 2\n{VARY}", "reads format 1, not 2"),
    (f'{VARY}[set]\n"spot.men" = 3', "did you mean 'mean'?"),
    ('[[actual]]\n"demand.maen" = 12', "did you mean 'mean'?"),
    ('[actual]\n"demand.mean" = [11, 12]', 'list levels under [vary], as "actual.demand.mean"'),
    ("[actual]\nshocks = [{ first = 1, last = 2, price = 2 }]", "add horizon.periods"),
    ("", "add [vary], cases, [[actual]] or [search]"),
]
TABLES = [
    ("item,demand.maen\nA,3\n", "did you mean 'mean'?"),
    ("item,demand.mean,Holding\nA,3,2\n", "head it costs.holding"),
    ("item,colour\nA,red\n", "no header is a scenario key"),
    ("policy,demand.mean\nA,3\n", "the results have a column 'policy' too"),
]


def assert_refused(ran, file, words):
    assert (ran.status, ran.out) == (2, "")
    assert ran.err.startswith(f"error: {file}") and ran.err.count("\n") == 1
    assert words in ran.err
    assert not Path("out").exists()


@pytest.mark.parametrize(("text", "words"), STUDIES, ids=range(len(STUDIES)))
def test_a_faulty_study(cli, write, text, words):
    write("study.toml", f'scenario = "mid"\n{text}')
    assert_refused(cli("stress", "study.toml", "--out", "out"), "study.toml", words)


@pytest.mark.parametrize(("text", "words"), TABLES, ids=range(len(TABLES)))
def test_a_faulty_table_of_cases(cli, write, text, words):
    write("items.csv", text)
    write("study.toml", 'scenario = "mid"\ncases = "items.csv"')
    assert_refused(cli("stress", "study.toml", "--out", "out"), "items.csv", words)


def test_a_scenario_or_a_misspelt_name_is_no_study(cli, write):
    write("mid.toml", cli("examples", "mid").out)
    assert_refused(cli("stress", "mid.toml"), "mid.toml", "is not a study")
    assert_refused(cli("stress", "factorail"), "factorail", "did you mean 'factorial'?")


def test_a_varied_key_cannot_be_set_too(cli):
    ran = cli("stress", "factorial", "--set", "costs.holding=3")
    assert_refused(ran, "factorial", "is varied, so it cannot also be set")
