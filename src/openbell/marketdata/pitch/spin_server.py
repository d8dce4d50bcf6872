"""The Spin Server: an image of the book as it stood at a sequence number advertised in the last ten seconds.

It keeps one book, which trails the feed by those ten seconds, and the packets since. To serve an image it runs the
book forward to that number and encodes it, a slice per turn of the loop. The book cannot run backwards, so a client
that then asks for an earlier number gets this image too.
"""

import asyncio
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from itertools import islice

from prometheus_client import Metric

from openbell.engine.vocabulary.terms import SECOND_NS, Feed
from openbell.marketdata.book import SUSPENDED, Depth
from openbell.marketdata.config import FeedConfig, key_of
from openbell.marketdata.frame import unwrapped, wrapped
from openbell.marketdata.pitch import wire
from openbell.marketdata.pitch.directory import Directory
from openbell.marketdata.pitch.encoder import PitchEncoder
from openbell.marketdata.pitch.link import (
    ACCEPTED,
    DEFINITION_FINISHED,
    DEFINITION_REQUEST,
    DEFINITION_RESPONSE,
    IMAGE_AVAILABLE,
    LINK_ERRORS,
    SPIN_FINISHED,
    SPIN_REQUEST,
    SPIN_RESPONSE,
    Link,
    LinkServer,
)
from openbell.marketdata.pitch.reader import PitchBook
from openbell.marketdata.telemetry import family

ADVERTISE_S = 1.0
IMAGES = 10
MAX_TRAILING_PACKETS = 50_000  # at most 75 MB. On a feed busy enough to pass it, the book trails by less.
SLICE_MESSAGES = 1_000  # about half a millisecond of work
SLICE_BLOCKS = 32


