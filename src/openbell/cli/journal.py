"""`openbell journal`: check or print a data folder, or copy it to or from a stream."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from openbell.cli.errors import BAD_USAGE, FAILED, fail

if TYPE_CHECKING:
    from openbell.config.tables import Config

app = typer.Typer(no_args_is_help=True, help="Check or print a journal, or copy it to or from a NATS stream.")

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The venue's data folder.")]
StreamConfig = Annotated[
    Path, typer.Option("--config", "-c", metavar="FILE", help="A TOML file that gives journal.url.")
]
Unit = Annotated[str, typer.Option(metavar="NAME", help="One of the configuration's matching units.")]


def first_position(folder: Path) -> int:
    from openbell.journal.segments import list_segments

    segments = list_segments(folder)
    if not segments:
        fail(f"{folder} holds no journal; give the venue's data folder, or for a stream an export of it", BAD_USAGE)
    return segments[0].base


def note_cut(folder: Path, consequence: str) -> int:
    """Returns the first position."""
    if start := first_position(folder):
        text = f"the history is cut: the journal lacks its oldest segments, before position {start}, {consequence}"
        typer.echo(f"openbell: {text}", err=True)
    return start


@app.command()
def verify(folder: Folder) -> None:
    """Check every checksum and snapshot, and that replaying the commands gives the reports that were sent."""
    from openbell.journal.carried import list_carried, not_carried
    from openbell.journal.recovery import recover, recover_from
    from openbell.journal.segments import JournalError
    from openbell.journal.snapshots import list_snapshots, position_of, read_snapshot

    start = note_cut(folder, "so the replay starts from a snapshot")
    try:
        snapshots = list_snapshots(folder)
        for warning in {warning for path in snapshots for warning in read_snapshot(path, thorough=True)[2]}:
            fail(warning, FAILED)
        for carried in list_carried(folder):
            carried.sessions()
            carried.batches()
        recovery = recover(folder)
        if usable := [path for path in snapshots if position_of(path) >= start]:
            recovery = recover_from(usable[-1]) if start else recover(folder, use_snapshots=False)
        for key, session in recovery.state.sessions.items() if start else ():
            if lost := not_carried(folder, start, session.history.positions):
                text = f"no segment or resend file has its messages between positions {lost[0]} and {lost[-1]}"
                typer.echo(f"openbell: session {key} cannot be resent everything: {text}", err=True)
    except (JournalError, OSError) as error:
        fail(str(error), FAILED)
    if recovery.torn:
        typer.echo(f"torn tail: {len(recovery.torn)} bytes after position {recovery.end}, which a start will drop")
    typer.echo(
        f"ok: {recovery.batches} batches, {recovery.replayed_commands} commands replayed, "
        f"{recovery.state.engine.context.live_orders} live orders, {len(snapshots)} snapshots"
    )


@app.command()
def dump(folder: Folder) -> None:
    """Print every command, and every FIX message that was sent, as a line of JSON."""
    from openbell.cli.journal_dump import entries
    from openbell.journal.segments import JournalError

    note_cut(folder, "so this starts there")
    try:
        for entry in entries(folder):
            print(json.dumps(entry))
    except (JournalError, PermissionError) as error:
        fail(str(error), FAILED)


@app.command("import")
def import_(folder: Folder, config: StreamConfig, unit: Unit = "") -> None:
    """Copy a stopped venue's file journal into a new stream."""
    first_position(folder)
    with _stream_of(config, unit) as settings:
        from openbell.journal.jetstream.transfer import import_journal

        typer.echo(f"ok: {import_journal(settings, folder)} batches copied to the stream {settings.journal.stream}")


@app.command()
def export(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder with no journal in it.")],
    config: StreamConfig,
    unit: Unit = "",
) -> None:
    """Copy a stream into a file journal: to serve from, verify, dump or report on. The venue may be running."""
    with _stream_of(config, unit) as settings:
        from openbell.journal.jetstream.transfer import export_journal

        typer.echo(f"ok: {export_journal(settings, folder)} batches copied to {folder}")


@contextmanager
def _stream_of(config: Path, unit: str) -> Iterator["Config"]:
    from openbell.config.file import ConfigError
    from openbell.config.load import load_config
    from openbell.config.split import require_one_unit
    from openbell.journal.jetstream import require_nats
    from openbell.journal.segments import JournalError
    from openbell.logs import configure_logs

    configure_logs()
    try:
        settings = load_config(config, unit)
        if not settings.journal.urls():
            raise ConfigError(f"{config}: journal.url: is needed, to say where the stream is")
        require_one_unit(settings)
        require_nats()
        yield settings
    except ConfigError as error:
        fail(str(error), BAD_USAGE)
    except (JournalError, OSError) as error:
        fail(str(error), FAILED)
