# mypyc: compile
"""Cboe's Multicast PITCH for equities. Each unit has a clock of its own."""

from typing import Final, final

from librt.strings import read_u16_le, read_u32_le, read_u64_le
from mypy_extensions import i64

from openbell.engine.replay import rows as row
from openbell.engine.vocabulary.prices import CENT
from openbell.engine.vocabulary.terms import SECOND_NS
from openbell.marketdata.frame import text_at
from openbell.marketdata.pitch import wire
from openbell.replay.sink import UNWANTED, Sink, clock_text

# An add and a trade start with the same fields.
_SHORT: Final = (wire.ADD_SHORT, wire.TRADE_SHORT)
_EXPANDED: Final = (wire.ADD_EXPANDED, wire.TRADE_EXPANDED)
# What is read here beyond what `wire.frame` makes sure of.
_NEEDED: Final = {wire.TRADE_SHORT: 25, wire.TRADE_LONG: 33, wire.TRADE_EXPANDED: 35, wire.EXECUTED_AT_PRICE: 38}
_HALTS: Final = {"T": row.OFF, "H": row.ON, "Q": row.ON, "S": row.ON}


def _u16(packet: bytes, at: i64) -> int:
    return int(read_u16_le(packet, at))


def _u32(packet: bytes, at: i64) -> int:
    return int(read_u32_le(packet, at))


def _u64(packet: bytes, at: i64) -> int:
    return int(read_u64_le(packet, at))


