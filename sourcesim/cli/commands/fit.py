from __future__ import annotations

from typing import Annotated

from typer import Argument, Option

from sourcesim.cli import options, terminal


def command(
    file: Annotated[str, Argument(metavar="FILE", help="A CSV, TSV or Excel file.")],
    kind: Annotated[str | None, Option(help="price or demand; inferred if left out.")] = None,
    period: Annotated[str | None, Option(help="hour, day, week, month, quarter or year.")] = None,
    column: Annotated[str | None, Option(help="The values: a header, or a number from 1.")] = None,
    date_column: Annotated[str | None, Option(help="The dates, likewise; or none.")] = None,
    sheet: Annotated[str | None, Option(help="The sheet of a workbook.")] = None,
    where: Annotated[
        list[str] | None, Option(metavar="KEY=VALUE", help="Keep the rows that match. Repeatable.")
    ] = None,
    since: Annotated[str | None, Option(metavar="DATE", help="As in 2020 or 2020-03-31.")] = None,
    until: Annotated[str | None, Option(metavar="DATE", help="The last date to keep.")] = None,
    family: Annotated[
        str | None, Option("--fit", help="auto, empirical, or a distribution's name.")
    ] = None,
    process: Annotated[
        str | None, Option(help="steady, or drifting for a level that moves on from today.")
    ] = None,
    seasonal: Annotated[
        bool | None, Option(help="Give demand seasons; by default, if it shows them.")
    ] = None,
    level: Annotated[
        str | None, Option(help="Centre demand on its average, or its recent year.")
    ] = None,
    gaps: Annotated[str | None, Option(help="A period with no row: zero demand, or skip.")] = None,
    readings: Annotated[
        str | None, Option(help="What demand's numbers are: amount, cumulative or rate.")
    ] = None,
    combine: Annotated[
        bool, Option("--combine", help="Sum or average series that are stacked in the file.")
    ] = False,
    missing: Annotated[
        list[str] | None, Option(metavar="NUMBER", help="It stands for no value. Repeatable.")
    ] = None,
    day_first: Annotated[
        bool | None, Option("--day-first/--month-first", help="How to read 01/02/2024.")
    ] = None,
    date_format: Annotated[str | None, Option(help="A pattern such as %y%m%d.")] = None,
    decimal: Annotated[str | None, Option(help="The decimal mark: . or ,")] = None,
    separator: Annotated[str | None, Option(help="One character, tab or space.")] = None,
    encoding: Annotated[str | None, Option(help="As in cp1250.")] = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Fit a price or demand history, and print a block for a scenario.

    With --out, it draws diagnostics of the fit too.
    """
    from sourcesim.analysis.fitting.fit import fit
    from sourcesim.analysis.fitting.summary import calibration_table, criterion_table
    from sourcesim.analysis.reporting.export import prepare_folder

    result = fit(
        file,
        kind,
        period,
        column=column,
        date_column=date_column,
        sheet=sheet,
        where=where or None,
        since=since,
        until=until,
        fit=family,
        process=process,
        seasonal=seasonal,
        level=level,
        gaps=gaps,
        readings=readings,
        combine=combine,
        missing=missing or None,
        day_first=day_first,
        date_format=date_format,
        decimal=decimal,
        separator=separator,
        encoding=encoding,
    )
    if out:
        prepare_folder(out)
    if as_json:
        terminal.show_json(result.to_dict())
    else:
        terminal.say(*result.headline)
        tested = calibration_table(result._fitted, result._scores)
        for table in filter(None, (tested, criterion_table(result._fitted))):
            terminal.show_table(table)
        print(f"\n{result.block}", end="", flush=True)
    terminal.warn(result.warnings)
    if out:
        terminal.say_written(result.save(out))
