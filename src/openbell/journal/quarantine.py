"""Remembering the input that made the venue fail, so that it cannot do so again after a restart.

A command that raises is never journaled, so replay is safe. But its sender would send it again, and a timer would fall
due again. Both are noted in a file, which an operator deletes once the fault is fixed.
"""

import json
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from msgspec import Struct, ValidationError, convert, to_builtins

from openbell.engine.lifecycle.context import Timer

FILE = "quarantine.jsonl"


class Failure(Struct, omit_defaults=True):
    why: str
    instruments: list[str] = []  # that a client's request was about
    is_cancel: bool = False


def note(folder: Path, failure: Failure, row: bytes, timer: Timer | None) -> None:
    entry = to_builtins(failure) | ({"command": row.hex()} if timer is None else {"timer": timer})
    path = folder / FILE
    path.touch(0o600)  # it holds a client's order
    with path.open("r+b") as file:
        text = file.read()
        # A crash or a full disk may have left half a line, which must not run into this one.
        line_break = b"\n" if text and not text.endswith(b"\n") else b""
        file.write(line_break + json.dumps(entry).encode() + b"\n")
        file.flush()
        os.fsync(file.fileno())


def _entries(folder: Path) -> Iterator[Any]:
    """A line that cannot be read is passed over: at worst, its input fails once more and is noted again."""
    path = folder / FILE
    for line in path.read_bytes().splitlines() if path.exists() else []:
        with suppress(ValueError):
            yield json.loads(line)


def load(folder: Path) -> tuple[set[bytes], set[Timer]]:
    commands: set[bytes] = set()
    timers: set[Timer] = set()
    for entry in _entries(folder):
        with suppress(ValueError, TypeError, KeyError):
            if "timer" in entry:
                timers.add(tuple(entry["timer"]))
            else:
                commands.add(bytes.fromhex(entry["command"]))
    return commands, timers


def failures(folder: Path) -> list[Failure]:
    found = []
    for entry in _entries(folder):
        with suppress(ValidationError):
            found.append(convert(entry, Failure))
    return found
