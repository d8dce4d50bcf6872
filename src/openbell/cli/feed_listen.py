"""The work of `openbell feed listen`. Data goes to standard output, and remarks on it to standard error."""

import asyncio
import json
import signal
import socket
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress

from msgspec.structs import replace

from openbell.cli.errors import FAILED, fail, note
from openbell.cli.feed_text import book_json, book_text, describe, named
from openbell.engine.vocabulary import osi
from openbell.engine.vocabulary.terms import SECOND_NS, Feed
from openbell.marketdata.book import Book
from openbell.marketdata.config import DirectConfig, FeedConfig
from openbell.marketdata.decode import pitch
from openbell.marketdata.decode.layout import Record
from openbell.marketdata.follower import Follower
from openbell.marketdata.net import parse_address
from openbell.marketdata.pitch import wire
from openbell.marketdata.pitch.directory import Directory
from openbell.marketdata.pitch.reader import PitchBook
from openbell.marketdata.recovery import Unit

REDRAW_S = 1.0
SILENCE_NS = 3 * SECOND_NS  # a live venue sends a heartbeat every second
MAX_AUCTIONS = 10_000  # followed at once for --symbol; only lost Auction Cancels could leave so many

_DIALECTS = {Feed.EQUITIES: pitch.equities, Feed.OPTIONS: pitch.options, Feed.COMPLEX: pitch.complex_orders}
_OPTIONS = {"a": "address", "b": "address-b"}
_LISTINGS = (wire.SYMBOL_MAPPING, wire.DEFINITION)


def lines_of(
    config: FeedConfig, feed: Feed, address: str | None, address_b: str | None, interface: str | None
) -> DirectConfig:
    """The venue's feed as a consumer sees it, with the options laid over. A ValueError names the option."""
    with _naming_option():
        return DirectConfig(
            a=address or config.address(feed),
            b=address_b or ("" if address else config.b_address(feed)),
            interface=interface or config.interface,
            session_sub_id=config.session_sub_id,
            username=config.username,
            password_env=config.password_env,
        )


def with_recovery(
    lines: DirectConfig, config: FeedConfig, feed: Feed, gap: str | None, gap_channel: str | None, spin: str | None
) -> DirectConfig:
    """Where nothing names a server, the demo's are used if it is running them."""
    servers = {key: config.server_address(feed, key) for key in ("gap_listen", "spin_listen")}
    if not (config.has_servers(feed) or gap or spin):
        demo = FeedConfig(equities=lines.a, interface=lines.interface).demo_servers(Feed.EQUITIES)
        servers = demo if demo and _is_listening(demo["spin_listen"]) else servers
    known = {key: "" if address.endswith(":0") else address for key, address in servers.items()}
    with _naming_option():
        return replace(
            lines,
            gap_server=gap or known["gap_listen"],
            gap_channel=gap_channel or config.given(feed, "gap_channel"),
            spin_server=spin or known["spin_listen"],
        )


@contextmanager
def _naming_option() -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        key, _, cause = str(error).partition(":")
        raise ValueError(f"--{_OPTIONS.get(key, key.replace('_', '-'))}:{cause}") from None


def _is_listening(address: str) -> bool:
    with suppress(OSError), socket.create_connection(parse_address(address), timeout=1):
        return True
    return False


def shared_unit(config: FeedConfig, feed: Feed) -> int | None:
    """The feed's unit, if another feed goes to the same address."""
    shared = [config.address(other) for other in Feed].count(config.address(feed)) > 1
    return config.unit_of(feed) if shared else None


def _directory(book: Book) -> Directory:
    assert isinstance(book, PitchBook)
    return book.directory


