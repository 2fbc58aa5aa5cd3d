from __future__ import annotations

from typing import Annotated

from typer import Option

from sourcesim.cli import options, terminal


def command(
    scenario: options.ScenarioName,
    contract: Annotated[int, Option(help="Which contract, counted from 0.")] = 0,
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
    jobs: options.Jobs = 1,
    as_json: options.Json = False,
) -> None:
    """Say what a contract is worth, for negotiating."""
    from sourcesim.analysis.reservation.contract_value.valuation import value_contract

    with terminal.working() as progress:
        loaded = options.scenario_from(scenario, settings, out)
        value = value_contract(
            loaded,
            contract,
            prices=contract_price,
            reservation_prices=reservation_price,
            risk_weight=risk_weight,
            policy=options.one_policy(policy),
            replications=replications,
            periods=periods,
            seed=seed,
            jobs=jobs,
            progress=progress,
        )
    if as_json:
        terminal.show_json(value.to_dict())
    else:
        terminal.say(*value.headline)
        terminal.show_table(value.grid(), titled=True)
    terminal.warn(loaded.notes)
    if out:
        terminal.say_written(value.save(out))
