"""The work of `openbell feed listen`. Data goes to standard output, and remarks on it to standard error."""

import asyncio
import json
import signal
import sys
import time
from contextlib import closing, suppress
from itertools import zip_longest

from openbell.engine.prices import format_price
from openbell.engine.terms import SECOND_NS
from openbell.gateway.cli.feed import fail, note
from openbell.marketdata.book import Book, Depth, Rows
from openbell.marketdata.config import DirectConfig, FeedConfig
from openbell.marketdata.decode import pitch
from openbell.marketdata.decode.layout import Record
from openbell.marketdata.follower import Follower
from openbell.marketdata.recovery import Unit

REDRAW_S = 1.0
SILENCE_NS = 3 * SECOND_NS  # a live venue sends a heartbeat every second

_NAMES = {
    "0x20": "Time",
    "0x97": "UnitClear",
    "0x31": "TradingStatus",
    "0x29": "Delete",
    "0x2D": "EndOfSession",
    **dict.fromkeys(("0x21", "0x22", "0x2F"), "Add"),
    **dict.fromkeys(("0x23", "0x24"), "Executed"),
    **dict.fromkeys(("0x25", "0x26"), "Reduce"),
    **dict.fromkeys(("0x27", "0x28"), "Modify"),
    **dict.fromkeys(("0x2A", "0x2B", "0x30"), "Trade"),
}
_UNPRINTED = {"unit", "sequence", "length", "type", "time_offset", "flags", "participant_id", "customer_indicator"}
_STATES = {"T": "trading", "H": "halted", "A": "queuing", "Q": "quoting only", "S": "closed"}


def source_of(
    feed: FeedConfig,
    address: str | None,
    interface: str | None,
    gap_server: str | None,
    gap_channel: str | None,
    spin_server: str | None,
) -> DirectConfig:
    """The venue's feed as a consumer sees it, with the options laid over. A ValueError names the option."""
    gap_listen, spin_listen = ("" if text.endswith(":0") else text for text in (feed.gap_listen, feed.spin_listen))
    try:
        return DirectConfig(
            a=address or feed.equities,
            interface=interface or feed.interface,
            gap_server=gap_server or gap_listen,
            gap_channel=gap_channel or feed.gap_channel,
            spin_server=spin_server or spin_listen,
            session_sub_id=feed.session_sub_id,
            username=feed.username,
            password_env=feed.password_env,
        )
    except ValueError as error:
        key, _, cause = str(error).partition(":")
        raise ValueError(f"--{'address' if key == 'a' else key.replace('_', '-')}:{cause}") from None


def _plain(value: object) -> str:
    """Bytes from the wire must not reach a terminal as control characters."""
    return str(value).encode("unicode_escape").decode()


