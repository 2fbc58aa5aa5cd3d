"""One season: reserve, see the market, buy and process, sell.

A world is each output's demand, then the spot price.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar

from sourcesim.scenarios.processor.scenario import Processor
from sourcesim.scenarios.processor.sections import Finishing
from sourcesim.sim.elementwise import Amount, smaller
from sourcesim.sim.policy import Policy, commitment_of
from sourcesim.sim.processor.state import Market, Purchase
from sourcesim.sim.two_stage.stages import (
    Book,
    Bound,
    Play,
    Reader,
    World,
    read_each,
    require_within,
)


class ProcessorPlay(Play[Processor]):
    accounts: ClassVar[Mapping[str, str]] = {
        "sold": "sales",
        "left_over": "salvage",
        "unfinished": "salvage",
        "reserved": "reservation",
        "drawn": "contracts",
        "bought_spot": "spot",
        "processed": "processing",
        "finished": "processing",
        "short": "shortage",
    }

    def __init__(self, scenario: Processor, policy: Policy) -> None:
        super().__init__(scenario, policy)
        self.reserved = commitment_of(policy, len(scenario.contracts))
        for index, contract in enumerate(scenario.contracts):
            # An option that costs nothing may be unlimited.
            if contract.reservation_price or self.reserved[index] > contract.max_capacity:
                key = f"contracts.{index}.max_capacity"
                require_within(policy, self.reserved[index], contract.max_capacity, key)
        self.scale = max(law.mean for law in scenario.needs) or 1.0
        self.answer_form = f"Purchase(contracts={(0,) * len(self.reserved)}, spot=0)"
        self.finishing = [output.finishing for output in scenario.outputs]
        self.contract_names = scenario.contract_names
        self.output_names = scenario.output_names

    def item_name(self, kind: str, index: int) -> str:
        return (self.contract_names if kind in ("reserved", "drawn") else self.output_names)[index]

    def commit(self, book: Book) -> None:
        for index, contract in enumerate(self.scenario.contracts):
            if contract.reservation_price:
                book.pay("reserved", self.reserved[index], contract.reservation_price, index)
            else:
                book.note("reserved", self.reserved[index], index)

    def reveal(self, book: Book, world: World) -> Market:
        *demands, price = world
        for index, demand in enumerate(demands):
            book.note("demand", demand, index)
        book.note("spot_price", price)
        return Market(tuple(demands), price, self.scenario.spot.capacity)

    def read(self, answer: Any, world: World, number: Reader) -> Purchase:
        count = len(self.reserved)
        outputs = self.scenario.outputs
        drawn = read_each(answer.contracts if len(answer.contracts) else [0] * count, count, number)
        spot = number(answer.spot)
        if (finished := getattr(answer, "finished", None)) is not None:
            return Purchase(drawn, spot, read_each(finished, len(outputs), number))
        yields = self.yields(sum(drawn, spot))
        wanted = map(smaller, yields, world)
        return Purchase(drawn, spot, tuple(map(worth_finishing, self.finishing, yields, wanted)))

    def bounds(self, decision: Purchase) -> Iterator[Bound]:
        for name, drawn, most in zip(
            self.contract_names, decision.contracts, self.reserved, strict=True
        ):
            yield Bound(f"draw on {name}", drawn, most, "what it reserved")
        yield Bound("spot order", decision.spot, self.scenario.spot.capacity, "spot.capacity")
        for name, (finished, yielded) in zip(self.output_names, self.made(decision), strict=True):
            yield Bound(f"finished {name}", finished, yielded, "what the input yields")

    def react(self, book: Book, world: World, decision: Purchase) -> None:
        for index, contract in enumerate(self.scenario.contracts):
            book.pay("drawn", decision.contracts[index], contract.price, index)
        book.pay("bought_spot", decision.spot, world[-1])
        book.pay("processed", sum(decision.contracts, decision.spot), self.scenario.processing_cost)
        for index, (finished, _) in enumerate(self.made(decision)):
            book.pay("finished", finished, self.scenario.outputs[index].finishing_cost, index)

    def settle(self, book: Book, world: World, decision: Purchase) -> None:
        sales = [smaller(made, world[index]) for index, (made, _) in enumerate(self.made(decision))]
        self.book_sales(book, world, decision, sales)

    def book_sales(
        self, book: Book, world: World, decision: Purchase, sales: Sequence[Amount]
    ) -> None:
        for index, (finished, yielded) in enumerate(self.made(decision)):
            output = self.scenario.outputs[index]
            sold = sales[index]
            book.receive("sold", sold, output.price, index)
            book.receive("left_over", finished - sold, output.salvage, index)
            book.receive("unfinished", yielded - finished, output.intermediate_salvage, index)
            book.pay("short", world[index] - sold, output.shortage_cost, index)

    def yields(self, processed: Amount) -> list[Amount]:
        return [output.share * processed for output in self.scenario.outputs]

    def made(self, decision: Purchase) -> Iterator[tuple[Amount, Amount]]:
        """For each output, the units finished and the units yielded."""
        assert decision.finished is not None
        yields = self.yields(sum(decision.contracts, decision.spot))
        return zip(decision.finished, yields, strict=True)


def worth_finishing(finishing: Finishing, yielded: Amount, wanted: Amount) -> Amount:
    """`wanted` is the part of the yield for which there is demand."""
    return yielded if finishing == "everything" else wanted if finishing == "to demand" else 0.0
