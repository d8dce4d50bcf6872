"""How batches are laid out as a stream's messages.

A batch that is too large for one message goes in parts, and counts only once its last part is there. Its position is
the stream sequence of its first part.

Every message names the sequence that it was written for, in this format and in any later one. One that is anywhere else
is a stray: no writer counted it, so readers pass over it. After a stray or a change of writer comes a marker.
"""

import struct
from collections.abc import Iterator

from openbell.journal.segments import JournalError

VERSION = 1
PART, FIRST, LAST = 1, 2, 4  # a batch in one message has all three
TAKE_OVER = 8  # a new leader's marker, after which the old leader's next append cannot match
IMPORT = 16  # a file journal follows, which can be used once there is a snapshot of it
MARKERS = TAKE_OVER | IMPORT
WHOLE = b"whole"  # the body of an import's marker, if the journal goes back to the venue's first day
_HEADER = struct.Struct("<BBQ8s")  # the format, the kind, the sequence that it was meant for, and its writer


def pack(kind: int, sequence: int, writer: bytes, body: bytes = b"") -> bytes:
    return _HEADER.pack(VERSION, kind, sequence, writer) + body


def writer_of(sequence: int, message: bytes) -> bytes:
    """Empty for a stray."""
    _, _, meant_for, writer = _HEADER.unpack_from(message.ljust(_HEADER.size))
    return bytes(writer) if meant_for == sequence and len(message) >= _HEADER.size else b""


def unpack(sequence: int, message: bytes) -> tuple[int, bytes]:
    """The kind and the body. A stray is of no kind."""
    if not writer_of(sequence, message):
        return 0, b""
    if message[0] != VERSION:
        raise JournalError(f"message {sequence} of the stream is not in format {VERSION}: a later release wrote it")
    return message[1], message[_HEADER.size :]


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
        elif kind & MARKERS:
            self._position, self._parts = 0, []
        if not kind or not self._position:
            return None
        self._parts.append(body)
        if not kind & LAST:
            return None
        batch, self._position, self._parts = (self._position, b"".join(self._parts)), 0, []
        return batch
