"""How the time and memory of reading and fitting a history grow with its length."""

import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import sourcesim
from benchmarks.measuring import Ratio, peak_megabytes, seconds


def measure() -> Iterator[Ratio]:
    kinds: dict[str, tuple[Callable[[Path, int], Path], int]] = {
        "hourly prices, CSV": (_hourly_prices, 10_000),
        "order lines with decimal commas, CSV": (_order_lines, 10_000),
        "daily prices, XLSX": (_workbook, 2_000),
    }
    with tempfile.TemporaryDirectory() as folder:
        for name, (write, rows) in kinds.items():
            works = [partial(sourcesim.fit, write(Path(folder), n)) for n in (rows, 10 * rows)]
            sizes = f"{10 * rows:,} rows over {rows:,}"
            short, long = (seconds(work, 3) for work in works)
            yield Ratio(
                f"{name}: time, {sizes}",
                long / short,
                f"{long:.2f} s and {short:.2f} s",
                at_most=12,
            )
            short, long = map(peak_megabytes, works)
            yield Ratio(
                f"{name}: memory, {sizes}",
                long / short,
                f"{long:.1f} MB and {short:.1f} MB",
                at_most=12,
            )
    yield _reloading()


def _prices(rows: int, frequency: str) -> pd.Series:
    dates = pd.date_range("1960-01-01", periods=rows, freq=frequency, name="Date")
    return pd.Series(np.random.default_rng(1).gamma(9, 8, rows).round(2), dates, name="Price")


def _hourly_prices(folder: Path, rows: int) -> Path:
    _prices(rows, "h").to_csv(path := folder / f"hourly-{rows}.csv")
    return path


def _workbook(folder: Path, rows: int) -> Path:
    _prices(rows, "D").to_excel(path := folder / f"daily-{rows}.xlsx")
    return path


def _order_lines(folder: Path, rows: int) -> Path:
    rng = np.random.default_rng(1)
    days = pd.Timestamp("1990-01-01") + pd.to_timedelta(rng.integers(0, rows // 10, rows), "D")
    lines = {
        "Datum": days,
        "Kunde": rng.choice(list("ABCDE"), rows),
        "Menge": rng.gamma(2, 90, rows),
    }
    path = folder / f"orders-{rows}.csv"
    pd.DataFrame(lines).round({"Menge": 2}).to_csv(
        path, sep=";", decimal=",", date_format="%d.%m.%Y", index=False
    )
    return path


def _reloading() -> Ratio:
    """A study loads one scenario with many changes, and must not pay for the files each time."""
    fitted = sourcesim.load("gas").to_dict()
    with_files, without = (
        seconds(partial(sourcesim.load, source, {"costs.holding": 2}), 50)
        for source in ("gas", fitted)
    )
    detail = f"{with_files * 1e3:.1f} ms and {without * 1e3:.1f} ms"
    return Ratio(
        "loading again with histories, over loading their fit", with_files / without, detail
    )
