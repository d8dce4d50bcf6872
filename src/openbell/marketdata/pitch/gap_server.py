"""The Gap Request Proxy: asked over TCP, it sends recent messages again on the gap channel."""

import asyncio
import time
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator

from prometheus_client import Metric

from openbell.engine.vocabulary.terms import Feed
from openbell.marketdata.config import FeedConfig, key_of
from openbell.marketdata.eastern import second_of_day
from openbell.marketdata.frame import unwrapped
from openbell.marketdata.pitch import wire
from openbell.marketdata.pitch.faults import Refusals
from openbell.marketdata.pitch.line import Line
from openbell.marketdata.pitch.link import ACCEPTED, GAP_REQUEST, GAP_RESPONSE, Link, LinkServer
from openbell.marketdata.telemetry import family

# Cboe's limits, so that a client that works here works there.
MAX_REQUEST = 100
MAX_BACK = 1_000_000
QUOTAS = ((b"S", 1, 320), (b"M", 60, 1_500), (b"D", 86_400, 100_000))

REPLAY_DELAY_S = 0.002  # requests that come within it share one replay

MAX_SESSIONS = 1024  # whose quotas are remembered; with no password, clients can make up any number
_CHUNK_MESSAGES = 512


class History:
    """The latest MAX_BACK messages, end to end in chunks, which takes a third of the memory of their packets."""

    def __init__(self, position: int) -> None:
        self.end = position
        self._starts = [position]
        self._chunks = [bytearray()]

    def record(self, packet: bytes) -> None:
        if self.end - self._starts[-1] >= _CHUNK_MESSAGES:
            self._starts.append(self.end)
            self._chunks.append(bytearray())
            if self.end - self._starts[1] >= MAX_BACK:
                del self._starts[0], self._chunks[0]
        self._chunks[-1] += packet[wire.HEADER_BYTES :]
        self.end += packet[2]

    def holds(self, position: int, count: int) -> bool:
        return max(self._starts[0], self.end - MAX_BACK) <= position < position + count <= self.end

    def messages(self, position: int, count: int) -> list[bytes]:
        index = bisect_right(self._starts, position) - 1
        first = position - self._starts[index]
        return wire.split(b"".join(self._chunks[index : index + 2]), 0)[first : first + count]


class Quota:
    """One client's requests in the present second, minute and day."""

    def __init__(self) -> None:
        self._used = {status: (0, 0) for status, _, _ in QUOTAS}

    def spend(self, now_s: int) -> bytes:
        after = {}
        for status, period_s, limit in QUOTAS:
            window, used = self._used[status]
            if window != now_s // period_s:
                window, used = now_s // period_s, 0
            if used >= limit:
                return status
            after[status] = (window, used + 1)
        self._used = after
        return ACCEPTED


class GapServer:
    def __init__(self, config: FeedConfig, feed: Feed, position: int) -> None:
        self._config = config
        self._name = feed.name.lower()
        self._unit = config.unit_of(feed)
        self._history = History(position)
        self._server = LinkServer(f"feed.{key_of(feed, 'gap_listen')}", config, self._unit, self._serve)
        channel_key = f"feed.{key_of(feed, 'gap_channel')}"
        self.line = Line(channel_key, config.gap_address(feed), config, self._heartbeat)
        self.refusals = Refusals("gap")
        self._quotas: dict[bytes, Quota] = {}
        self._wanted: list[tuple[int, int]] = []  # each range's first position, and the one past its last
        self._timer: asyncio.TimerHandle | None = None
        self._requests = Counter({ACCEPTED: 0})

    async def start(self, address: str) -> None:
        await self._server.start(address)

    def announce(self) -> None:
        self._server.announce()

    def record(self, packet: bytes) -> None:
        self._history.record(packet)

    def restart(self, packet: bytes) -> None:
        """The numbers have started again, with this packet."""
        self._wanted.clear()
        self._history = History(1)
        self.record(packet)

    async def close(self) -> None:
        await self._server.close()
        if self._timer is not None:
            self._timer.cancel()
        self.line.close()

    def collect(self) -> Iterator[Metric]:
        rows = [([self._name, status.decode()], count) for status, count in self._requests.items()]
        yield family("feed_gap_requests_total", "Gap requests, by the status of the answer", ["feed", "status"], rows)

    def _heartbeat(self) -> bytes:
        return wire.block(self._unit, 0, [])

    async def _serve(self, link: Link, session: bytes) -> None:
        quota = self._quota_of(session) if self._config.exclusive_logins else Quota()
        while True:
            unit, sequence, count = await link.expect(GAP_REQUEST)
            status = self.refusals.draw() or self._accept(unit, unwrapped(sequence, self._history.end), count, quota)
            self._requests[status] += 1
            link.send(GAP_RESPONSE.pack(unit, sequence, count, status))
            await link.drain()

    def _quota_of(self, session: bytes) -> Quota:
        if session not in self._quotas and len(self._quotas) >= MAX_SESSIONS:
            del self._quotas[next(iter(self._quotas))]
        return self._quotas.setdefault(session, Quota())

    def _accept(self, unit: int, position: int, count: int, quota: Quota) -> bytes:
        if unit != self._unit:
            return b"I"
        if count > MAX_REQUEST:
            return b"C"
        if not self._history.holds(position, count):
            return b"O"
        status = quota.spend(_clock_s())
        if status == ACCEPTED:
            self._wanted.append((position, position + count))
            self._timer = self._timer or asyncio.get_running_loop().call_later(REPLAY_DELAY_S, self._replay)
        return status

    def _replay(self) -> None:
        """Send the union of the ranges. If the socket is full, the client asks again."""
        wanted, self._wanted, self._timer, sent_to = sorted(self._wanted), [], None, 0
        for first, end in wanted:
            start, sent_to = max(first, sent_to), max(end, sent_to)
            if self._history.holds(start, end - start):
                for packet in wire.blocks(
                    self._unit, start, self._history.messages(start, end - start), self._config.mtu
                ):
                    self.line.send(packet)


def _clock_s() -> int:
    """Seconds whose minutes and days turn over with New York's clock."""
    now_s = int(time.time())
    return now_s - (now_s - second_of_day(now_s)) % 86_400
