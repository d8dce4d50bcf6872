"""The Gap Request Proxy: asked over TCP, it sends recent messages again on the gap channel."""

import time
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator

from prometheus_client import Metric

from openbell.engine.vocabulary.terms import Feed
from openbell.marketdata.config import FeedConfig, key_of
from openbell.marketdata.frame import unwrapped
from openbell.marketdata.pitch import wire
from openbell.marketdata.pitch.link import ACCEPTED, GAP_REQUEST, GAP_RESPONSE, Link, LinkServer
from openbell.marketdata.sender import Sender
from openbell.marketdata.telemetry import family

# Cboe's limits, so that a client that works here works there.
MAX_REQUEST = 100
MAX_BACK = 1_000_000
QUOTAS = ((b"S", 1, 320), (b"M", 60, 1_500), (b"D", 86_400, 100_000))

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
    """One connection's requests in the present second, minute and day."""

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
        self._sender = Sender(channel_key, config.gap_address(feed), config.interface, config.ttl)
        self._requests = Counter({ACCEPTED: 0})

    async def start(self, address: str) -> None:
        await self._server.start(address)

    def announce(self) -> None:
        self._server.announce()

    def record(self, packet: bytes) -> None:
        self._history.record(packet)

    async def close(self) -> None:
        await self._server.close()
        self._sender.close()

    def collect(self) -> Iterator[Metric]:
        rows = [([self._name, status.decode()], count) for status, count in self._requests.items()]
        yield family("feed_gap_requests_total", "Gap requests, by the status of the answer", ["feed", "status"], rows)

    async def _serve(self, link: Link) -> None:
        quota = Quota()
        while True:
            unit, sequence, count = await link.expect(GAP_REQUEST)
            status = self._replay(unit, unwrapped(sequence, self._history.end), count, quota)
            self._requests[status] += 1
            link.send(GAP_RESPONSE.pack(unit, sequence, count, status))
            await link.drain()

    def _replay(self, unit: int, position: int, count: int, quota: Quota) -> bytes:
        if unit != self._unit:
            return b"I"
        if count > MAX_REQUEST:
            return b"C"
        if not self._history.holds(position, count):
            return b"O"
        status = quota.spend(int(time.monotonic()))
        if status == ACCEPTED:
            for packet in wire.blocks(unit, position, self._history.messages(position, count), self._config.mtu):
                self._sender.send(packet)  # if the socket is full, the client asks again
        return status
