"""What the terminal shows of a study, with tables in place of plots."""

from __future__ import annotations

from sourcesim.analysis.reporting.page import Table
from sourcesim.analysis.stress import tables
from sourcesim.analysis.stress.result import StressTest
from sourcesim.analysis.stress.summary import points

_BOX_WIDTH = 50
_LEVELS_ACROSS = 8


def for_terminal(result: StressTest) -> list[Table]:
    shown: list[Table | None] = [*tables.leading(result)]
    if result.contenders and not result.worst_cases and len(result.scored) > tables.FEW:
        shown.append(_text_boxes(result))
        if len(tables.mapped_factors(result)) == 2 and not result.design.cases:
            shown += [_heat_table(result, policy) for policy in result.contenders]
        shown += [
            *map(_narrowed, tables.by_level(result).values()),
            tables.worst_instances(result, 3),
        ]
    return [table for table in shown if table]


def _narrowed(table: Table) -> Table:
    """Each key on a line of its own above its levels, so that long keys fit."""
    rows = []
    for key, level, *numbers in table.rows:
        if key:
            rows.append([key, *[""] * len(numbers)])
        rows.append([f"  {level}", *numbers])
    return Table(table.title, table.columns[1:], rows)


def _heat_table(result: StressTest, policy: str) -> Table | None:
    grid = tables.two_way(result, policy)
    grid = grid.T if grid.shape[1] > _LEVELS_ACROSS else grid
    if grid.shape[1] > _LEVELS_ACROSS:
        return None
    rows = [[str(level), *map(points, row)] for level, row in grid.iterrows()]
    title = f"{tables.noun(result.measure)} of {policy}, %, with {grid.columns.name} across"
    return Table(title, [str(grid.index.name), *grid.columns], rows)


def _text_boxes(result: StressTest) -> Table:
    found = result.quartiles().loc[result.contenders]
    low = min(found["min"].min(), 0)
    high = found["max"].max()
    rows = []
    for name, row in found.iterrows():
        ends = row[["min", "q1", "median", "q3", "max"]].to_numpy(float)
        places = ((ends - low) / (high - low or 1) * (_BOX_WIDTH - 1)).round().astype(int)
        line = [" "] * _BOX_WIDTH
        for mark, first, last in (("-", 0, 4), ("=", 1, 3), ("#", 2, 2)):
            line[places[first] : places[last] + 1] = mark * (places[last] - places[first] + 1)
        rows.append([str(name), f"|{''.join(line)}|"])
    scale = f"{points(low)}%".ljust(_BOX_WIDTH - 10) + f"{points(high)}%".rjust(12)
    caption = "The line spans all instances, = the middle half of them, and # is the median."
    return Table("Box plots", ["Policy", scale], rows, caption, labels=2)
