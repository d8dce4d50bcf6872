"""Follows an order-by-order feed, PITCH or ITCH: its lines, its books, and their recovery."""

from collections.abc import Callable, Coroutine
from dataclasses import dataclass
from functools import partial

from openbell.engine.vocabulary.terms import Feed
from openbell.marketdata import itch, mold
from openbell.marketdata.book import Book, no_round_lot
from openbell.marketdata.config import DirectConfig
from openbell.marketdata.frame import Frame
from openbell.marketdata.net import open_receiver, open_sender
from openbell.marketdata.pitch import wire
from openbell.marketdata.pitch.clients import GapClient
from openbell.marketdata.pitch.reader import PitchBook
from openbell.marketdata.receiver import IDLE_S, MS_NS, SOON_S, Line, Receiver
from openbell.marketdata.recovery import Recovery, Unit
from openbell.marketdata.stream import REPLAY, Stream

Tasks = dict[str, Callable[[], Coroutine[None, None, None]]]


@dataclass(frozen=True)
class _Protocol:
    frame: Callable[[bytes], Frame]
    split: Callable[[bytes], list[bytes]]
    wraps: bool  # its sequence numbers have 32 bits
    has_gap_proxy: bool  # gaps are asked for over TCP and filled on a channel; otherwise by MoldUDP64 requests


_PROTOCOLS = {
    "pitch": _Protocol(wire.frame, wire.split, wraps=True, has_gap_proxy=True),
    "itch": _Protocol(itch.frame, mold.split, wraps=False, has_gap_proxy=False),
}


class Follower:
    """`on_settled(now_ns)` runs after each slice of packets, and returns whether it has more to do.

    `watch(book, packet, skip)` sees each packet just before its book does. Given `only_unit`, it ignores the rest.
    """

    def __init__(
        self,
        name: str,
        config: DirectConfig,
        on_settled: Callable[[int], bool],
        watch: Callable[[Book, bytes, int], None] | None = None,
        market_code: str = "",
        feed: Feed = Feed.EQUITIES,
        only_unit: int | None = None,
        round_lot_of: Callable[[str], int] = no_round_lot,
    ) -> None:
        self.units: dict[int, Unit] = {}
        self.heard_ns: int | None = None
        self.latest: Book | None = None  # where a packet was last applied on arrival, until a heartbeat follows it
        self.patience_ns = config.max_gap_ms * MS_NS  # with a gap, when there is no server to ask
        self.receiver = Receiver(name, self.settle)
        self.recovery = Recovery(name, config, self._request, self.receiver.wake)
        self._name = name
        self._config = config
        self._on_settled = on_settled
        self._watch = watch
        self._market_code = market_code
        self._feed = feed
        self._only_unit = only_unit
        self._round_lot_of = round_lot_of
        self._has_definitions = feed is not Feed.EQUITIES
        self._protocol = _PROTOCOLS[config.protocol]
        self._frame = self._protocol.frame
        self._recovers = bool(config.gap_server or config.spin_server)
        self._gap_client = GapClient(config)

    def open(self, key: str) -> None:
        """Raises OSError, whose message starts with `key` and the setting at fault."""
        config, lines = self._config, self.receiver.lines
        config.password()
        for index, (name, address) in enumerate((("a", config.a), ("b", config.b))):
            if address:
                sock = open_receiver(key + name, address, config.interface)
                lines.append(Line(name, address, sock, partial(self.take, index)))
        if config.gap_server and self._protocol.has_gap_proxy:
            sock = open_receiver(key + "gap_channel", config.gap_address(), config.interface)
            lines.append(Line("gap", config.gap_address(), sock, partial(self.take, REPLAY)))
        elif config.gap_server:
            sock = open_sender(key + "gap_server", config.gap_server, config.interface, 0)
            lines.append(Line("gap", config.gap_server, sock, partial(self.take, REPLAY)))

    def tasks(self) -> Tasks:
        recovery: Tasks = {f"{self._name} recovery": self.recovery.run} if self._recovers else {}
        return {f"{self._name} feed": self.receiver.run, **recovery}

    def close(self) -> None:
        self.receiver.close()
        self._gap_client.close()

    def take(self, line: int, packet: bytes, now_ns: int) -> None:
        frame = self._frame(packet)
        if self._only_unit is not None and frame.unit != self._only_unit:
            return
        if line != REPLAY:
            self.heard_ns = now_ns
        unit = self.units.get(frame.unit)
        if (frame.sequence == 0 and not (frame.count and self._has_definitions)) or (unit is None and line == REPLAY):
            return
        if unit is None:
            unit = self.units[frame.unit] = self._new_unit(frame.unit)
        if frame.sequence == 0:
            unit.apply(packet, 0)
        elif unit.stream.offer(frame, line, now_ns) and line != REPLAY:
            self.latest = unit.book
        elif frame.count == 0:
            self.latest = None

    def settle(self, now_ns: int) -> float:
        wait_s = IDLE_S
        for unit in self.units.values():
            stream = unit.stream
            if stream.advance(now_ns, self._config.max_gap_ms * MS_NS):
                wait_s = 0
            elif self._recovers:
                self.recovery.consider(unit)
            elif stream.broken and (stream.expected == 1 or stream.stalled_ns(now_ns) >= self.patience_ns):
                stream.give_up()
                wait_s = 0
            if stream.end > stream.expected:
                wait_s = min(wait_s, SOON_S)
            elif stream.is_finished():
                unit.book.end()
        return 0 if self._on_settled(now_ns) else wait_s

    def _new_unit(self, number: int) -> Unit:
        book = self._new_book()
        apply: Callable[[bytes, int], None] = book.apply
        if self._watch is not None:
            apply = partial(_watch_and_apply, self._watch, book)
        # After a loss any order may be stale, so the book restarts empty: it may then lack orders, but invents none.
        lines, protocol = 2 if self._config.b else 1, self._protocol
        stream = Stream(lines, protocol.wraps, apply, book.discard, book.start_day, book.is_ended, protocol.split)
        return Unit(number, book, stream, apply, self._has_definitions)

    def _new_book(self) -> Book:
        if self._config.protocol == "itch":
            return itch.ItchBook(self._config.round_lot, self._market_code, self._round_lot_of)
        return PitchBook(self._config.round_lot, self._feed, self._round_lot_of)

    async def _request(self, unit: Unit, ranges: list[tuple[int, int]]) -> None:
        if self._protocol.has_gap_proxy:
            await self._gap_client.request(unit.number, ranges)
        else:
            for position, count in ranges:
                self.receiver.lines[-1].sock.send(mold.header(unit.stream.session, position, count))


def _watch_and_apply(watch: Callable[[Book, bytes, int], None], book: Book, packet: bytes, skip: int) -> None:
    watch(book, packet, skip)
    book.apply(packet, skip)
