"""The clients of a Gap Request Proxy and of a Spin Server. Both raise one of LINK_ERRORS when they fail."""

import asyncio
from collections.abc import AsyncIterator, Callable

from openbell.marketdata.book import SUSPENDED, TRADING, Book
from openbell.marketdata.config import DirectConfig
from openbell.marketdata.frame import unwrapped, wrapped
from openbell.marketdata.pitch import wire
from openbell.marketdata.pitch.link import (
    ACCEPTED,
    DEFINITION_FINISHED,
    DEFINITION_REQUEST,
    DEFINITION_RESPONSE,
    GAP_REQUEST,
    GAP_RESPONSE,
    IMAGE_AVAILABLE,
    LINK_ERRORS,
    SPIN_FINISHED,
    SPIN_REQUEST,
    SPIN_RESPONSE,
    Link,
    Message,
    log_in,
)
from openbell.marketdata.stream import Stream

ANSWER_S = 5.0
SPIN_S = 120.0  # ample for millions of orders
SLICE_BLOCKS = 16

_GAP_REFUSALS = {
    b"O": "they are out of its range",
    b"M": "the minute's quota is spent",
    b"D": "the day's quota is spent",
    b"C": "one request asked for too many",
    b"I": "it has no such unit",
    b"U": "the unit is unavailable",
}


class GapClient:
    def __init__(self, config: DirectConfig) -> None:
        self._config = config
        self._link: Link | None = None

    async def request(self, unit: int, ranges: list[tuple[int, int]]) -> None:
        """Ask for each (position, count). The messages come on the gap channel."""
        if self._link is not None:
            try:
                return await self._ask(self._link, unit, ranges)
            except LINK_ERRORS:
                self.close()  # the server may have restarted since the link was last used
        self._link = await log_in(self._config.gap_server, self._config)
        try:
            return await self._ask(self._link, unit, ranges)
        except LINK_ERRORS:
            self.close()
            raise

    def close(self) -> None:
        if self._link is not None:
            self._link.close()
            self._link = None

    async def _ask(self, link: Link, unit: int, ranges: list[tuple[int, int]]) -> None:
        link.send(*(GAP_REQUEST.pack(unit, wrapped(position), count) for position, count in ranges))
        async with asyncio.timeout(ANSWER_S):
            statuses = {(await link.expect(GAP_RESPONSE))[3] for _ in ranges}
        for status in sorted(statuses - {ACCEPTED, b"S"}):  # the second's quota comes back soon enough
            raise Refused(f"the gap server will not send the messages: {_GAP_REFUSALS.get(status, status)!s}")


class Refused(Exception):
    """A server answered, and would not help."""


async def spin(
    config: DirectConfig, unit: int, stream: Stream, book: Book, apply: Callable[[bytes, int], None], definitions: bool
) -> None:
    """Replace the book with an image that covers every gap so far. The stream holds its packets meanwhile."""
    link = await log_in(config.spin_server, config)
    stream.paused, epoch = True, stream.epoch
    try:
        async with asyncio.timeout(SPIN_S):
            needed = stream.end - 1
            offered = await _offer(link, unit, needed)
            if definitions:
                await _define(link, unit, apply)
            sequence = await _request(link, offered, needed)
            if stream.epoch == epoch:
                await _load(link, unit, stream, book, apply)
        if stream.epoch == epoch:
            stream.resume(unwrapped(sequence, stream.end) + 1)
    finally:
        book.assumed_status = TRADING
        stream.paused = False
        link.close()


async def _offer(link: Link, unit: int, needed: int) -> int:
    async with asyncio.timeout(ANSWER_S):
        [offered] = await link.expect(IMAGE_AVAILABLE)
        if link.peer_unit not in (0, unit):
            raise Refused(f"the spin server is for unit {link.peer_unit}")
        while unwrapped(offered, needed) < needed:
            [offered] = await link.expect(IMAGE_AVAILABLE)
    return int(offered)


async def _define(link: Link, unit: int, apply: Callable[[bytes, int], None]) -> None:
    link.send(DEFINITION_REQUEST.pack(0))
    _, _, status = await link.expect(DEFINITION_RESPONSE)
    if status != ACCEPTED:
        raise Refused(f"the spin server answered {status!r} for the definitions")
    async for block in _blocks(link, unit, DEFINITION_FINISHED):
        apply(block, 0)


async def _request(link: Link, offered: int, needed: int) -> int:
    link.send(SPIN_REQUEST.pack(offered))
    sequence, _, status = await link.expect(SPIN_RESPONSE)
    if status != ACCEPTED or unwrapped(sequence, needed) < needed:
        raise Refused(f"the spin server answered {status!r} for image {offered}")
    return int(sequence)


async def _load(link: Link, unit: int, stream: Stream, book: Book, apply: Callable[[bytes, int], None]) -> None:
    epoch = stream.epoch
    stream.discard()
    book.assumed_status = SUSPENDED  # an image gives the status of every other symbol
    for depth in book.depths.values():
        depth.status, depth.status_in_doubt = SUSPENDED, False
    async for block in _blocks(link, unit, SPIN_FINISHED):
        if stream.epoch != epoch:
            return
        apply(block, 0)


async def _blocks(link: Link, unit: int, last: Message) -> AsyncIterator[bytes]:
    """The market data that comes before a message of this type."""
    while True:
        for _ in range(SLICE_BLOCKS):
            messages = await link.read()
            data = [m for m in messages if not IMAGE_AVAILABLE.kind <= m[1] <= DEFINITION_FINISHED.kind]
            yield wire.block(unit, 0, data)
            if any(message[1] == last.kind for message in messages):
                return
        await asyncio.sleep(0)
