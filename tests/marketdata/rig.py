"""Publishers and consumers on loopback sockets."""

import asyncio
import random
import socket
import sys
import time
from contextlib import asynccontextmanager
from itertools import count

from openbell.engine.vocabulary.commands import AwayQuote, DropQuotes
from openbell.engine.vocabulary.tape import OrderExecuted, OrderModified, OrderReduced, OrderRemoved, OrderShown
from openbell.engine.vocabulary.terms import Feed, Listing
from openbell.marketdata.away import AwayFeeds
from openbell.marketdata.config import FeedConfig, SipConfig
from openbell.marketdata.net import parse_address
from openbell.marketdata.pitch.encoder import PitchEncoder
from openbell.marketdata.publisher import Publisher

AAPL = Listing("AAPL", Feed.EQUITIES, "AAPL")
CALL = Listing("XYZ270115C00100000", Feed.OPTIONS, "00000a")
PUT = Listing("XYZ270115P00100000", Feed.OPTIONS, "00000b")
SPREAD = Listing("spread", Feed.COMPLEX, "C00001")
LISTED = {"AAPL", "XYZ270115C00100000", "XYZ270115P00100000"}
FEED_CLI = [sys.executable, "-c", "from openbell.cli.feed import app; app()"]

_handed_out = set()


def free_address(kind=socket.SOCK_DGRAM):
    while True:
        with socket.socket(socket.AF_INET, kind) as sock:
            sock.bind(("127.0.0.1", 0))
            address = f"127.0.0.1:{sock.getsockname()[1]}"
        if address not in _handed_out:
            _handed_out.add(address)
            return address


def send(address, *packets):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sock:
        for packet in packets:
            sock.sendto(packet, parse_address(address))


async def until(condition, timeout_s=15):
    async with asyncio.timeout(timeout_s):
        while not condition():
            await asyncio.sleep(0.002)


def metric(source, name, **labels):
    samples = [sample for family in source.collect() for sample in family.samples]
    [value] = [s.value for s in samples if s.name == f"openbell_{name}" and labels.items() <= s.labels.items()]
    return value


@asynccontextmanager
async def running(*work):
    tasks = [asyncio.create_task(function()) for function in work]
    try:
        yield
    finally:
        for task in tasks:
            task.cancel()
        for outcome in await asyncio.gather(*tasks, return_exceptions=True):
            if isinstance(outcome, Exception):
                raise outcome


@asynccontextmanager
async def tapped(address, on_packet):
    class Tap(asyncio.DatagramProtocol):
        def datagram_received(self, data, _):
            on_packet(data)

    transport, _ = await asyncio.get_running_loop().create_datagram_endpoint(Tap, parse_address(address))
    transport.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 20)
    try:
        yield
    finally:
        transport.close()


def with_recovery(**changes):
    tcp = {key: free_address(socket.SOCK_STREAM) for key in ("gap_listen", "spin_listen")}
    return FeedConfig(**{"equities": free_address(), "gap_channel": free_address(), **tcp, **changes})


def all_feeds(**changes):
    """Every feed and each of its servers, at a loopback address of its own."""
    keys = {name: free_address() for name in ("options", "complex")}
    for name in ("options", "complex"):
        keys[f"{name}_gap_channel"] = free_address()
        keys |= {f"{name}_{key}": free_address(socket.SOCK_STREAM) for key in ("gap_listen", "spin_listen")}
    return with_recovery(**keys | changes)


class Venue:
    """An encoder and a publisher, driven as the sequencer drives them."""

    def __init__(self, config, next_sequence, feed):
        self.encoder = PitchEncoder(config.unit_of(feed), next_sequence, config.mtu, feed)
        self.publisher = Publisher(config, feed, next_sequence)

    def publish(self, *events, clear=False):
        now_ns = time.time_ns()
        if clear:
            self.encoder.clear(now_ns)
        for event in events:
            self.encoder.add(event, now_ns)
        packets = self.encoder.take()
        self.publisher.publish(packets)
        return packets

    async def sent(self):
        await until(lambda: metric(self.publisher, "feed_queued_packets") == 0)


@asynccontextmanager
async def publishing(config, next_sequence=1, feed=Feed.EQUITIES):
    venue = Venue(config, next_sequence, feed)
    await venue.publisher.start()
    try:
        async with running(venue.publisher.run):
            yield venue
    finally:
        await venue.publisher.close()


class Away:
    def __init__(self, venues, sip, stocks):
        self.commands = []
        listed = LISTED | {stock.symbol for stock in stocks}
        self.feeds = AwayFeeds(venues, sip or SipConfig(), listed.__contains__, self.commands.append, stocks)

    def of(self, kind):
        return [command for command in self.commands if isinstance(command, kind)]

    def quote(self, venue, symbol="AAPL"):
        """The latest, as (bid, bid_size, ask, ask_size) with None for an absent price."""
        for c in reversed(self.commands):
            if isinstance(c, DropQuotes) and c.symbol == symbol and venue in c.venues:
                break
            if isinstance(c, AwayQuote) and (c.venue, c.symbol) == (venue, symbol):
                return (c.bid if c.bid_size else None, c.bid_size, c.ask if c.ask_size else None, c.ask_size)
        return (None, 0, None, 0)

    def source(self, venue):
        status = self.feeds.status()["venues"][venue]
        return status["source"], status["reason"]

    async def play(self, address, *packets):
        """Send packets, and wait until each has been read."""

        def received():
            feeds = self.feeds.status()["feeds"].values()
            return sum(line["packets"] for f in feeds for line in f["lines"].values() if line["address"] == address)

        for packet in packets:
            before = received()
            send(address, packet)
            await until(lambda before=before: received() > before)


@asynccontextmanager
async def consuming(*venues, sip=None, stocks=()):
    away = Away(venues, sip, stocks)
    await away.feeds.start()
    try:
        async with running(*away.feeds.tasks().values()):
            yield away
    finally:
        await away.feeds.close()


class Flow:
    """Random events in AAPL, and a plain list of the orders that they leave."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.queue = []  # of [feed_id, buy, price, quantity]
        self._ids = count(1)

    def events(self, how_many):
        return [self._event() for _ in range(how_many)]

    def book(self):
        bids, asks = ([(i, p, q) for i, buy, p, q in self.queue if buy == side] for side in (True, False))
        return sorted(bids, key=lambda row: -row[1]), sorted(asks, key=lambda row: row[1])

    def _price(self, buy):
        return 100_000 + self.random.randrange(1, 9) * (-50 if buy else 50)

    def _event(self):
        draw = self.random.random()
        if draw < 0.4 or not self.queue:
            buy, feed_id, quantity = self.random.random() < 0.5, next(self._ids), self.random.randrange(1, 300)
            self.queue.append([feed_id, buy, self._price(buy), quantity])
            return OrderShown(AAPL, feed_id, buy, quantity, self.queue[-1][2])
        order = self.random.choice(self.queue)
        feed_id, buy, price, quantity = order
        if draw < 0.7 and quantity > 1:
            order[3] = left = self.random.randrange(1, quantity)
            if draw < 0.5:
                return OrderReduced(AAPL, feed_id, quantity - left)
            return OrderExecuted(AAPL, feed_id, 1, quantity - left, price + (draw < 0.6), left, price)
        self.queue.remove(order)
        if draw < 0.85:
            return OrderRemoved(AAPL, feed_id)
        self.queue.append([feed_id, buy, self._price(buy), quantity])
        return OrderModified(AAPL, feed_id, quantity, self.queue[-1][2])
