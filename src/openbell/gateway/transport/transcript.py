# mypyc: compile
"""A session's latest traffic, kept for people to look at."""

import re
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Final

from openbell.gateway.codec.framer import FRAMED, GARBLED, Framer
from openbell.gateway.codec.message import Message

CHUNKS_KEPT: Final = 200
BYTES_KEPT: Final = 128 << 10  # for each session, so that a thousand busy ones take 128 MB at the very most
SECRET_TAGS = frozenset([91, 96, 554, 925, 1402, 1404])
_RUN_ON = re.compile(r"(554=|925=).*", re.DOTALL)  # after a lost separator

Chunk = tuple[int, bool, bytes]  # when, whether inbound, and what


@dataclass(frozen=True)
class RecordedMessage:
    time_ns: int
    inbound: bool
    fields: list[tuple[int, str]]


class Transcript:
    """Holds the bytes as they were read and written, which costs a trading session next to nothing."""

    def __init__(self) -> None:
        self._chunks: deque[Chunk] = deque()
        self._bytes = 0

    def add(self, time_ns: int, inbound: bool, data: bytes) -> None:
        chunks = self._chunks
        if len(data) == 1 and chunks and chunks[-1][1] == inbound and chunks[-1][2][-8:-4] != b"\x0110=":
            self._bytes -= len(chunks[-1][2])  # or a message that goes a byte at a time would push out all the others
            data = chunks.pop()[2] + data
        data = data[-(BYTES_KEPT >> 2) :]
        chunks.append((time_ns, inbound, data))
        self._bytes += len(data)
        while self._bytes > BYTES_KEPT or len(chunks) > CHUNKS_KEPT:
            self._bytes -= len(chunks.popleft()[2])

    def messages(self, message: Message, limit: int) -> Iterator[RecordedMessage]:
        """The latest, oldest first, with secrets blanked. Anything garbled or cut short is left out."""
        for time_ns, inbound, frame in deque(self._frames(message, self._latest_chunks(limit)), limit):
            message.parse(frame, 0, len(frame))
            yield RecordedMessage(time_ns, inbound, _fields(message))

    def _latest_chunks(self, limit: int) -> list[Chunk]:
        """Enough for that many messages, and for one in each direction that began in an earlier chunk."""
        chunks, found = [], 0
        for chunk in reversed(self._chunks):
            if found >= limit + 2:
                break
            chunks.append(chunk)
            found += chunk[2].count(b"\x0110=")
        return chunks[::-1]

    def _frames(self, message: Message, chunks: list[Chunk]) -> Iterator[Chunk]:
        framers = {True: Framer(BYTES_KEPT), False: Framer(BYTES_KEPT)}
        for time_ns, inbound, data in chunks:
            if data.startswith(b"8=FIX"):  # whatever is still unfinished never will be
                framers[inbound] = Framer(BYTES_KEPT)
            framers[inbound].feed(data)
            while (result := framers[inbound].next(message)) in (FRAMED, GARBLED):
                if result == FRAMED:
                    yield time_ns, inbound, message.frame()


def _fields(message: Message) -> list[tuple[int, str]]:
    """A piece with no tag could be the rest of a password."""
    fields = [(message.tags[index], message.value_at(index).decode("latin1")) for index in range(message.count)]
    return [
        (max(tag, 0), "***" if tag in SECRET_TAGS or tag <= 0 else _RUN_ON.sub(r"\1***", value))
        for tag, value in fields
    ]
