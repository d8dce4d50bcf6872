"""`openbell journal`: check or print a data folder. Neither changes it, so both are safe while a venue runs."""

import json
from pathlib import Path
from typing import Annotated

import typer

from openbell.gateway.cli.errors import BAD_USAGE, FAILED, fail

app = typer.Typer(no_args_is_help=True, help="Check or print a journal.")

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The venue's data folder.")]


def first_position(folder: Path) -> int:
    from openbell.gateway.journal.segments import list_segments

    segments = list_segments(folder)
    if not segments:
        fail(f"{folder} holds no journal; give the venue's data folder", BAD_USAGE)
    return segments[0].base


@app.command()
def verify(folder: Folder) -> None:
    """Check every checksum and snapshot, and that replaying the commands gives the reports that were sent."""
    from openbell.gateway.journal.recovery import recover
    from openbell.gateway.journal.segments import JournalError
    from openbell.gateway.journal.snapshots import list_snapshots, read_snapshot

    is_whole = first_position(folder) == 0
    try:
        snapshots = list_snapshots(folder)
        for path in snapshots:
            read_snapshot(path)
        recovery = recover(folder)
        if is_whole and snapshots:
            recovery = recover(folder, use_snapshots=False)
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
    from openbell.gateway.journal.dump import entries
    from openbell.gateway.journal.segments import JournalError

    first_position(folder)
    try:
        for entry in entries(folder):
            print(json.dumps(entry))
    except (JournalError, PermissionError) as error:
        fail(str(error), FAILED)
