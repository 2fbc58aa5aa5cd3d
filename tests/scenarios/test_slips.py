"""Ordinary slips get the line and the fix, and input past a limit is refused."""

import contextlib
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sourcesim
from sourcesim.scenarios.loading import EXAMPLES, bundled
from sourcesim.scenarios.overrides import parse_assignment

RESIN = (EXAMPLES / "resin.toml").read_text("utf-8")
PRICE_LINE = RESIN[: RESIN.index("price = 1050")].count("\n") + 1


def error_of(tmp_path, text, name="a.toml"):
    (tmp_path / name).write_text(text, encoding="utf-8")
    with pytest.raises(sourcesim.ScenarioError) as raised:
        sourcesim.load(tmp_path / name)
    return raised.value


@pytest.mark.parametrize(
    ("written", "fix"),
    [
        ("price = 1,050", "write 1050, in plain digits (or 1.05, if the comma is a decimal mark)"),
        ("price = 1,050.50", "write 1050.5, in plain digits"),
        ("price = 1.050,50", "write 1050.5, in plain digits"),
        ("price = 1 050", "write 1050, in plain digits"),
        ("price = 1'050", "write 1050, in plain digits"),
        ("price = 1,05,000", "write 105000, in plain digits"),
        ("price = 10,5", "write 10.5, in plain digits"),
        ("price = .5", "write 0.5, in plain digits"),
        ("price = −3", "write -3, in plain digits"),
        ("price = 20%", "write 0.2, as a share of 1"),
        ("price = $1050", "write 1050, without the currency"),
        ("price = EUR 1050", "write 1050, without the currency"),
        ("price = 40 t", "write 40, without the unit"),
        ("price = 1050 €/t", "write 1050, without the unit"),
        ("price = 1.5k", "write 1500, in plain digits"),
        ("price = 1/4", "write 0.25, as a decimal"),
        ("price = 1000 + 50", "write one number, and no formula"),
        ("price = 1050,", "remove the , after it"),
        ("price =", "give the key a value, or remove it"),
        ("price: 1050", "write = between a key and its value"),
        ("price\u00a0= 1050", "retype the line, which holds a no-break space"),
        ("lead time = 2", "write the key as lead_time"),
        ("name = Acme Ltd", 'put text in quotes: "Acme Ltd"'),
        ("name = “Acme”", 'use straight quotes (")'),
        ('name = "Acme', "close the quote"),
        ('name = "data\\usage.csv"', "write paths with / instead of \\"),
        ("discretize = True", "write true"),
        ("since = 31/01/2020", 'put a date in quotes: "31/01/2020"'),
        ("values = 1, 2, 3", "put a list in brackets: [1, 2, 3]"),
        ("values = [0.5, 20%, 0.3]", "write 0.2, as a share of 1"),
        ("outage = { start = 2%, end = 0.5 }", "write 0.02, as a share of 1"),
    ],
)
def test_a_slip_gets_its_line_and_its_fix(tmp_path, written, fix):
    error = error_of(tmp_path, RESIN.replace("price = 1050", written))
    assert error.problem.startswith(f"line {PRICE_LINE} is not valid TOML: {written}")
    assert error.fix == fix


def test_a_slip_in_json_in_quotes_or_in_a_setting_gets_the_same_fix(tmp_path):
    text = json.dumps(sourcesim.load("resin").to_dict())
    assert error_of(tmp_path, text.replace("1050", "20%"), "a.json").fix.startswith("write 0.2,")
    assert error_of(tmp_path, RESIN.replace("1050", '"1050"')).fix == "leave out the quotes"
    with pytest.raises(sourcesim.ScenarioError, match=r"contracts\.0\.price: .*write 1050,"):
        sourcesim.load("resin", dict([parse_assignment("contract.price=1,050")]))


def test_words_are_read_in_any_case():
    changes = {
        "model": "Reservation",
        "period": "WEEK",
        "demand.distribution": "Negative Binomial",
        "inventory.unmet": "Lost",
        "spot.capacity": "Unlimited",
    }
    plain = {key: word.lower().replace(" ", "_") for key, word in changes.items()}
    assert sourcesim.load("resin", changes).to_dict() == sourcesim.load("resin", plain).to_dict()
    with pytest.raises(sourcesim.ScenarioError, match="did you mean 'week'"):
        sourcesim.load("resin", {"period": "weekly"})


def test_a_history_is_fitted_to_a_period_in_capitals():
    upper, lower = (sourcesim.load("gas", {"period": word}) for word in ("QUARTER", "quarter"))
    assert upper.demand.mean == lower.demand.mean > 2 * sourcesim.load("gas").demand.mean


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Résine, 1 050 €", "cp1252"), ("Смола для завода", "cp1251"), ("Résine", "utf-16-le")],
)
def test_a_windows_code_page_is_read(tmp_path, name, encoding):
    (tmp_path / "a.toml").write_bytes(RESIN.replace('"Resin"', f'"{name}"').encode(encoding))
    assert sourcesim.load(tmp_path / "a.toml").name == name


