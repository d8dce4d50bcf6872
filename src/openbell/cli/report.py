"""`openbell report`: reports from a journal."""

from dataclasses import fields
from datetime import date, datetime
from pathlib import Path
from typing import Annotated, Any

import typer

from openbell.cli.errors import BAD_USAGE, FAILED, fail
from openbell.cli.journal import Folder, note_cut
from openbell.cli.tables import Format, FormatOption, JsonFlag, print_json, print_rows

app = typer.Typer(no_args_is_help=True, help="Write reports from a journal.")

_FIGURES = ("quoted_seconds", "eligible_seconds", "percent")


@app.command()
def trades(
    folder: Folder,
    symbol: Annotated[str, typer.Option(help="One stock or series, or a root for its stock and its series.")] = "",
    session: Annotated[str, typer.Option(help="Only this session's trades.")] = "",
    with_busted: Annotated[bool, typer.Option("--busted", help="Keep busted trades in, and mark them.")] = False,
    form: FormatOption = Format.TABLE,
    as_json: JsonFlag = False,
) -> None:
    """Every trade that stands, with its buyer and its seller. It is safe while the venue runs."""
    from openbell.cli.trades import Trade, trades_in
    from openbell.engine.vocabulary.osi import root_of
    from openbell.gateway.fills import fills_in
    from openbell.journal.segments import JournalError, Scan

    note_cut(folder, "so their trades are missing")
    try:
        found = trades_in(fills_in(payload for _, payload in Scan(folder).records()))
    except (JournalError, OSError) as error:
        fail(str(error), FAILED)
    in_journal = len(found)
    if symbol := symbol.replace(" ", "").upper():
        found = [trade for trade in found if symbol in (trade.symbol, root_of(trade.symbol))]
    if session:
        found = [trade for trade in found if session in (trade.buyer, trade.seller)]
    kept = [trade for trade in found if with_busted or not trade.busted]
    columns = [field.name for field in fields(Trade) if with_busted or field.name != "busted"]
    print_rows(
        columns, [[getattr(trade, name) for name in columns] for trade in kept], Format.JSON if as_json else form
    )
    if in_journal and not found:
        typer.echo(f"openbell: none of the journal's {in_journal} trades match --symbol and --session", err=True)
    if len(kept) < len(found):
        typer.echo(f"openbell: busted trades left out: {len(found) - len(kept)}; --busted shows them", err=True)


@app.command()
def quoting(
    folder: Folder,
    member: Annotated[str, typer.Option(help="One market maker. By default, all of them.")] = "",
    day: Annotated[
        datetime | None,
        typer.Option("--date", formats=["%Y-%m-%d"], help="By default, the last day that anything was open."),
    ] = None,
    required_percent: Annotated[float, typer.Option(min=60, max=100, help="What counts as compliant.")] = 60.0,
    form: FormatOption = Format.TABLE,
    as_json: JsonFlag = False,
) -> None:
    """How long each market maker quoted, by class and series, and why a series was left out."""
    views = _quoting_views(folder, None if day is None else day.date(), required_percent)
    views = [view for view in views if member in ("", view["member"])]
    if not views:
        whose = f"{member} has no appointment" if member else "no member has an appointment"
        fail(f"{whose} in this journal" + (f" on {day:%Y-%m-%d}" if day else ""), BAD_USAGE)
    if as_json or form is Format.JSON:
        print_json(views)
    else:
        print_rows(["day", "member", "class", "series", *_FIGURES, "note"], _quoting_rows(views), form)


def _quoting_views(folder: Path, day: date | None, required_percent: float) -> list[dict[str, Any]]:
    from openbell.journal.segments import JournalError
    from openbell.venue.quoting import days_in_journal, member_view

    note_cut(folder, "so the report starts with the day of the oldest snapshot")
    views: list[dict[str, Any]] = []
    try:
        for engine, now_ns in days_in_journal(folder):
            if day is None or engine.context.day == day.toordinal():
                members = sorted(engine.context.appointments)
                latest = [member_view(engine, member, now_ns, required_percent, True) for member in members]
                views = latest if not views or any(view["eligible_seconds"] for view in latest) else views
    except (JournalError, OSError) as error:
        fail(str(error), FAILED)
    return views


def _quoting_rows(views: list[dict[str, Any]]) -> list[list[Any]]:
    rows = []
    for view in views:
        who = [view["day"], view["member"]]
        for root, option_class in view["classes"].items():
            for symbol, series in option_class["series"].items():
                note = f"excluded: {series['excluded']}" if series["excluded"] else ""
                rows.append([*who, root, symbol, *(series[key] for key in _FIGURES), note])
            rows.append([*who, root, "all", *(option_class[key] for key in _FIGURES), ""])
        verdict = "compliant" if view["compliant"] else f"below {view['required_percent']:g}%"
        rows.append([*who, "all", "all", *(view[key] for key in _FIGURES), verdict])
    return rows
