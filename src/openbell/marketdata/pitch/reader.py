# mypyc: compile
"""Builds one unit's book from PITCH."""

from collections.abc import Callable
from typing import final

from librt.strings import read_i16_le, read_i64_le, read_u16_le, read_u32_le, read_u64_le
from mypy_extensions import i64

from openbell.engine.vocabulary.prices import CENT
from openbell.engine.vocabulary.terms import ROUND_LOT, SECOND_NS, Feed
from openbell.marketdata.book import Book, Depth, Rows, no_round_lot
from openbell.marketdata.pitch import wire
from openbell.marketdata.pitch.directory import MAX_INSTRUMENTS, Directory


def _u16(packet: bytes, at: i64) -> int:
    return int(read_u16_le(packet, at))


def _u32(packet: bytes, at: i64) -> int:
    return int(read_u32_le(packet, at))


def _u64(packet: bytes, at: i64) -> int:
    return int(read_u64_le(packet, at))


@final
class PitchBook(Book):
    """`depths` and `all_orders` go by feed symbol, which `directory` translates."""

    def __init__(
        self, round_lot: int = ROUND_LOT, feed: Feed = Feed.EQUITIES, round_lot_of: Callable[[str], int] = no_round_lot
    ) -> None:
        super().__init__(round_lot, round_lot_of)
        self.directory = Directory()
        self._equities = feed is Feed.EQUITIES
        self._complex = feed is Feed.COMPLEX
        self._second_ns = -1
        if not self._equities:
            self.max_symbols = MAX_INSTRUMENTS

    def orders(self, symbol: str) -> tuple[Rows, Rows]:
        """A series may be named by its OSI symbol, without the padding."""
        return super().orders(self.directory.feed_symbol(symbol))

    def start_day(self) -> None:
        super().start_day()
        self._second_ns = -1

    def apply_packet(self, packet: bytes) -> None:
        """Apply every message, whatever its sequence number. Raises Malformed, having changed nothing."""
        wire.frame(packet)
        self.apply(packet, 0)

    def apply(self, packet: bytes, skip: int) -> None:
        at: i64 = wire.HEADER_BYTES
        timed_at: i64 = 0
        for index in range(packet[2]):
            if index >= skip:
                if packet[at + 1] == wire.TIME:
                    self.time_of_day_ns = self._second_ns = _u32(packet, at + 2) * SECOND_NS
                    timed_at = 0
                elif self._apply_message(packet, at):
                    timed_at = at
            at += packet[at]
        if timed_at and self._second_ns >= 0:
            self.time_of_day_ns = self._second_ns + _u32(packet, timed_at + 2)

    def _apply_message(self, packet: bytes, at: i64) -> bool:
        """Returns whether the message is one that a book reads."""
        kind: i64 = packet[at + 1]
        if kind == wire.ADD_SHORT:
            self._add(packet, at, self.depth_at(packet, at + 17, 6), self._p16(packet, at + 23), _u16(packet, at + 15))
        elif kind == wire.DELETE:
            self.resize(_u64(packet, at + 6), 0)
        elif kind == wire.MODIFY_SHORT:
            self._modify(packet, at, self._p16(packet, at + 16), _u16(packet, at + 14), packet[at + 18])
        elif kind == wire.EXECUTED or kind == wire.REDUCE_LONG:
            self.reduce(_u64(packet, at + 6), _u32(packet, at + 14))
        elif kind == wire.REDUCE_SHORT:
            self.reduce(_u64(packet, at + 6), _u16(packet, at + 14))
        elif kind == wire.ADD_LONG:
            self._add(packet, at, self.depth_at(packet, at + 19, 6), self._p64(packet, at + 25), _u32(packet, at + 15))
        elif kind == wire.ADD_EXPANDED:
            self._add(packet, at, self.depth_at(packet, at + 19, 8), self._p64(packet, at + 27), _u32(packet, at + 15))
        elif kind == wire.MODIFY_LONG:
            self._modify(packet, at, self._p64(packet, at + 18), _u32(packet, at + 14), packet[at + 26])
        elif kind == wire.EXECUTED_AT_PRICE:
            self.resize(_u64(packet, at + 6), _u32(packet, at + 18))
        elif kind == wire.TRADING_STATUS:
            self._set_status(packet, at)
        elif kind == wire.UNIT_CLEAR:
            self.clear()
        elif kind == wire.END_OF_SESSION:
            self.end()
        else:
            if not self._equities:
                self._read_listing(packet, at)
            return False
        return True

    def _p16(self, packet: bytes, at: i64) -> int:
        return (int(read_i16_le(packet, at)) if self._complex else _u16(packet, at)) * CENT

    def _p64(self, packet: bytes, at: i64) -> int:
        return int(read_i64_le(packet, at)) if self._complex else _u64(packet, at)

    def _read_listing(self, packet: bytes, at: i64) -> None:
        self.directory.read_message(packet, at)
        if packet[at + 1] == wire.DELISTED and packet[at] == wire.NOTICE_BYTES and wire.is_notice(packet):
            is_strategy = packet[at + 2] == wire.DEFINITION
            if is_strategy == self._complex:  # otherwise it is only a leg
                self.forget(packet[at + 3 : at + wire.NOTICE_BYTES])

    def _add(self, packet: bytes, at: i64, depth: Depth, price: int, quantity: int) -> None:
        side: i64 = packet[at + 14]
        if side == wire.BUY or side == wire.SELL:
            self.add(_u64(packet, at + 6), depth, side == wire.BUY, price, quantity)
        else:
            self.dropped += 1

    def _modify(self, packet: bytes, at: i64, price: int, quantity: int, flags: int) -> None:
        order_id = _u64(packet, at + 6)
        keeps_priority = flags & wire.KEEPS_PRIORITY != 0 and not self._complex
        self.replace(order_id, order_id, price, quantity, keeps_priority, flags & wire.DISPLAYED != 0 or self._complex)

    def _set_status(self, packet: bytes, at: i64) -> None:
        depth = self.depth_at(packet, at + 6, 8 if self._equities else 6)
        depth.status, depth.status_in_doubt = chr(packet[at + 14]), False
        if self._equities:
            depth.short_sale_restricted = packet[at + 15] == ord("1")
        elif packet[at] > 16:
            depth.global_status = chr(packet[at + 16])
        self.touch(depth)
