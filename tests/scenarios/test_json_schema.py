"""The published JSON Schema takes what `load` takes."""

import json
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

from sourcesim.scenarios.loading import bundled, read_document

PUBLISHED = json.loads((Path(__file__).parents[2] / "docs/scenario.schema.json").read_bytes())
VALIDATOR = Draft202012Validator(PUBLISHED)
MID = read_document(bundled()["mid"])


def test_the_published_schema_is_current(cli):
    Draft202012Validator.check_schema(PUBLISHED)
    assert json.loads(cli("schema").out) == PUBLISHED, "run `make schema`"


@pytest.mark.parametrize("name", bundled())
def test_every_example_is_valid(name):
    assert not list(VALIDATOR.iter_errors(read_document(bundled()[name])))


def test_a_single_contract_table_and_a_history_are_valid():
    keys = {key: value for key, value in MID.items() if key != "contracts"}
    contract = {"price": 8, "reservation_price": 0, "capacity": "unlimited"}
    spot = {"history": "prices.csv", "column": "Price", "lead_time": 1}
    assert VALIDATOR.is_valid({**keys, "contract": contract, "spot": spot, "$schema": "a.json"})


@pytest.mark.parametrize(
    "change",
    [
        {"costs": {"holdng": 1, "shortage": 4}},
        {"costs": {"holding": -1, "shortage": 4}},
        {"demand": {"distribution": "gama", "mean": 1, "sd": 1}},
        {"model": "offshore"},
        {"model": "other"},
    ],
)
def test_a_slip_is_flagged(change):
    assert not VALIDATOR.is_valid({**MID, **change})
