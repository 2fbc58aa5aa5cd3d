from __future__ import annotations

from typing import Annotated

from typer import Option

from sourcesim.cli import options, terminal


def command(
    scenario: options.ScenarioName,
    term: options.Term = None,
    inventory: options.Inventory = None,
    price: options.Price = None,
    season: options.Season = None,
    period: Annotated[int | None, Option(help="The period of a horizon, from 1.")] = None,
    pipeline: options.Pipeline = None,
    down: options.Down = None,
    bought: Annotated[
        list[float] | None,
        Option(help="What a contract has supplied so far in the term. Repeat it for each."),
    ] = None,
    demand: Annotated[
        list[float] | None,
        Option(
            help="Without storage, or offshore: demand now. Processor: repeat it for each output."
        ),
    ] = None,
    market_size: Annotated[
        list[float] | None, Option(help="Postponement: repeat it for each product.")
    ] = None,
    committed: Annotated[
        list[float] | None,
        Option(
            help="Offshore, processor, postponement: what was bought up front, if not the "
            "policy's own amount. Repeat it for each contract, or each product made in advance."
        ),
    ] = None,
    policy: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="A policy other than the optimum, or file.py:Name."),
    ] = None,
    settings: options.Settings = None,
    as_json: options.Json = False,
) -> None:
    """Say what to order now, and why.

    Give what has been observed. Reservation: --inventory and --price. Offshore: --demand.
    Processor: --demand for each output, and --price. Postponement: --market-size for each product.
    """
    from sourcesim.analysis.advice import advise
    from sourcesim.policies.catalogue import catalogue_for

    with terminal.working():
        loaded = options.scenario_from(scenario, settings, term=term)
        catalogue = catalogue_for(loaded)
        usual = catalogue.recommended(loaded, budgeted=catalogue.falls_back(loaded))
        advice = advise(
            loaded,
            options.one_policy(policy) or usual,
            inventory=inventory,
            price=price,
            season=season,
            period=period,
            pipeline=pipeline or None,
            down=down or None,
            bought=bought or None,
            demand=demand or None,
            market_size=market_size or None,
            committed=committed or None,
        )
    if as_json:
        terminal.show_json(advice.to_dict())
    else:
        terminal.say(advice.answer, "")
        terminal.say(*advice.reasons, indent="- ")
    terminal.warn(loaded.notes)
