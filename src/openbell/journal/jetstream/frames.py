"""How batches are laid out as a stream's messages.

A batch that is too large for one message goes in parts, and counts only once its last part is there. Its position is
the stream sequence of its first part.
"""

import struct
from collections.abc import Iterator

from openbell.journal.segments import JournalError

VERSION = 1
PART, FIRST, LAST = 1, 2, 4  # a batch in one message has all three
TAKE_OVER = 8  # a new leader's marker, after which the old leader's next append cannot match
IMPORT = 16  # a file journal follows, which can be used once there is a snapshot of it
WHOLE = b"whole"  # the body of an import's marker, if the journal goes back to the venue's first day
_HEADER = struct.Struct("<BBQ8s")  # the format, the kind, the sequence that it was meant for, and its writer


def pack(kind: int, sequence: int, writer: bytes, body: bytes = b"") -> bytes:
    return _HEADER.pack(VERSION, kind, sequence, writer) + body


def unpack(sequence: int, message: bytes) -> tuple[int, bytes]:
    """The kind and the body. A message that landed anywhere but where it was meant to is of no kind."""
    if len(message) < _HEADER.size or message[0] != VERSION:
        raise JournalError(
            f"message {sequence} of the stream is not in format {VERSION}: "
            "a later release wrote it, or something other than Openbell"
        )
    _, kind, meant_for, _ = _HEADER.unpack_from(message)
    return kind if meant_for == sequence else 0, message[_HEADER.size :]


def parts(payload: bytes, part_bytes: int) -> Iterator[tuple[int, bytes]]:
    for start in range(0, len(payload), part_bytes):
        end = start + part_bytes
        yield PART | FIRST * (start == 0) | LAST * (end >= len(payload)), payload[start:end]


class Assembler:
    """Takes messages in order, and gives back whole batches."""

    def __init__(self) -> None:
        self._position = 0
        self._parts: list[bytes] = []

    def add(self, sequence: int, kind: int, body: bytes) -> tuple[int, bytes] | None:
        if kind & FIRST:
            self._position, self._parts = sequence, []
        elif kind & (TAKE_OVER | IMPORT):
            self._position, self._parts = 0, []
        if not kind or not self._position:
            return None
        self._parts.append(body)
        if not kind & LAST:
            return None
        batch, self._position, self._parts = (self._position, b"".join(self._parts)), 0, []
        return batch
