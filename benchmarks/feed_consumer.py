"""How fast a direct-feed consumer decodes, books and quotes, and how long it holds the event loop.

The packets go through a loopback socket into AwayFeeds, as in a running venue. They are sent from the same thread, a
socket buffer's worth at a time, and the time spent sending is left out. Every symbol is listed. At the end each
symbol's last submitted quote is checked against the orders that the generator knows to be live.
"""

import asyncio
import gc
import random
import socket
import struct
import time
from collections import Counter
from collections.abc import Iterator

import structlog
import uvloop

from benchmarks.result import Result, WrongAnswer, percentile
from benchmarks.venue import free_port
from openbell.engine.vocabulary.commands import AwayQuote, Command
from openbell.marketdata import mold
from openbell.marketdata.away import AwayFeeds
from openbell.marketdata.config import AwayVenue, DirectConfig, SipConfig
from openbell.marketdata.pitch import wire

TARGET = 500_000
MESSAGES = 1_000_000
PER_PACKET = 20
LISTED = [f"S{number}" for number in range(2_000)]
RESTING = 100_000
PACKETS_A_BURST = 64  # a receive buffer of the default size holds them

Order = tuple[bytes, bytes, int, int]  # symbol, side, cents, quantity


class Quotes:
    """Stands in for the sequencer."""

    def __init__(self) -> None:
        self.count = 0
        self.latest: dict[str, AwayQuote] = {}

    def submit(self, command: Command) -> None:
        if isinstance(command, AwayQuote):
            self.count += 1
            self.latest[command.symbol] = command


def flow(count: int, live: dict[int, Order]) -> Iterator[tuple[str, int, int, Order]]:
    """(kind, order ID, new order ID, order): it builds up RESTING orders, then adds, deletes, moves and fills them."""
    draw, ids = random.Random(1), []
    symbols = [symbol.encode() for symbol in LISTED]

    def terms(symbol: bytes, side: bytes) -> Order:
        ticks = 1 + int(draw.expovariate(0.2))
        return symbol, side, 5_000 + (-ticks if side == b"B" else ticks), draw.choice((30, 100, 100, 200, 500))

    for new_id in range(1, count + 1):
        chance = draw.random()
        if len(ids) < RESTING or chance < 0.42:
            ids.append(new_id)
            live[new_id] = terms(draw.choice(symbols), draw.choice((b"B", b"S")))
            yield "add", new_id, new_id, live[new_id]
            continue
        index = draw.randrange(len(ids))
        old_id, order = ids[index], live.pop(ids[index])
        if chance < 0.58:
            ids[index], live[new_id] = new_id, terms(*order[:2])
            yield "move", old_id, new_id, live[new_id]
        else:
            ids[index] = ids[-1]
            ids.pop()
            yield "delete" if chance < 0.95 else "fill", old_id, old_id, order


def pitch_messages(count: int, live: dict[int, Order]) -> Iterator[bytes]:
    first_ids: dict[int, int] = {}  # PITCH keeps an order's ID when it moves
    for kind, old_id, new_id, (symbol, side, cents, quantity) in flow(count, live):
        order_id = first_ids.pop(old_id, old_id)
        if kind == "add":
            yield struct.pack("<BBIQcH6sHB", 26, 0x22, 0, order_id, side, quantity, symbol.ljust(6), cents, 1)
        elif kind == "move":
            first_ids[new_id] = order_id
            yield struct.pack("<BBIQHHB", 19, 0x28, 0, order_id, quantity, cents, 1)
        elif kind == "fill":
            yield struct.pack("<BBIQIQ", 26, 0x23, 0, order_id, quantity, old_id)
        else:
            yield struct.pack("<BBIQ", 14, 0x29, 0, order_id)


def itch_messages(count: int, live: dict[int, Order]) -> Iterator[bytes]:
    for kind, old_id, new_id, (symbol, side, cents, quantity) in flow(count, live):
        if kind == "add":
            yield struct.pack(">c10xQcI8sI", b"A", new_id, side, quantity, symbol.ljust(8), cents * 100)
        elif kind == "move":
            yield struct.pack(">c10xQQII", b"U", old_id, new_id, quantity, cents * 100)
        elif kind == "fill":
            yield struct.pack(">c10xQIQ", b"E", old_id, quantity, old_id)
        else:
            yield struct.pack(">c10xQ", b"D", old_id)