class Listener:
    def __init__(self, source: DirectConfig, book: bool, symbol: str | None, as_json: bool, count: int | None) -> None:
        self._source = source
        self._prints_book = book
        self._symbol = symbol
        self._as_json = as_json
        self._left = count
        self._follower = Follower("listen", source, self._on_settled, self._watch)
        self._done = asyncio.Event()
        self._said: dict[Unit, tuple[bool, int]] = {}
        self._started_ns = time.monotonic_ns()
        self._silent = False
        self._changed = False

    async def run(self, seconds: float | None) -> None:
        with closing(self._follower):
            try:
                self._follower.open("")
            except OSError as error:
                fail(str(error).removeprefix("a: "))
            for number in (signal.SIGINT, signal.SIGTERM):
                asyncio.get_running_loop().add_signal_handler(number, self._done.set)
            note(f"listening to {self._source.a} on interface {self._source.interface}")
            await self._follow(seconds)
        if self._follower.heard_ns is None:
            fail(f"nothing came from {self._source.a}; is the venue running, with this address and interface?")
        if self._prints_book:
            self._print_books()

    async def _follow(self, seconds: float | None) -> None:
        tasks = [asyncio.create_task(work()) for work in self._follower.tasks().values()]
        if self._prints_book and seconds is None and self._left is None:
            tasks.append(asyncio.create_task(self._redraw()))
        tasks.append(asyncio.create_task(self._wait()))
        await asyncio.wait(tasks, timeout=seconds, return_when=asyncio.FIRST_COMPLETED)
        for task in tasks:
            task.cancel()
        for task in tasks:
            with suppress(asyncio.CancelledError):
                await task

    async def _wait(self) -> None:
        await self._done.wait()

    async def _redraw(self) -> None:
        while True:
            await asyncio.sleep(REDRAW_S)
            if self._changed:
                self._changed = False
                self._print_books()

    def _watch(self, book: Book, packet: bytes, skip: int) -> None:
        self._changed = True
        if self._prints_book:
            self._count(packet[2] - skip)
            return
        added: set[int] = set()  # in this packet, which the book has yet to see
        for record in list(pitch.equities(packet))[skip:]:
            if not self._done.is_set() and self._concerns(record, book, added):
                print(json.dumps(record) if self._as_json else _describe(record))
                self._count(1)

    def _count(self, messages: int) -> None:
        if self._left is not None:
            self._left -= messages
            if self._left <= 0:
                self._done.set()

    def _concerns(self, record: Record, book: Book, added: set[int]) -> bool:
        if self._symbol is None or record["type"] == "0x97":
            return True
        order_id = record.get("order_id", -1)
        if "symbol" not in record:
            return order_id in added or (order_id in book.live and self._wanted(book.live[order_id].depth.symbol))
        if self._wanted(record["symbol"]) and "order_id" in record:
            added.add(order_id)
        return self._wanted(record["symbol"])

    def _wanted(self, symbol: str) -> bool:
        return self._symbol is None or symbol in (self._symbol, self._symbol.upper())

    def _on_settled(self, now_ns: int) -> bool:
        sys.stdout.flush()
        silent = now_ns - (self._follower.heard_ns or self._started_ns) > SILENCE_NS
        if silent and not self._silent:
            note(f"nothing has come from {self._source.a} for 3 seconds, not even a heartbeat")
        self._silent = silent
        for unit in self._follower.units.values():
            self._remark_on(unit)
        return False

    def _remark_on(self, unit: Unit) -> None:
        stream = unit.stream
        was_whole, lost = self._said.get(unit, (True, 0))
        if stream.paused:
            return
        self._said[unit] = (stream.whole, stream.lost)
        if stream.lost > lost:
            note(f"lost {stream.lost - lost} messages, so the book is partial: it holds only orders added since")
        elif was_whole and not stream.whole:
            advice = "" if self._source.spin_server else "; a spin server (spin_listen) gives the whole book"
            note(f"joined late, so the book is partial: it holds only orders added from now on{advice}")
        if stream.whole and (not was_whole or stream.lost > lost):
            note("the book is whole again")

    def _print_books(self) -> None:
        printed = False
        for unit in self._follower.units.values():
            stream = unit.stream
            whole = stream.whole and stream.end <= stream.expected
            for symbol, (bids, asks) in sorted(unit.book.all_orders().items()):
                if self._wanted(symbol):
                    render = _book_json if self._as_json else _book_text
                    print(render(unit.book.depths[symbol], bids, asks, whole, stream.expected - 1), flush=True)
                    printed = True
        if not printed:
            note(f"the feed has not mentioned {self._symbol or 'any symbol'} since we joined")


def _describe(record: Record) -> str:
    fields = " ".join(f"{key}={_plain(value)}" for key, value in record.items() if key not in _UNPRINTED)
    return f"{record['sequence'] or 'spin':>10}  {_NAMES.get(record['type'], record['type']):<13} {fields}".rstrip()


def _book_json(depth: Depth, bids: Rows, asks: Rows, whole: bool, sequence: int) -> str:
    sides = {
        side: [{"order_id": order_id, "price": format_price(price), "quantity": size} for order_id, price, size in rows]
        for side, rows in (("bids", bids), ("asks", asks))
    }
    return json.dumps({"symbol": depth.symbol, "status": depth.status, "whole": whole, "sequence": sequence, **sides})


def _book_text(depth: Depth, bids: Rows, asks: Rows, whole: bool, sequence: int) -> str:
    state = _STATES.get(depth.status, "in an unknown state")
    lines = [f"{_plain(depth.symbol)}  {state}, at message {sequence}{'' if whole else '  (PARTIAL BOOK)'}"]
    cells = [[f"{size:>10} @ {format_price(price):<12}" for _, price, size in rows] for rows in (bids, asks)]
    lines.append(f"{'bids':>10}{'':15} | {'asks':>10}" if bids or asks else "  no orders")
    lines += [f"{bid:25} | {ask}".rstrip() for bid, ask in zip_longest(*cells, fillvalue="")]
    return "\n".join(lines)
