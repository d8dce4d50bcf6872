# mypyc: compile
"""Turns the engine's public events into PITCH datagrams, in the equities layouts."""

from typing import Final, final

from librt.strings import BytesWriter, write_u16_le, write_u32_le, write_u64_le
from mypy_extensions import i64

from openbell.engine.prices import CENT
from openbell.engine.tape import (
    HiddenTraded,
    OrderExecuted,
    OrderModified,
    OrderReduced,
    OrderRemoved,
    OrderShown,
    StatusChanged,
    TapeEvent,
)
from openbell.engine.terms import SECOND_NS, TradingState
from openbell.marketdata.eastern import second_of_day
from openbell.marketdata.frame import LAST_SEQUENCE
from openbell.marketdata.pitch import wire

_STATUS: Final = {
    TradingState.QUEUING: "A",
    TradingState.OPEN: "T",
    TradingState.HALTED: "H",
    TradingState.CLOSED: "S",
}
_MAX_SHORT: Final = 0xFFFF


def _fits_short(quantity: int, price: int) -> bool:
    return quantity <= _MAX_SHORT and price <= _MAX_SHORT * CENT and price % CENT == 0


@final
class PitchEncoder:
    """A `next_sequence` of zero makes unsequenced blocks, as a spin needs."""

    def __init__(self, unit: int, next_sequence: int, mtu: int) -> None:
        self.next_sequence = next_sequence
        self._unit = unit
        self._room: i64 = mtu - wire.IP_AND_UDP_BYTES - wire.HEADER_BYTES
        self._body = BytesWriter()
        self._count = 0
        self._first_sequence = next_sequence
        self._packets: list[bytes] = []
        self._second_ns = -SECOND_NS  # when the second of the latest Time message began
        self._offset_ns = 0
        self._symbols: dict[str, bytes] = {}

    def add(self, event: TapeEvent, time_ns: int) -> None:
        self._set_time(time_ns)
        if isinstance(event, OrderShown):
            self.show(event.listing.feed_symbol, event.feed_id, event.buy, event.quantity, event.price)
        elif isinstance(event, OrderRemoved):
            self._begin_order(14, wire.DELETE, event.feed_id)
        elif isinstance(event, OrderExecuted):
            self._execute(event)
        elif isinstance(event, OrderModified):
            self._modify(event)
        elif isinstance(event, OrderReduced):
            self._reduce(event)
        elif isinstance(event, HiddenTraded):
            self._trade(event)
        elif isinstance(event, StatusChanged):
            self.status(event.listing.feed_symbol, _STATUS[event.state], event.short_sale_restricted)
        else:
            raise TypeError(f"PITCH has no message for {type(event).__name__}")

    def clear(self, time_ns: int) -> None:
        """Unit Clear, in a new packet with a Time, so that a listener needs nothing that came before."""
        self._finish_packet()
        self._second_ns = -SECOND_NS
        self._set_time(time_ns)
        self._begin_timed(6, wire.UNIT_CLEAR)

    def take(self) -> list[bytes]:
        self._finish_packet()
        packets = self._packets
        self._packets = []
        return packets

    def time(self, seconds_since_midnight: int, offset_ns: int) -> None:
        self._begin(6, wire.TIME)
        write_u32_le(self._body, seconds_since_midnight)
        self._offset_ns = offset_ns

    def show(self, symbol: str, feed_id: int, buy: bool, quantity: int, price: int) -> None:
        padded = self._padded(symbol)
        short = len(padded) == 6 and _fits_short(quantity, price)
        if len(padded) == 8:
            self._begin_order(41, wire.ADD_EXPANDED, feed_id)
        elif short:
            self._begin_order(26, wire.ADD_SHORT, feed_id)
        else:
            self._begin_order(34, wire.ADD_LONG, feed_id)
        self._body.append(wire.BUY if buy else wire.SELL)
        self._terms(short, quantity, padded, price)
        self._body.append(wire.DISPLAYED)
        if len(padded) == 8:
            self._body.write(b"     ")  # no participant ID or customer indicator

    def status(self, symbol: str, trading_status: str, short_sale_restricted: bool) -> None:
        padded = self._padded(symbol).ljust(8)
        self._begin_timed(18, wire.TRADING_STATUS)
        self._body.write(padded + trading_status.encode("latin-1") + (b"1  " if short_sale_restricted else b"0  "))

    def _execute(self, event: OrderExecuted) -> None:
        if event.price == event.display_price:
            self._begin_order(26, wire.EXECUTED, event.feed_id)
            write_u32_le(self._body, event.quantity)
            write_u64_le(self._body, event.trade_id)
        else:
            self._begin_order(38, wire.EXECUTED_AT_PRICE, event.feed_id)
            write_u32_le(self._body, event.quantity)
            write_u32_le(self._body, event.remaining)
            write_u64_le(self._body, event.trade_id)
            write_u64_le(self._body, event.price)

    def _modify(self, event: OrderModified) -> None:
        short = _fits_short(event.quantity, event.price)
        self._begin_order(19 if short else 27, wire.MODIFY_SHORT if short else wire.MODIFY_LONG, event.feed_id)
        self._terms(short, event.quantity, b"", event.price)
        self._body.append(wire.DISPLAYED)

    def _reduce(self, event: OrderReduced) -> None:
        if event.quantity <= _MAX_SHORT:
            self._begin_order(16, wire.REDUCE_SHORT, event.feed_id)
            write_u16_le(self._body, event.quantity)
        else:
            self._begin_order(18, wire.REDUCE_LONG, event.feed_id)
            write_u32_le(self._body, event.quantity)

    def _trade(self, event: HiddenTraded) -> None:
        padded = self._padded(event.listing.feed_symbol)
        short = len(padded) == 6 and _fits_short(event.quantity, event.price)
        if len(padded) == 8:
            self._begin_order(43, wire.TRADE_EXPANDED, event.feed_id)
        elif short:
            self._begin_order(33, wire.TRADE_SHORT, event.feed_id)
        else:
            self._begin_order(41, wire.TRADE_LONG, event.feed_id)
        self._body.append(wire.BUY)  # always, so that the hidden side stays hidden
        self._terms(short, event.quantity, padded, event.price)
        write_u64_le(self._body, event.trade_id)

    def _terms(self, short: bool, quantity: int, symbol: bytes, price: int) -> None:
        if short:
            write_u16_le(self._body, quantity)
            self._body.write(symbol)
            write_u16_le(self._body, price // CENT)
        else:
            write_u32_le(self._body, quantity)
            self._body.write(symbol)
            write_u64_le(self._body, price)

    def _padded(self, symbol: str) -> bytes:
        padded = self._symbols.get(symbol)
        if padded is None:
            if len(symbol) > 8:
                raise ValueError(f"{symbol!r} is longer than the 8 characters that PITCH carries")
            padded = self._symbols[symbol] = symbol.encode("latin-1").ljust(6 if len(symbol) <= 6 else 8)
        return padded

    def _set_time(self, time_ns: int) -> None:
        self._offset_ns = time_ns - self._second_ns
        if not 0 <= self._offset_ns < SECOND_NS:
            self._second_ns = time_ns - time_ns % SECOND_NS
            self.time(second_of_day(time_ns // SECOND_NS), time_ns % SECOND_NS)

    def _begin_order(self, length: i64, kind: i64, feed_id: int) -> None:
        self._begin_timed(length, kind)
        write_u64_le(self._body, feed_id)

    def _begin_timed(self, length: i64, kind: i64) -> None:
        self._begin(length, kind)
        write_u32_le(self._body, self._offset_ns)

    def _begin(self, length: i64, kind: i64) -> None:
        if len(self._body) + length > self._room or self._count == wire.MAX_COUNT:
            self._finish_packet()
        if self._count == 0:
            self._first_sequence = self.next_sequence
        self._count += 1
        if self.next_sequence:
            self.next_sequence = 1 if self.next_sequence == LAST_SEQUENCE else self.next_sequence + 1
        self._body.append(length)
        self._body.append(kind)

    def _finish_packet(self) -> None:
        if self._count == 0:
            return
        packet = BytesWriter()
        write_u16_le(packet, wire.HEADER_BYTES + len(self._body))
        packet.append(self._count)
        packet.append(self._unit)
        write_u32_le(packet, self._first_sequence)
        packet.write(self._body.getvalue())
        self._packets.append(packet.getvalue())
        self._body.truncate(0)
        self._count = 0