def make_packets(protocol: str, count: int, live: dict[int, Order]) -> list[bytes]:
    messages = list((pitch_messages if protocol == "pitch" else itch_messages)(count, live))
    batches = ((start + 1, messages[start : start + PER_PACKET]) for start in range(0, count, PER_PACKET))
    if protocol == "pitch":
        return [wire.block(1, sequence, batch) for sequence, batch in batches]
    return [mold.pack(b"BENCHMARK ", sequence, batch) for sequence, batch in batches]


def check(live: dict[int, Order], quotes: dict[str, AwayQuote]) -> None:
    sizes: Counter[tuple[str, bytes, int]] = Counter()
    for symbol, side, cents, quantity in live.values():
        sizes[symbol.decode(), side, cents * 100] += quantity
    expected = {}
    for (symbol, side, price), size in sorted(sizes.items(), key=lambda item: -abs(item[0][2] - 500_000)):
        if size >= 100:
            expected[symbol, side] = (price, size - size % 100)
    sides = {(symbol, b"B"): (quote.bid, quote.bid_size) for symbol, quote in quotes.items() if quote.bid_size}
    sides |= {(symbol, b"S"): (quote.ask, quote.ask_size) for symbol, quote in quotes.items() if quote.ask_size}
    if sides != expected:
        raise WrongAnswer("the consumer's quotes differ from the generator's orders")


async def consume(protocol: str, packets: list[bytes], quotes: Quotes) -> list[float]:
    """Returns the length of each turn of the loop, in seconds."""
    host, port = "127.0.0.1", free_port(socket.SOCK_DGRAM)
    direct = DirectConfig(protocol=protocol, a=f"{host}:{port}", max_latency_ms=0, max_silence_ms=0)
    listed = set(LISTED)
    feeds = AwayFeeds([AwayVenue(name="AWAY", direct=direct)], SipConfig(), listed.__contains__, quotes.submit)
    await feeds.start()
    tasks, turns = [asyncio.create_task(work()) for work in feeds.tasks().values()], []
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
        for start in range(0, len(packets), PACKETS_A_BURST):
            burst = packets[start : start + PACKETS_A_BURST]
            for packet in burst:
                sender.sendto(packet, (host, port))
            await time_turns(feeds, start + len(burst), quotes, turns)
    for task in tasks:
        task.cancel()
    await feeds.close()
    return turns


async def time_turns(feeds: AwayFeeds, packets: int, quotes: Quotes, turns: list[float]) -> None:
    """Turn the loop until the packets are read and the quotes have stopped."""
    deadline_s, quiet_turns = time.perf_counter() + 10, 0
    while quiet_turns < 2:
        before, began_s = quotes.count, time.perf_counter()
        await asyncio.sleep(0)
        turns.append(time.perf_counter() - began_s)
        all_read = feeds.status()["feeds"]["AWAY"]["lines"]["a"]["packets"] == packets
        quiet_turns = quiet_turns + 1 if all_read and quotes.count == before else 0
        if began_s > deadline_s:
            raise WrongAnswer("packets were lost on the loopback interface")


def run(scale: float) -> Result:
    structlog.configure(wrapper_class=structlog.make_filtering_bound_logger("warning"))
    result, count = Result(), int(MESSAGES * scale)
    for protocol in ("pitch", "itch"):
        live, quotes = {}, Quotes()
        packets = make_packets(protocol, count, live)
        gc.freeze()  # the generator's objects are not the consumer's to collect
        turns = uvloop.run(consume(protocol, packets, quotes))
        check(live, quotes.latest)
        rate = count / sum(turns)
        holds = {"Loop turn p99, ms": percentile(turns, 99) * 1000, "Longest, ms": max(turns) * 1000}
        result.rows.append({"Protocol": protocol.upper(), "Messages/s": rate, "Quotes": quotes.count, **holds})
        result.target(rate >= TARGET, f"{protocol.upper()}: at least {TARGET:,} messages a second")
    return result
