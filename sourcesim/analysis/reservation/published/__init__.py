"""The published results of the reservation model, computed afresh."""

from __future__ import annotations

from sourcesim.analysis.published_table import PublishedTable
from sourcesim.analysis.reservation.published.base_stock import base_stock_tables
from sourcesim.analysis.reservation.published.classics import classic_tables
from sourcesim.analysis.reservation.published.heuristic import heuristic_tables, solve_factorial
from sourcesim.sim.parallel.workers import Progress, Workers


def reproduce(workers: Workers, progress: Progress, figures: bool) -> list[PublishedTable]:
    return [
        *heuristic_tables(solve_factorial(workers, progress), figures),
        *base_stock_tables(workers, progress),
        *classic_tables(workers, progress),
    ]
