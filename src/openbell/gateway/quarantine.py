"""Remembering the input that made the venue fail, so that it cannot do so again after a restart.

A command that raises is never journaled, so replay is safe. But its sender would send it again, and a timer would fall
due again. Both are noted in a file, which an operator deletes once the fault is fixed.
"""

import json
from pathlib import Path

from openbell.engine.context import Timer
from openbell.gateway.journal.segments import JournalError

FILE = "quarantine.jsonl"


def note(folder: Path, why: str, row: bytes, timer: Timer | None) -> None:
    entry = {"why": why, "command": row.hex()} if timer is None else {"why": why, "timer": timer}
    with (folder / FILE).open("a") as file:
        print(json.dumps(entry), file=file)


def load(folder: Path) -> tuple[set[bytes], set[Timer]]:
    path = folder / FILE
    try:
        entries = (
            [json.loads(line) for line in path.read_text().splitlines() if line.endswith("}")] if path.exists() else []
        )
        commands = {bytes.fromhex(entry["command"]) for entry in entries if "command" in entry}
        return commands, {tuple(entry["timer"]) for entry in entries if "timer" in entry}
    except (ValueError, TypeError) as error:
        raise JournalError(f"{path} cannot be read ({error}); delete it") from None