class Listener:
    def __init__(
        self,
        source: DirectConfig,
        feed: Feed,
        unit: int | None,
        book: bool,
        symbol: str | None,
        as_json: bool,
        count: int | None,
    ) -> None:
        self._source = source
        self._feed = feed
        self._prints_book = book
        self._symbol = symbol
        self._spellings = {symbol, symbol.upper(), symbol.upper().replace(" ", "")} if symbol else set()
        self._auctions: set[int] = set()
        self._as_json = as_json
        self._left = count
        self._follower = Follower("listen", source, self._on_settled, self._watch, feed=feed, only_unit=unit)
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
                fail(str(error).removeprefix("a: ").removeprefix("b: "), FAILED)
            for number in (signal.SIGINT, signal.SIGTERM):
                asyncio.get_running_loop().add_signal_handler(number, self._done.set)
            lines = " and ".join(filter(None, (self._source.a, self._source.b)))
            note(f"listening to {lines} on interface {self._source.interface}")
            await self._follow(seconds)
        if self._follower.heard_ns is None:
            fail(f"nothing came from {self._source.a}; is the venue running, with this address and interface?", FAILED)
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
        if not self._prints_book:
            self._print_messages(book, packet, skip)
        elif wire.is_sequenced(packet):
            self._changed = True
            self._count(packet[2] - skip)
        else:
            for message in wire.split(packet):
                self._changed |= not _directory(book).holds(message)
                self._count(message[1] not in _LISTINGS)

    def _print_messages(self, book: Book, packet: bytes, skip: int) -> None:
        directory = _directory(book)
        added: set[int] = set()  # in this packet, which the book has yet to see
        for record, message in list(zip(_DIALECTS[self._feed](packet), wire.split(packet), strict=True))[skip:]:
            if not record["sequence"] and directory.holds(message):
                continue  # these repeat all day
            if self._feed is not Feed.EQUITIES:
                directory.read_message(message, 0)  # so that the rest of the packet can use the name
            if not self._done.is_set() and self._concerns(record, book, added):
                shown = named(record, directory)
                print(json.dumps(shown) if self._as_json else describe(shown))
                self._count(1)

    def _count(self, messages: int) -> None:
        if self._left is not None:
            self._left -= messages
            if self._left <= 0:
                self._done.set()

    def _concerns(self, record: Record, book: Book, added: set[int]) -> bool:
        if self._symbol is None or record["type"] in ("0x97", "0x2D"):
            return True
        if "symbol" not in record:
            return self._follows(record, book, added)
        if not self._wanted(record["symbol"], book):
            return False
        if "order_id" in record:
            added.add(record["order_id"])
        elif "auction_id" in record and len(self._auctions) < MAX_AUCTIONS:
            self._auctions.add(record["auction_id"])
        return True

    def _follows(self, record: Record, book: Book, added: set[int]) -> bool:
        """For the messages that name an order, an auction or a class, and no symbol."""
        if "auction_id" in record:
            followed = record["auction_id"] in self._auctions
            if record["type"] == "0xAE":
                self._auctions.discard(record["auction_id"])
            return followed
        if "underlying" in record:
            return any(record["underlying"] in (text, osi.root_of(text)) for text in self._spellings)
        order_id = record.get("order_id", -1)
        return order_id in added or (order_id in book.live and self._wanted(book.live[order_id].depth.symbol, book))

    def _wanted(self, symbol: str, book: Book) -> bool:
        """A series answers to its OSI symbol and its root too, and a strategy to those of its legs."""
        if self._symbol is None:
            return True
        directory = _directory(book)
        names = [leg for leg, _ in directory.legs(symbol)] or [directory.osi_symbol(symbol)]
        roots = [osi.root_of(name) for name in names if osi.is_series(name)]
        return not self._spellings.isdisjoint([symbol, *names, *roots])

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
            directory, render = _directory(unit.book), book_json if self._as_json else book_text
            books = [
                (symbol if self._feed is Feed.COMPLEX else directory.osi_symbol(symbol), symbol, sides)
                for symbol, sides in unit.book.all_orders().items()
                if self._wanted(symbol, unit.book)
            ]
            for name, symbol, (bids, asks) in sorted(books):
                depth = unit.book.depths[symbol]
                print(render(name, directory.legs(symbol), depth, bids, asks, whole, stream.expected - 1))
                printed = True
        sys.stdout.flush()
        if not printed:
            note(f"the feed has not mentioned {self._symbol or 'any symbol'} since we joined")