@final
class PitchReader:
    def __init__(self, sink: Sink) -> None:
        self._sink = sink
        self._seconds: dict[int, int] = {}  # by unit: its latest Time message, as nanoseconds after midnight
        self._stocks: dict[int, set[int]] = {}  # by unit
        self._sizes: dict[int, int] = {}  # of the chosen stocks' live orders, since only an add names its stock

    def read_packet(self, packet: bytes, skip: int, captured_ns: int) -> None:
        """One whose framing has been checked. Raises ValueError."""
        unit = packet[3]
        at: i64 = wire.HEADER_BYTES
        for index in range(packet[2]):
            if index >= skip:
                self._read(packet, at, unit, captured_ns)
            at += packet[at]

    def _read(self, packet: bytes, at: i64, unit: int, captured_ns: int) -> None:
        sink, kind = self._sink, packet[at + 1]
        if packet[at] < _NEEDED.get(kind, 0):
            raise ValueError(f"{packet[at]} bytes are too few for a PITCH message of type {kind:#04x}")
        if kind == wire.TIME:
            self._set_second(unit, _u32(packet, at + 2) * SECOND_NS)
        elif kind in (wire.SYMBOL_MAPPING, wire.DEFINITION, wire.AUCTION_UPDATE, wire.AUCTION_NOTIFICATION):
            raise ValueError("it is from an options feed, and only stocks are replayed; --port picks one feed out")
        elif wire.ADD_LONG <= kind <= wire.TRADE_SHORT or wire.ADD_EXPANDED <= kind <= wire.TRADING_STATUS:
            self._set_time(unit, _u32(packet, at + 2), captured_ns)
            if kind == wire.TRADING_STATUS:
                self._status(packet, at)
            elif wire.EXECUTED <= kind <= wire.DELETE:
                self._change(packet, at, kind)
            else:
                self._add_or_trade(packet, at, kind, unit)
        elif kind == wire.UNIT_CLEAR:
            self._set_time(unit, _u32(packet, at + 2), captured_ns)
            for stock in sorted(self._stocks.get(unit, set())):
                sink.put(row.CLEAR, stock, 0, 0, 0, 0, 0)
        else:
            sink.other_messages += 1

    def _set_second(self, unit: int, second_ns: int) -> None:
        before_ns = self._seconds.get(unit, 0)
        if second_ns >= 86_400 * SECOND_NS:
            raise ValueError(f"its time, {clock_text(second_ns)}, is not a time of day")
        if second_ns < before_ns:
            times = f"its time is {clock_text(second_ns)}, and the one before had {clock_text(before_ns)}"
            raise ValueError(f"it is out of order: {times}")
        self._seconds[unit] = second_ns
        self._sink.other_messages += 1

    def _set_time(self, unit: int, offset_ns: int, captured_ns: int) -> None:
        """Until a unit tells the second, it is the one that puts the message nearest to when it was captured."""
        sink, second_ns = self._sink, self._seconds.get(unit)
        if second_ns is None:
            second_ns = (captured_ns - offset_ns + SECOND_NS // 2) // SECOND_NS * SECOND_NS
        sink.move_towards(sink.midnight_ns + second_ns + offset_ns)

    def _add_or_trade(self, packet: bytes, at: i64, kind: int, unit: int) -> None:
        sink = self._sink
        if kind in _SHORT:
            shares, symbol, price = _u16(packet, at + 15), text_at(packet, at + 17, 6), _u16(packet, at + 23) * CENT
        else:
            width: i64 = 8 if kind in _EXPANDED else 6
            shares, symbol, price = (
                _u32(packet, at + 15),
                text_at(packet, at + 19, width),
                _u64(packet, at + 19 + width),
            )
        stock, side = sink.stock(symbol), packet[at + 14]
        if stock == UNWANTED:
            sink.other_stocks += 1
        elif kind in (wire.TRADE_SHORT, wire.TRADE_LONG, wire.TRADE_EXPANDED):
            sink.put_priced(row.HIDDEN, stock, 0, 0, shares, price, 0)
        elif side != wire.BUY and side != wire.SELL:
            raise ValueError(f"an order's side is {chr(side)!a}, and not B or S")
        else:
            order = _u64(packet, at + 6)
            sink.put_priced(row.ADD, stock, order, row.BUY if side == wire.BUY else row.SELL, shares, price, 0)
            self._stocks.setdefault(unit, set()).add(stock)
            self._resize(order, shares)

    def _change(self, packet: bytes, at: i64, kind: int) -> None:
        sink, order = self._sink, _u64(packet, at + 6)
        size = self._sizes.get(order, 0)
        if sink.is_choosy and not size:
            sink.other_stocks += 1
            return
        is_short = kind == wire.REDUCE_SHORT or kind == wire.MODIFY_SHORT
        shares = size if kind == wire.DELETE else _u16(packet, at + 14) if is_short else _u32(packet, at + 14)
        left = size - shares
        if kind == wire.DELETE:
            sink.put(row.DELETE, 0, order, 0, 0, 0, 0)
        elif kind == wire.EXECUTED_AT_PRICE:
            left = _u32(packet, at + 18)
            sink.put_priced(row.EXECUTE_LEAVING, 0, order, 0, shares, _u64(packet, at + 30), left)
        elif kind == wire.MODIFY_SHORT or kind == wire.MODIFY_LONG:
            left, price = shares, _u16(packet, at + 16) * CENT if is_short else _u64(packet, at + 18)
            keeps_place = packet[at + (18 if is_short else 26)] & wire.KEEPS_PRIORITY
            sink.put_priced(row.AMEND if keeps_place else row.REPLACE, 0, order, 0, shares, price, order)
        else:
            sink.put(row.EXECUTE if kind == wire.EXECUTED else row.REDUCE, 0, order, 0, shares, 0, 0)
        self._resize(order, left)

    def _resize(self, order: int, size: int) -> None:
        if self._sink.is_choosy and size > 0:
            self._sizes[order] = size
        else:
            self._sizes.pop(order, 0)

    def _status(self, packet: bytes, at: i64) -> None:
        stock = self._sink.stock(text_at(packet, at + 6, 8))
        if stock == UNWANTED:
            self._sink.other_stocks += 1
        else:
            restriction = row.ON if packet[at + 15] == ord("1") else row.OFF
            self._sink.put(row.STATUS, stock, 0, 0, _HALTS.get(chr(packet[at + 14]), 0), 0, restriction)