class SpinServer:
    def __init__(self, config: FeedConfig, feed: Feed, position: int, directory: Directory) -> None:
        self._config = config
        self._feed = feed
        self._unit = config.unit_of(feed)
        self._directory = directory
        self._server = LinkServer(f"feed.{key_of(feed, 'spin_listen')}", config, self._unit, self._serve)
        self._book = PitchBook(feed=feed)
        self._book_at = self._feed_at = position - 1  # the last message in the book, and on the feed
        self._trailing: deque[bytes] = deque()
        self._images = deque([self._feed_at], maxlen=IMAGES)
        self._advertised = asyncio.Event()
        self._book_lock = asyncio.Lock()
        self._links: set[Link] = set()
        self._requests = Counter({ACCEPTED: 0})

    async def start(self, address: str) -> None:
        await self._server.start(address)

    def announce(self) -> None:
        self._server.announce()

    def record(self, packet: bytes) -> None:
        self._trailing.append(packet)
        self._feed_at += packet[2]
        if len(self._trailing) > MAX_TRAILING_PACKETS and not self._book_lock.locked():
            self._step()

    def forget(self, notice: bytes) -> None:
        """The book drops what was delisted once it has come this far."""
        self._trailing.append(notice)

    async def run(self) -> None:
        while True:
            await asyncio.sleep(ADVERTISE_S)
            self._advertise(*self._links)
            self._advertised.set()
            self._advertised.clear()
            if not self._book_lock.locked():
                async with self._book_lock:
                    await self._run_to(self._images[0])

    async def close(self) -> None:
        await self._server.close()

    def collect(self) -> Iterator[Metric]:
        rows = [([self._feed.name.lower(), status.decode()], count) for status, count in self._requests.items()]
        yield family("feed_spin_requests_total", "Spin requests, by the status of the answer", ["feed", "status"], rows)

    def _advertise(self, *links: Link) -> None:
        self._images.append(self._feed_at)
        for link in links:
            if not link.backed_up():
                link.send(IMAGE_AVAILABLE.pack(wrapped(self._feed_at)))

    async def _serve(self, link: Link) -> None:
        self._links.add(link)
        self._advertise(link)
        spin: asyncio.Task[None] | None = None
        try:
            while True:
                for message in await link.read():
                    if message[1] == DEFINITION_REQUEST.kind:
                        if spin is None or spin.done():
                            spin = asyncio.create_task(self._define(link))
                        else:
                            link.send(DEFINITION_RESPONSE.pack(0, 0, b"S"))
                    elif message[1] == SPIN_REQUEST.kind:
                        [sequence] = SPIN_REQUEST.unpack(message)
                        if spin is None or spin.done():
                            spin = asyncio.create_task(self._spin(link, sequence))
                        else:
                            self._answer(link, sequence, 0, b"S")
                await link.drain()
        finally:
            self._links.discard(link)
            if spin is not None:
                spin.cancel()

    def _answer(self, link: Link, sequence: int, count: int, status: bytes) -> None:
        self._requests[status] += 1
        link.send(SPIN_RESPONSE.pack(sequence, count, status))

    async def _spin(self, link: Link, sequence: int) -> None:
        wanted = unwrapped(sequence, self._feed_at)
        if wanted > self._images[-1]:
            await self._advertised.wait()
        image = next((image for image in self._images if image >= wanted), None)
        if image is None:
            self._answer(link, sequence, 0, b"O")
            return
        async with self._book_lock:
            await self._run_to(image)
            sequence, count = wrapped(self._book_at), len(self._book.live)
            blocks = await self._encode()
        self._answer(link, sequence, count, ACCEPTED)
        await _deliver(link, blocks, SPIN_FINISHED.pack(sequence))

    async def _define(self, link: Link) -> None:
        messages = self._directory.messages()
        link.send(DEFINITION_RESPONSE.pack(0, len(messages), ACCEPTED))
        blocks = (
            block
            for start in range(0, len(messages), SLICE_MESSAGES)
            for block in wire.blocks(self._unit, 0, messages[start : start + SLICE_MESSAGES], self._config.mtu)
        )
        await _deliver(link, blocks, DEFINITION_FINISHED.pack())

    async def _run_to(self, position: int) -> None:
        while self._book_at < position or self._notice_is_next():
            pause_at = min(position, self._book_at + SLICE_MESSAGES)
            self._step()
            while self._book_at < pause_at and not self._notice_is_next():
                self._step()
            await asyncio.sleep(0)

    def _notice_is_next(self) -> bool:
        return bool(self._trailing) and wire.is_notice(self._trailing[0])

    def _step(self) -> None:
        packet = self._trailing.popleft()
        self._book.apply(packet, 0)
        if not wire.is_notice(packet):
            self._book_at += packet[2]

    async def _encode(self) -> list[bytes]:
        encoder = PitchEncoder(self._unit, 0, self._config.mtu, self._feed)
        if self._book.time_of_day_ns >= 0:
            encoder.time(*divmod(self._book.time_of_day_ns, SECOND_NS))
        depths, orders = iter(self._book.depths.values()), iter(self._book.live.items())
        for _ in range(0, len(self._book.depths), SLICE_MESSAGES):
            for depth in islice(depths, SLICE_MESSAGES):
                self._encode_status(encoder, depth)
            await asyncio.sleep(0)
        for _ in range(0, len(self._book.live), SLICE_MESSAGES):
            for order_id, order in islice(orders, SLICE_MESSAGES):
                encoder.show(order.depth.symbol, order_id, order.buy, order.quantity, order.price())
            await asyncio.sleep(0)
        return encoder.take()

    def _encode_status(self, encoder: PitchEncoder, depth: Depth) -> None:
        if self._feed is not Feed.EQUITIES:
            encoder.options_status(depth.symbol, depth.status, depth.global_status)
        elif depth.status != SUSPENDED:
            encoder.status(depth.symbol, depth.status, depth.short_sale_restricted)


async def _deliver(link: Link, blocks: Iterable[bytes], finished: bytes) -> None:
    unsent = iter(blocks)
    try:
        while data := b"".join(islice(unsent, SLICE_BLOCKS)):
            link.write(data)
            await link.drain()
        link.send(finished)
    except LINK_ERRORS:
        link.close()
