"""Fuzz targets for the date, number and table parsers.

The tests feed them seeded mutations. For a coverage-guided run, install atheris and give a target
and libFuzzer's options:

    python -m tests.fuzzing table -max_total_time=300
"""

import contextlib
import math
import sys
import tempfile
import warnings
from pathlib import Path

FILES = Path(__file__).parent / "scenarios" / "history" / "reader" / "files"
DATES = [
    *("2024-03-31", "31.03.2024 13:30", "3/31/24 1:30 PM", "Mar-24", "Q1 2024", "2024-W05"),
    *(
        "202413",
        "2024年1月",
        "Sun Mar 31 13:30:00 UTC 2024",
        "1st de marzo 2024 - 2 abril",
        "45382",
    ),
]
NUMBERS = ["1,234.5", "1.234,5 €", "(12)", "12-", "549,-", "53.6K", "1e3", "$ 1'234.50*", '="12"']
TABLES = [
    *(path.read_bytes()[:700] for path in sorted(FILES.glob("*.csv"))),
    b"Year,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec\n2020,1,2,3,4,5,6,7,8,9,1,2,3\n",
    b"Week;Item;Qty\n1;A;1,5\n1;B;2\n2;A;3\n2;B;4\nTotal;;10,5\n",
    b"<table><tr><td rowspan=2>2024-01<td>3<tr><td>4<tr><td>2024-02<td colspan=2>5</table>",
]
TOKENS = [
    *b'\n , ; \t " - . : / 0 13 99 2024 9999 1e308 Jan Total W53 Q4 % ( ) kW Date Type Issue'.split(
        b" "
    ),
    *(text.encode() for text in (" ", "²", "٣", "½", "年", "\u00a0", "9" * 30, "0001-01-01")),
]
OPTIONS = [
    {},
    {"combine": True},
    {"gaps": "zero", "where": "1=3"},
    {"readings": "cumulative"},
    {"readings": "rate"},
    {"column": "2", "day_first": True},
    {"date_column": "1", "decimal": ","},
    {"date_column": "none", "column": "3"},
]


def date(data):
    from sourcesim.scenarios.history.reader import date_parser

    text = data.decode(errors="ignore")
    for moment in date_parser.readings_of(text).values():
        assert date_parser.FIRST_YEAR <= moment.year <= date_parser.LAST_YEAR
        assert date_parser.readings_of(moment.isoformat()) == {date_parser.SURE: moment}
    date_parser.period_named(text)
    date_parser.time_of_day(text)
    date_parser.counted_date(text)


def number(data):
    from sourcesim.scenarios.history.reader.number_parser import parse_number

    if found := parse_number(data.decode(errors="ignore")):
        values = [value for value in found[:2] if not math.isnan(value)]
        assert values
        assert all(map(math.isfinite, values))


def table(data):
    """The first byte picks the options. The file gives demand that is possible, or an error."""
    from sourcesim.errors import SourcesimError
    from sourcesim.scenarios.history.options import History
    from sourcesim.scenarios.history.reader.formats.files import grids_of
    from sourcesim.scenarios.history.reader.series import series_in
    from sourcesim.scenarios.history.resampling import resampled

    pick = data[0] if data else 0
    options = History(history="fuzz", **OPTIONS[pick % len(OPTIONS)])
    period = (None, "day", "week", "month")[pick // len(OPTIONS) % 4]
    with contextlib.suppress(SourcesimError), warnings.catch_warnings():
        warnings.simplefilter("error")
        read = series_in(grids_of(data[1:], options), options, None)
        read.account()
        kind = "demand" if options.readings else read.likely_kind()[0]
        values = resampled(read, kind, period, options).values.dropna()
        assert len(values) > 1
        assert values.map(math.isfinite).all()
        assert kind == "price" or values.min() >= 0


SEEDS = {
    date: [text.encode() for text in DATES],
    number: [text.encode() for text in NUMBERS],
    table: [bytes([pick]) + content for content in TABLES for pick in (0, 9, 18, 27, 12, 5, 6, 7)],
}


def mutated(data, random):
    for _ in range(random.randint(1, 4)):
        start = random.randrange(len(data) + 1)
        end = start + random.choice([0, 0, 1, 2, 8])
        other = random.randrange(len(data) + 1)
        insert = random.choice([b"", random.choice(TOKENS), data[other : other + 12]])
        data = data[:start] + insert + data[end:]
    return data


def main():
    import atheris

    with atheris.instrument_imports(include=["sourcesim"]):
        for each, seeds in SEEDS.items():
            each(seeds[0])
    target = {each.__name__: each for each in SEEDS}[sys.argv[1]]
    with tempfile.TemporaryDirectory() as corpus:
        for index, seed in enumerate([*SEEDS[target], *TOKENS]):
            Path(corpus, str(index)).write_bytes(seed)
        atheris.Setup([sys.argv[0], corpus, "-timeout=10", *sys.argv[2:]], target)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