@pytest.mark.parametrize(
    ("example", "key", "value", "words"),
    [
        ("resin", "contracts.0.price", 1.050, "if 1,050 was meant"),
        ("resin", "contracts.0.price", 105_000, "same currency and unit"),
        ("resin", "contracts.0.reservation_price", 4680, "one week"),
        ("resin", "contracts.0.capacity", 2080, "one week"),
        ("resin", "spot.sd", 0.17, "for 17% write 221"),
        ("resin", "spot.sd", 48_400, "variance"),
        ("resin", "costs.holding", 0.2, "for 20% of the price a year write 5"),
        ("resin", "costs.holding", 3120, "one week"),
        ("resin", "costs.shortage", 5, "swapped"),
        # 1.08 to the power of -1/52.
        ("resin", "horizon.discount", 0.08, "for a rate of 8% a year, write 0.998521"),
        ("processor", "contracts.0.reservation_price", 2.6, "if 2,600 was meant"),
        ("processor", "contracts.1.price", 2.5, "if 2,500 was meant"),
        ("offshore", "costs.offshore", 1500, "same currency and unit"),
    ],
)
def test_a_value_that_is_probably_a_slip_gets_a_warning(example, key, value, words):
    notes = sourcesim.load(example, {key: value}).notes
    (fix,) = (note.fix for note in notes if getattr(note, "key", None) == key)
    assert words in fix


@pytest.mark.parametrize("example", bundled())
def test_no_example_is_taken_for_a_slip(example):
    notes = " ".join(sourcesim.load(example).notes)
    assert not any(words in notes for words in (" is far ", "next to nothing", "times the mean"))


def test_a_forward_with_a_token_price_is_no_slip():
    assert not sourcesim.load(
        "resin", {"contract.price": 1, "contract.reservation_price": 1100}
    ).notes


@pytest.mark.parametrize(
    "text",
    [
        '{"a":' * 600 + "1" + "}" * 600,
        '{"a":' + "[" * 100_000,
        "a" + ".a" * 50_000 + " = 1",
        "[" + '"a".' * 50_000 + "a]",
        "a = " + "[" * 100 + "]" * 100,
        "a = " + "{a=" * 5000,
    ],
    ids=range(6),
)
def test_deep_nesting_is_refused(tmp_path, text):
    assert "limit of 32 levels" in error_of(tmp_path, text).problem


@pytest.mark.parametrize(
    "setting",
    ["a." * 5000 + "a=1", "a=" + "[" * 5000, "a={" + "a." * 50_000 + "a=1}"],
    ids=range(3),
)
def test_deep_settings_are_refused(cli, setting):
    done = cli("solve", "mid", "--set", setting)
    assert done.status == 2 and "limit of 32 levels" in done.err and len(done.err) < 200


def test_dots_in_text_and_comments_are_no_nesting(tmp_path):
    text = RESIN.replace('"Resin"', f'"{"a." * 99}" # {"." * 99}')
    (tmp_path / "a.toml").write_text(text, encoding="utf-8")
    assert sourcesim.load(tmp_path / "a.toml").name == "a." * 99


@pytest.mark.parametrize(("key", "count", "limit"), [("contracts", 300, 100), ("outputs", 200, 60)])
def test_a_processor_past_its_size_is_refused(key, count, limit):
    first = sourcesim.load("processor").to_dict()[key][0]
    with pytest.raises(
        sourcesim.ScenarioError, match=f"{key}: {count} is over the limit of {limit}"
    ):
        sourcesim.load("processor", {key: [first] * count})


PIECES = [*"\"'[]{}=,.#%$\\\n:-+e/ ", "\0", "inf", "nan", "9" * 5000, "0x" + "f" * 5000, "1e999"]


@settings(max_examples=300)
@given(st.lists(st.tuples(st.integers(0, len(RESIN)), st.integers(0, 4), st.sampled_from(PIECES))))
def test_no_damage_to_a_file_gives_a_traceback(tmp_path_factory, edits):
    text = RESIN
    for place, width, piece in edits[:3]:
        text = text[:place] + piece + text[place + width :]
    path = tmp_path_factory.getbasetemp() / "damaged.toml"
    path.write_text(text, encoding="utf-8")
    with contextlib.suppress(sourcesim.SourcesimError):
        assert sourcesim.load(path).demand.mean >= 0


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("demand.mean", 1e-300, "10,000 times the mean"),
        ("spot.lead_time", 10**400, "too large|finite"),
        ("demand.history", "~nobody-at-all/use.csv", "cannot be read"),
    ],
    ids=["a tiny mean", "a huge lead time", "an unknown home"],
)
def test_an_absurd_value_is_named(key, value, words):
    with pytest.raises(sourcesim.SourcesimError, match=words):
        sourcesim.load("resin", {key: value})
