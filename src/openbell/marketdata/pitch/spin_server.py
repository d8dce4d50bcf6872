"""The Spin Server: an image of the book as it stood at a sequence number advertised in the last ten seconds.

It keeps one image, which trails the feed by those ten seconds, and the packets since. To serve a spin it runs a copy
forward to that number and packs it, a slice per turn of the loop.
"""

import asyncio
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from itertools import islice

from prometheus_client import Metric

from openbell.engine.vocabulary.terms import Feed
from openbell.marketdata.config import FeedConfig, key_of
from openbell.marketdata.frame import unwrapped, wrapped
from openbell.marketdata.pitch import wire
from openbell.marketdata.pitch.directory import Directory
from openbell.marketdata.pitch.faults import Refusals
from openbell.marketdata.pitch.image import Image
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
from openbell.marketdata.telemetry import family

ADVERTISE_S = 1.0
IMAGES = 10  # of those advertised each second
MAX_TRAILING_PACKETS = 50_000  # at most 75 MB. On a feed busy enough to pass it, the image trails by less.
SLICE_MESSAGES = 1_000  # about half a millisecond of work
SLICE_BLOCKS = 32


class SpinServer:
    def __init__(self, config: FeedConfig, feed: Feed, position: int, directory: Directory) -> None:
        self._config = config
        self._feed = feed
        self._unit = config.unit_of(feed)
        self._directory = directory
        self._server = LinkServer(f"feed.{key_of(feed, 'spin_listen')}", config, self._unit, self._serve)
        self.refusals = Refusals("spin")
        self._image = Image(feed, position - 1)
        self._feed_at = position - 1  # the last message on the feed. Positions count on when the numbers start again.
        self._day_began_at = 0  # the position before number 1
        self._trailing: deque[bytes] = deque()
        self._offered = deque([[self._feed_at]], maxlen=IMAGES)  # each second's position, and those given at logins
        self._advertised = asyncio.Event()
        self._packing = asyncio.Lock()  # so that there is one copy at a time
        self._links: set[Link] = set()
        self._requests = Counter({ACCEPTED: 0})

    async def start(self, address: str) -> None:
        await self._server.start(address)

    def announce(self) -> None:
        self._server.announce()

    def record(self, packet: bytes) -> None:
        self._trailing.append(packet)
        self._feed_at += packet[2]
        if len(self._trailing) > MAX_TRAILING_PACKETS:
            self._image.apply(self._trailing.popleft())

    def restart(self, packet: bytes) -> None:
        """The numbers have started again, with this packet."""
        self._day_began_at = self._feed_at
        self.record(packet)
        self._offered = deque([[self._feed_at]], maxlen=IMAGES)

    def forget(self, notice: bytes) -> None:
        """The image drops what was delisted once it has come this far."""
        self._trailing.append(notice)

    async def run(self) -> None:
        while True:
            await asyncio.sleep(ADVERTISE_S)
            self._offered.append([self._feed_at])
            self._advertise(*self._links)
            self._advertised.set()
            self._advertised.clear()
            await _run_forward(self._image, self._trailing, self._offered[0][0])

    async def close(self) -> None:
        await self._server.close()

    def collect(self) -> Iterator[Metric]:
        rows = [([self._feed.name.lower(), status.decode()], count) for status, count in self._requests.items()]
        yield family("feed_spin_requests_total", "Spin requests, by the status of the answer", ["feed", "status"], rows)

    def _advertise(self, *links: Link) -> None:
        if self._offered[-1][-1] != self._feed_at:
            self._offered[-1].append(self._feed_at)
        for link in links:
            if not link.backed_up():
                link.send(IMAGE_AVAILABLE.pack(wrapped(self._feed_at - self._day_began_at)))

    async def _serve(self, link: Link, _session: bytes) -> None:
        self._links.add(link)
        self._advertise(link)
        spin: asyncio.Task[None] | None = None
        try:
            while True:
                for message in await link.read():
                    is_busy = spin is not None and not spin.done()
                    if message[1] == DEFINITION_REQUEST.kind:
                        [sequence] = DEFINITION_REQUEST.unpack(message)
                        if refusal := b"S" if is_busy else b"O" if sequence else b"":
                            link.send(DEFINITION_RESPONSE.pack(0, 0, refusal))
                        else:
                            spin = asyncio.create_task(self._define(link))
                    elif message[1] == SPIN_REQUEST.kind:
                        [sequence] = SPIN_REQUEST.unpack(message)
                        if refusal := b"S" if is_busy else self.refusals.draw():
                            self._answer(link, sequence, 0, refusal)
                        else:
                            spin = asyncio.create_task(self._spin(link, sequence))
                await link.drain()
        finally:
            self._links.discard(link)
            if spin is not None:
                spin.cancel()

    def _answer(self, link: Link, sequence: int, count: int, status: bytes) -> None:
        self._requests[status] += 1
        link.send(SPIN_RESPONSE.pack(sequence, count, status))

    async def _spin(self, link: Link, sequence: int) -> None:
        began_at = self._day_began_at
        wanted = began_at + unwrapped(sequence, self._feed_at - began_at)
        if wanted > self._offered[-1][-1]:
            await self._advertised.wait()
        async with self._packing:
            earliest = max(wanted, self._image.position)
            position = next((offer for offers in self._offered for offer in offers if offer >= earliest), None)
            if position is not None:
                count, blocks = await self._pack(position)
        if position is None or began_at != self._day_began_at:
            self._answer(link, sequence, 0, b"O")
        else:
            self._answer(link, wrapped(position - began_at), count, ACCEPTED)
            await _deliver(link, blocks, SPIN_FINISHED.pack(sequence))

    async def _pack(self, position: int) -> tuple[int, list[bytes]]:
        """The number of orders at a position, and the blocks of its spin."""
        image, blocks = self._image.copy(), []
        await _run_forward(image, self._trailing.copy(), position)
        messages = image.messages()
        while some := list(islice(messages, SLICE_MESSAGES)):
            blocks += wire.blocks(self._unit, 0, some, self._config.mtu)
            await asyncio.sleep(0)
        return len(image.orders), blocks

    async def _define(self, link: Link) -> None:
        messages = self._directory.messages()
        link.send(DEFINITION_RESPONSE.pack(0, len(messages), ACCEPTED))
        blocks = (
            block
            for start in range(0, len(messages), SLICE_MESSAGES)
            for block in wire.blocks(self._unit, 0, messages[start : start + SLICE_MESSAGES], self._config.mtu)
        )
        await _deliver(link, blocks, DEFINITION_FINISHED.pack())


async def _run_forward(image: Image, packets: deque[bytes], position: int) -> None:
    pause_at = image.position + SLICE_MESSAGES
    while packets and (image.position < position or wire.is_notice(packets[0])):
        image.apply(packets.popleft())
        if image.position >= pause_at:
            await asyncio.sleep(0)
            pause_at = image.position + SLICE_MESSAGES


async def _deliver(link: Link, blocks: Iterable[bytes], finished: bytes) -> None:
    unsent = iter(blocks)
    try:
        while data := b"".join(islice(unsent, SLICE_BLOCKS)):
            link.write(data)
            await link.drain()
        link.send(finished)
    except LINK_ERRORS:
        link.close()
