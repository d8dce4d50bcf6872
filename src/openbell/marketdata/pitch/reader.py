# mypyc: compile
"""Builds one unit's book from equities PITCH."""

from typing import final

from librt.strings import read_u16_le, read_u32_le, read_u64_le
from mypy_extensions import i64

from openbell.engine.prices import CENT
from openbell.engine.terms import ROUND_LOT, SECOND_NS
from openbell.marketdata.book import Book, Depth
from openbell.marketdata.pitch import wire


def _u16(packet: bytes, at: i64) -> int:
    return int(read_u16_le(packet, at))


def _u32(packet: bytes, at: i64) -> int:
    return int(read_u32_le(packet, at))


def _u64(packet: bytes, at: i64) -> int:
    return int(read_u64_le(packet, at))


@final
class PitchBook(Book):
    def __init__(self, round_lot: int = ROUND_LOT) -> None:
        super().__init__(round_lot)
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
            self._add(
                packet, at, self.depth_at(packet, at + 17, 6), _u16(packet, at + 23) * CENT, _u16(packet, at + 15)
            )
        elif kind == wire.DELETE:
            self.resize(_u64(packet, at + 6), 0)
        elif kind == wire.MODIFY_SHORT:
            self._modify(packet, at, _u16(packet, at + 16) * CENT, _u16(packet, at + 14), packet[at + 18])
        elif kind == wire.EXECUTED or kind == wire.REDUCE_LONG:
            self.reduce(_u64(packet, at + 6), _u32(packet, at + 14))
        elif kind == wire.REDUCE_SHORT:
            self.reduce(_u64(packet, at + 6), _u16(packet, at + 14))
        elif kind == wire.ADD_LONG:
            self._add(packet, at, self.depth_at(packet, at + 19, 6), _u64(packet, at + 25), _u32(packet, at + 15))
        elif kind == wire.ADD_EXPANDED:
            self._add(packet, at, self.depth_at(packet, at + 19, 8), _u64(packet, at + 27), _u32(packet, at + 15))
        elif kind == wire.MODIFY_LONG:
            self._modify(packet, at, _u64(packet, at + 18), _u32(packet, at + 14), packet[at + 26])
        elif kind == wire.EXECUTED_AT_PRICE:
            self.resize(_u64(packet, at + 6), _u32(packet, at + 18))
        elif kind == wire.TRADING_STATUS:
            self._set_status(self.depth_at(packet, at + 6, 8), packet[at + 14], packet[at + 15])
        elif kind == wire.UNIT_CLEAR:
            self.clear()
        elif kind == wire.END_OF_SESSION:
            self.end()
        else:
            return False
        return True

    def _add(self, packet: bytes, at: i64, depth: Depth, price: int, quantity: int) -> None:
        side: i64 = packet[at + 14]
        if side == wire.BUY or side == wire.SELL:
            self.add(_u64(packet, at + 6), depth, side == wire.BUY, price, quantity)
        else:
            self.dropped += 1

    def _modify(self, packet: bytes, at: i64, price: int, quantity: int, flags: int) -> None:
        order_id = _u64(packet, at + 6)
        self.replace(order_id, order_id, price, quantity, flags & wire.KEEPS_PRIORITY != 0)

    def _set_status(self, depth: Depth, status: int, reg_sho_action: int) -> None:
        depth.status = chr(status)
        depth.short_sale_restricted = reg_sho_action == ord("1")
        self.touch(depth)
