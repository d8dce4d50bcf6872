"""`openbell replay`."""

import os
from collections.abc import Callable
from contextlib import AbstractContextManager, closing
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from openbell.cli.errors import BAD_USAGE, FAILED, fail
from openbell.cli.remote import ConfigFile

if TYPE_CHECKING:
    from openbell.config.tables import Config
    from openbell.replay.history import Choices
    from openbell.replay.player import Start
    from openbell.web.site import WebSite

Running = Callable[[Path | None], AbstractContextManager["Config"]]
Run = Callable[["Config", bool, "Callable[[Path], WebSite]"], None]

File = Annotated[Path, typer.Argument(metavar="FILE", help="LOBSTER, ITCH, a capture of ITCH or PITCH, or Databento.")]
Symbols = Annotated[
    list[str] | None, typer.Option("--symbol", metavar="S", help="Play only this stock. Give it again for another.")
]
Speed = Annotated[float, typer.Option(metavar="N", help="1 is real time, and 0 is flat out.")]
From = Annotated[str, typer.Option("--from", metavar="TIME", help="Start with the book as it stood at this time.")]
Paused = Annotated[bool, typer.Option("--paused", help="Wait for the console or POST /api/replay.")]
Day = Annotated[str, typer.Option("--date", metavar="YYYY-MM-DD", help="Where the file and its name do not tell it.")]
Port = Annotated[int, typer.Option(min=0, max=65535, metavar="N", help="Read only this UDP port of a capture.")]
Again = Annotated[bool, typer.Option("--again", help="Discard the replay in the data folder, and start afresh.")]
ChangedReplay = Annotated[
    bool, typer.Option("--accept-changed-replay", help="Start even if the journal no longer replays as it ran.")
]


def command(running: Running, run: Run) -> Callable[..., None]:
    """It is given the steps that `serve` takes."""

    def replay(
        file: File,
        config: ConfigFile = None,
        symbols: Symbols = None,
        speed: Speed = 1,
        from_time: From = "",
        paused: Paused = False,
        day: Day = "",
        port: Port = 0,
        again: Again = False,
        accept_changed_replay: ChangedReplay = False,
    ) -> None:
        """Run a venue whose books are driven by a file of order-by-order history."""
        from openbell.replay.cursor import Cursor
        from openbell.replay.folder import discard
        from openbell.replay.history import History
        from openbell.replay.host import Host, configured
        from openbell.replay.sink import HistoryError

        choices, start = _choices(symbols or [], day, port), _start(speed, from_time, paused)
        has_folder = config is not None or bool(os.environ.get("OPENBELL_DATA_DIR"))
        try:
            with running(config) as settings, closing(History(file, choices)) as history:
                cursor = Cursor(history)
                cursor.read_first()
                settings = configured(settings, cursor, start, config is None, has_folder)
                if again:
                    discard(settings.data_dir)
                hosts: list[Host] = []

                def site(_: Path) -> Host:
                    hosts.append(Host(settings, cursor, start))
                    return hosts[0]

                run(settings, accept_changed_replay, site)
                hosts[0].sum_up()
        except HistoryError as error:
            fail(f"{file}: {error}", BAD_USAGE)
        if damage := hosts[0].damage():
            fail(f"{file}: {damage}", FAILED)

    return replay


def _choices(symbols: list[str], day_text: str, port: int) -> "Choices":
    from openbell.replay.dates import is_in_range
    from openbell.replay.history import Choices
    from openbell.replay.sink import is_ticker

    names = sorted({name.strip().upper() for text in symbols for name in text.split(",")})
    for name in names:
        if not is_ticker(name):
            fail(f"--symbol: {name[:40]!r} is not a ticker of 1 to 8 characters, such as BRK.B", BAD_USAGE)
    try:
        day = date.fromisoformat(day_text) if day_text else None
    except ValueError:
        day = date.min
    if day is not None and not is_in_range(day):
        fail(f"--date: {day_text[:40]!r} is not a date of this century, written as 2012-06-21", BAD_USAGE)
    return Choices(tuple(names), day, port)


def _start(speed: float, from_time: str, paused: bool) -> "Start":
    from openbell.replay.dates import read_time_of_day
    from openbell.replay.player import MAX_SPEED, Start

    if not 0 <= speed <= MAX_SPEED:
        fail(f"--speed: {speed:g} is not between 0 and {MAX_SPEED:,}", BAD_USAGE)
    try:
        return Start(speed, paused, read_time_of_day(from_time) if from_time else None)
    except ValueError as error:
        fail(f"--from: {error}", BAD_USAGE)
