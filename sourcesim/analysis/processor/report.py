"""The processor model's part of the report."""

from __future__ import annotations

import math

from sourcesim.analysis.comparison import Comparison
from sourcesim.analysis.processor import plots
from sourcesim.analysis.reporting.formatting import amount, percent
from sourcesim.analysis.reporting.page import Block, Picture, Table
from sourcesim.policies.processor.tiers import first_unit_worth
from sourcesim.scenarios.processor.scenario import Processor
from sourcesim.sim.processor.shortfalls import MAX_EXACT_OUTPUTS


def processor_blocks(scenario: Processor, comparison: Comparison) -> list[Block]:
    blocks: list[Block] = []
    if scenario.contracts:
        curve = plots.processor_reservation_curve(scenario)
        caption = "One contract moves at a time, and a dot marks its best amount."
        blocks += [Picture("Profit against what is reserved", curve, caption)]
        # With more outputs each point would need a sample-average problem of its own.
        if scenario.spot.capacity and len(scenario.outputs) <= MAX_EXACT_OUTPUTS:
            access = plots.processor_by_spot_access(scenario)
            caption = "The reservations are chosen again at each capacity."
            blocks += [Picture("No, limited and ample spot access", access, caption)]
        blocks.append(_contract_table(scenario, comparison))
    return [*blocks, _output_table(scenario, comparison)]


def _contract_table(scenario: Processor, comparison: Comparison) -> Table:
    best = comparison.reference
    worth = first_unit_worth(scenario)
    rows = [
        [
            scenario.contract_names[index],
            amount(scenario.contracts[index].price),
            amount(scenario.contracts[index].reservation_price),
            amount(worth[index]),
            amount(best.commitment[index]),
            amount(float(best.runs.quantities[f"drawn_{index}"].mean())),
        ]
        for index in sorted(range(len(worth)), key=lambda index: -worth[index])
    ]
    known = not any(law.sd for law in scenario.needs) and scenario.spot.capacity == math.inf
    return Table(
        "The contracts, ranked",
        ["Contract", "Price", "Reservation price", "First unit adds", "Reserved", "Mean draw"],
        rows,
        f"Under {best.name}. The first unit is valued with every output short and nothing else "
        f"reserved.{' With known demands and unlimited spot, they fill in this order.' * known}",
    )


def _output_table(scenario: Processor, comparison: Comparison) -> Table:
    best = comparison.reference

    def row(index: int) -> list[str]:
        demand = best.runs.quantities[f"demand_{index}"].mean()
        sold = best.runs.quantities[f"sold_{index}"].mean()
        output = scenario.outputs[index]
        filled = percent(sold / demand if demand else None)
        return [scenario.output_names[index], output.finishing, amount(output.gain), filled]

    return Table(
        "The outputs",
        ["Output", "Worth finishing", "Adds while short", "Fill rate"],
        [row(index) for index in range(len(scenario.outputs))],
        f"A unit of input earns {amount(scenario.salvage_value)} as salvage, after processing, and "
        f"each output adds to that while it is short. Fill rates are simulated, under {best.name}.",
        labels=2,
    )
