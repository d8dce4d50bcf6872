"""Mends a direct feed's streams: by asking for the missing messages, or else by loading an image."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from itertools import islice

import structlog

from openbell.marketdata.book import Book
from openbell.marketdata.config import DirectConfig
from openbell.marketdata.pitch.clients import Refused, spin
from openbell.marketdata.pitch.gap_server import MAX_REQUEST
from openbell.marketdata.pitch.link import LINK_ERRORS
from openbell.marketdata.stream import Stream
from openbell.marketdata.telemetry import Occasionally

log = structlog.get_logger()

REQUESTS_A_ROUND = 20  # their replay fits a receive buffer of the default size
ROUND_S = 0.1
FRUITLESS_ROUNDS = 15  # long enough for a second's quota to come back
SPIN_ABOVE = 10_000  # missing messages; an image is quicker than asking for more
MAX_MISSING = 100_000  # near the minute's quota
SPIN_RETRY_S = 1.0


@dataclass(eq=False)
class Unit:
    """A separately numbered part of a feed. ITCH has only one."""

    number: int
    book: Book
    stream: Stream
    apply: Callable[[bytes, int], None]
    has_definitions: bool = False
    spin_after_s: float = 0.0


Request = Callable[[Unit, list[tuple[int, int]]], Awaitable[None]]


class Recovery:
    def __init__(self, feed: str, config: DirectConfig, request: Request, on_change: Callable[[], None]) -> None:
        self.outcomes = {"replayed": 0, "spun": 0, "failed": 0}
        self._feed = feed
        self._config = config
        self._request = request
        self._on_change = on_change
        self._waiting: dict[Unit, None] = {}
        self._wake = asyncio.Event()
        self._failure_log = Occasionally()

    def consider(self, unit: Unit) -> None:
        if unit.stream.broken or self._wants_spin(unit):
            self._waiting[unit] = None
            self._wake.set()

    async def run(self) -> None:
        while True:
            await self._wake.wait()
            self._wake.clear()
            for unit in list(self._waiting):
                del self._waiting[unit]
                await self._mend(unit)
                self._on_change()

    def _wants_spin(self, unit: Unit) -> bool:
        return not unit.stream.whole and self._can_spin(unit)

    def _can_spin(self, unit: Unit) -> bool:
        return bool(self._config.spin_server) and time.monotonic() >= unit.spin_after_s

    async def _mend(self, unit: Unit) -> None:
        stream = unit.stream
        missing = sum(end - start for start, end in stream.holes())
        if not missing and not self._wants_spin(unit):
            return
        spin_first = self._can_spin(unit) and (not stream.whole or stream.expected == 1 or missing > SPIN_ABOVE)
        can_replay = self._config.gap_server and missing <= MAX_MISSING
        if can_replay and not spin_first and await self._attempt("replayed", self._replay(unit)):
            return
        if self._can_spin(unit):
            work = spin(self._config, unit.number, stream, unit.book, unit.apply, unit.has_definitions)
            if await self._attempt("spun", work):
                return
            unit.spin_after_s = time.monotonic() + SPIN_RETRY_S
        stream.give_up()

    async def _attempt(self, outcome: str, work: Awaitable[None]) -> bool:
        try:
            await work
        except (*LINK_ERRORS, Refused) as error:
            self.outcomes["failed"] += 1
            if self._failure_log.due():
                server = self._config.spin_server if outcome == "spun" else self._config.gap_server
                log.warning("feed recovery failed", feed=self._feed, server=server, cause=str(error) or "no answer")
            return False
        self.outcomes[outcome] += 1
        return True

    async def _replay(self, unit: Unit) -> None:
        stream, fruitless = unit.stream, 0
        while ranges := _first_requests(stream):
            if fruitless == FRUITLESS_ROUNDS:
                raise Refused("the messages that were asked for did not arrive; check gap_channel and interface")
            before = stream.expected
            await self._request(unit, ranges)
            deadline_s = time.monotonic() + ROUND_S
            while before <= stream.expected < sum(ranges[-1]) and time.monotonic() < deadline_s:
                await asyncio.sleep(0.001)
            fruitless = fruitless + 1 if stream.expected == before else 0


def _first_requests(stream: Stream) -> list[tuple[int, int]]:
    pieces = (
        (position, min(MAX_REQUEST, end - position))
        for start, end in stream.holes()
        for position in range(start, end, MAX_REQUEST)
    )
    return list(islice(pieces, REQUESTS_A_ROUND))
