from __future__ import annotations

from typing import Annotated

from typer import Argument, Option

from sourcesim.cli import options, terminal
from sourcesim.errors import SourcesimError


def command(
    items: Annotated[str, Argument(metavar="ITEMS", help="A CSV or Excel sheet, an item a row.")],
    scenario: Annotated[
        str | None, Option(metavar="TEMPLATE", help="The keys that the items share.")
    ] = None,
    demand: Annotated[
        str | None, Option(metavar="FILE", help="One history for all items, long or wide.")
    ] = None,
    period: Annotated[str | None, Option(help="The time between orders, such as week.")] = None,
    fill_rate: Annotated[
        str | None, Option(metavar="SHARE", help="The target of items with none; 95% by default.")
    ] = None,
    holding_share: Annotated[
        str | None, Option(metavar="SHARE", help="Of unit cost, a period; or like 25%/year.")
    ] = None,
    settings: options.Settings = None,
    sheet: Annotated[str | None, Option(help="The sheet of the items' workbook.")] = None,
    demand_sheet: Annotated[str | None, Option(help="The sheet of the history's.")] = None,
    item_column: Annotated[str | None, Option(help="The history's item codes.")] = None,
    column: Annotated[str | None, Option(help="The history's quantities.")] = None,
    date_column: Annotated[str | None, Option(help="The history's dates.")] = None,
    where: Annotated[
        list[str] | None, Option(metavar="KEY=VALUE", help="Keep these rows of the history.")
    ] = None,
    since: Annotated[str | None, Option(metavar="DATE", help="The first date to keep.")] = None,
    until: Annotated[str | None, Option(metavar="DATE", help="The last date to keep.")] = None,
    gaps: Annotated[str | None, Option(help="A period with no row: zero demand, or skip.")] = None,
    day_first: Annotated[
        bool | None, Option("--day-first/--month-first", help="How to read 01/02/2024.")
    ] = None,
    date_format: Annotated[str | None, Option(help="A pattern such as %y%m%d.")] = None,
    decimal: Annotated[str | None, Option(help="The decimal mark of both files: . or ,")] = None,
    encoding: Annotated[str | None, Option(help="Of both files, as in cp1250.")] = None,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Turn a sheet of items into this period's order list.

    With --out, it writes orders.xlsx, orders.csv and a report.
    """
    from sourcesim.analysis.replenishment import report
    from sourcesim.analysis.replenishment.run import replenish
    from sourcesim.analysis.reporting.export import prepare_folder

    if out:
        prepare_folder(out)
    with terminal.working() as progress:
        orders = replenish(
            items,
            scenario,
            demand,
            period=period,
            fill_rate=fill_rate,
            holding_share=holding_share,
            changes=options.changes_from(settings),
            sheet=sheet,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
            demand_sheet=demand_sheet,
            item_column=item_column,
            column=column,
            date_column=date_column,
            where=where or None,
            since=since,
            until=until,
            gaps=gaps,
            day_first=day_first,
            date_format=date_format,
            decimal=decimal,
            encoding=encoding,
        )
    if as_json:
        terminal.show_json(orders.to_dict())
    else:
        terminal.say(*orders.headline)
        for table in (*report.tables(orders, report.MOST_ON_A_TERMINAL), report.reading(orders)):
            terminal.show_table(table, titled=True)
    terminal.warn(orders.notes)
    if out:
        terminal.say_written(orders.save(out))
    if all(plan.error for plan in orders.items):
        first = orders.items[0]
        raise SourcesimError(
            f"no row could be planned; line {first.line}: {first.error}", origin=items
        )
