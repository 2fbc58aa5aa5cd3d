from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from sourcesim.cli import options, terminal
from sourcesim.errors import SourcesimError

if TYPE_CHECKING:
    from sourcesim.analysis.reservation.contract_value.offers_result import OfferComparison
    from sourcesim.analysis.reservation.contract_value.result import ContractValue


def command(
    scenario: options.ScenarioName,
    contract: Annotated[int, Option(help="Which contract, counted from 0.")] = 0,
    offers: Annotated[
        bool, Option("--offers", help="Compare the contracts as competing offers.")
    ] = False,
    contract_price: Annotated[
        list[float] | None, Option(help="A contract price for the grid. Repeatable.")
    ] = None,
    reservation_price: Annotated[
        list[float] | None, Option(help="A reservation price for the grid. Repeatable.")
    ] = None,
    risk_weight: Annotated[
        float, Option(help="The weight of CVaR against the mean, 0 to 1.")
    ] = 0.5,
    policy: Annotated[list[str] | None, Option(metavar="NAME", help="A built-in policy.")] = None,
    settings: options.Settings = None,
    out: options.Out = None,
    seed: options.Seed = None,
    replications: options.Replications = None,
    periods: options.Periods = None,
    term: options.Term = None,
    inventory: options.Inventory = None,
    price: options.Price = None,
    season: options.Season = None,
    pipeline: options.Pipeline = None,
    down: options.Down = None,
    jobs: options.Jobs = 1,
    as_json: options.Json = False,
) -> None:
    """Say what a contract is worth, for negotiating.

    With --offers, value each contract alone and then the best mix, with break-even prices.
    """
    from sourcesim.analysis.reservation.contract_value.offers import compare_offers
    from sourcesim.analysis.reservation.contract_value.valuation import value_contract

    if offers and (contract or contract_price or reservation_price):
        raise SourcesimError(
            "--offers values every contract as it is offered",
            fix="leave out --contract, --contract-price and --reservation-price",
        )
    with terminal.working() as progress:
        loaded = options.scenario_from(scenario, settings, out, term)
        shared: dict[str, Any] = {
            "policy": options.one_policy(policy),
            "replications": replications,
            "periods": periods,
            "seed": seed,
            "start": options.start_from(inventory, price, season, pipeline, down),
            "jobs": jobs,
            "progress": progress,
        }
        result: OfferComparison | ContractValue
        if offers:
            result = compare_offers(loaded, **shared)
            table = result.side_by_side()
            notes = result.notes
        else:
            grid: dict[str, Any] = {
                "prices": contract_price,
                "reservation_prices": reservation_price,
            }
            result = value_contract(loaded, contract, risk_weight=risk_weight, **grid, **shared)
            table = result.grid()
            notes = list(loaded.notes)
    if as_json:
        terminal.show_json(result.to_dict())
    else:
        terminal.say(*result.headline)
        terminal.show_table(table, titled=True)
    terminal.warn(notes)
    if out:
        terminal.say_written(result.save(out))
