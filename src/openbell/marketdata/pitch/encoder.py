# mypyc: compile
"""Turns the engine's public events into PITCH datagrams, in the layouts of one feed."""

import struct
from typing import Final, final

from librt.strings import write_i64_le, write_u16_le, write_u32_le, write_u64_le
from mypy_extensions import i64

from openbell.engine.vocabulary.prices import CENT
from openbell.engine.vocabulary.tape import (
    AuctionEnded,
    AuctionStarted,
    AuctionTraded,
    Delisted,
    HiddenTraded,
    Opened,
    OpeningUpdated,
    OrderExecuted,
    OrderModified,
    OrderReduced,
    OrderRemoved,
    OrderShown,
    SeriesListed,
    StatusChanged,
    StrategyListed,
    TapeEvent,
    TradeBroken,
    WidthChanged,
)
from openbell.engine.vocabulary.terms import SECOND_NS, Feed, Listing, TradeKind, TradingState
from openbell.marketdata.eastern import second_of_day
from openbell.marketdata.pitch import options, wire
from openbell.marketdata.pitch.catalog import Catalog
from openbell.marketdata.pitch.packer import Packer

_STATUS: Final = {
    TradingState.QUEUING: "A",
    TradingState.OPEN: "T",
    TradingState.HALTED: "H",
    TradingState.CLOSED: "S",
}
_MAX_SHORT: Final = 0xFFFF


@final
class PitchEncoder:
    """A `next_sequence` of zero makes unsequenced blocks, as a spin needs."""

    def __init__(self, unit: int, next_sequence: int, mtu: int, feed: Feed = Feed.EQUITIES) -> None:
        self._packer = Packer(unit, next_sequence, mtu)
        self._body = self._packer.body
        self._catalog = Catalog(unit, mtu)
        self._equities = feed is Feed.EQUITIES
        self._complex = feed is Feed.COMPLEX
        self._condition_bytes: i64 = 0 if self._equities else 1
        self._flags: i64 = 0 if self._complex else wire.DISPLAYED
        self._lowest_short = -0x8000 * CENT if self._complex else 0
        self._highest_short = self._lowest_short + _MAX_SHORT * CENT
        self._second_ns = -SECOND_NS  # when the second of the latest Time message began
        self._offset_ns = 0
        self._symbols: dict[str, bytes] = {}

    @property
    def next_sequence(self) -> int:
        return self._packer.next_sequence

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
            self._change_status(event)
        elif isinstance(event, TradeBroken):
            self._begin_order(14, wire.TRADE_BREAK, event.trade_id)
        elif self._equities:
            raise TypeError(f"the equities feed has no message for {type(event).__name__}")
        else:
            self._add_options_event(event)

    def clear(self, time_ns: int) -> None:
        """Unit Clear, in a new packet with a Time, so that a listener needs nothing that came before."""
        self._packer.finish_packet()
        self._catalog.clear()
        self._second_ns = -SECOND_NS
        self._set_time(time_ns)
        self._begin_timed(6, wire.UNIT_CLEAR)

    def take(self) -> list[bytes]:
        """The packets for a Publisher. Some may be unsequenced, and after a delisting the last are notices."""
        packets = self._packer.take()
        return packets if self._equities else self._catalog.around(packets)

    def time(self, seconds_since_midnight: int, offset_ns: int) -> None:
        self._packer.begin(6, wire.TIME)
        write_u32_le(self._body, seconds_since_midnight)
        self._offset_ns = offset_ns

    def show(self, symbol: str, feed_id: int, buy: bool, quantity: int, price: int) -> None:
        padded = self._padded(symbol)
        short = len(padded) == 6 and self._fits_short(quantity, price)
        if len(padded) == 8:
            self._begin_order(41, wire.ADD_EXPANDED, feed_id)
        elif short:
            self._begin_order(26, wire.ADD_SHORT, feed_id)
        else:
            self._begin_order(34, wire.ADD_LONG, feed_id)
        self._body.append(wire.BUY if buy else wire.SELL)
        self._terms(short, quantity, padded, price)
        self._body.append(self._flags)
        if len(padded) == 8:
            self._body.write(b"     ")  # no participant ID or customer indicator

    def status(self, symbol: str, trading_status: str, short_sale_restricted: bool) -> None:
        padded = self._padded(symbol).ljust(8)
        self._begin_timed(18, wire.TRADING_STATUS)
        self._body.write(padded + trading_status.encode("latin-1") + (b"1  " if short_sale_restricted else b"0  "))

    def options_status(self, symbol: str, regular: str, global_hours: str) -> None:
        self._put(wire.TRADING_STATUS, options.status(symbol, regular, global_hours))

    def _change_status(self, event: StatusChanged) -> None:
        if self._equities:
            self.status(event.listing.feed_symbol, _STATUS[event.state], event.short_sale_restricted)
        else:
            regular, global_hours = options.statuses(event)
            self.options_status(event.listing.feed_symbol, regular, global_hours)

    def _add_options_event(self, event: TapeEvent) -> None:
        if isinstance(event, SeriesListed):
            self._catalog.list_series(event.listing, event.underlying)
        elif isinstance(event, StrategyListed) and self._complex:
            self._put(wire.DEFINITION, options.definition(event))
            self._catalog.list_strategy(event)
        elif isinstance(event, Delisted):
            self._catalog.delist(event.listing)
        elif isinstance(event, OpeningUpdated):
            self._put(wire.AUCTION_UPDATE, options.auction_update(event))
        elif isinstance(event, Opened):
            self._put(wire.AUCTION_SUMMARY, options.auction_summary(event))
        elif isinstance(event, WidthChanged) and not self._complex:
            self._put(wire.WIDTH_UPDATE, options.width_update(event))
        elif isinstance(event, AuctionStarted):
            self._put(wire.AUCTION_NOTIFICATION, options.auction_notification(event, self._second_ns))
        elif isinstance(event, AuctionTraded):
            fields = struct.pack("<QQqI", event.auction_id, event.trade_id, event.price, event.quantity)
            self._put(wire.AUCTION_TRADE, fields)
        elif isinstance(event, AuctionEnded):
            self._begin_order(14, wire.AUCTION_CANCEL, event.auction_id)
        else:
            raise TypeError(f"this feed has no message for {type(event).__name__}")

    def _execute(self, event: OrderExecuted) -> None:
        if event.price == event.display_price:
            self._begin_order(26 + self._condition_bytes, wire.EXECUTED, event.feed_id)
            write_u32_le(self._body, event.quantity)
            write_u64_le(self._body, event.trade_id)
        else:
            self._begin_order(38 + self._condition_bytes, wire.EXECUTED_AT_PRICE, event.feed_id)
            write_u32_le(self._body, event.quantity)
            write_u32_le(self._body, event.remaining)
            write_u64_le(self._body, event.trade_id)
            write_i64_le(self._body, event.price)
        self._condition(event.listing, event.kind)

    def _modify(self, event: OrderModified) -> None:
        short = self._fits_short(event.quantity, event.price)
        self._begin_order(19 if short else 27, wire.MODIFY_SHORT if short else wire.MODIFY_LONG, event.feed_id)
        self._terms(short, event.quantity, b"", event.price)
        self._body.append(self._flags)

    def _reduce(self, event: OrderReduced) -> None:
        if event.quantity <= _MAX_SHORT:
            self._begin_order(16, wire.REDUCE_SHORT, event.feed_id)
            write_u16_le(self._body, event.quantity)
        else:
            self._begin_order(18, wire.REDUCE_LONG, event.feed_id)
            write_u32_le(self._body, event.quantity)

    def _trade(self, event: HiddenTraded) -> None:
        padded = self._padded(event.listing.feed_symbol)
        short = len(padded) == 6 and self._fits_short(event.quantity, event.price)
        if len(padded) == 8:
            self._begin_order(43, wire.TRADE_EXPANDED, event.feed_id)
        elif short:
            self._begin_order(33 + self._condition_bytes, wire.TRADE_SHORT, event.feed_id)
        else:
            self._begin_order(41 + self._condition_bytes, wire.TRADE_LONG, event.feed_id)
        self._body.append(wire.BUY)  # always, so that the hidden side stays hidden
        self._terms(short, event.quantity, padded, event.price)
        write_u64_le(self._body, event.trade_id)
        self._condition(event.listing, event.kind)

    def _condition(self, listing: Listing, kind: TradeKind) -> None:
        if self._complex:
            with_stock = listing.feed_symbol in self._catalog.with_stock
            self._body.append(options.CONDITIONS[kind][options.WITH_STOCK if with_stock else options.STRATEGY])
        elif not self._equities:
            self._body.append(options.CONDITIONS[kind][options.SERIES])

    def _fits_short(self, quantity: int, price: int) -> bool:
        return quantity <= _MAX_SHORT and self._lowest_short <= price <= self._highest_short and price % CENT == 0

    def _terms(self, short: bool, quantity: int, symbol: bytes, price: int) -> None:
        if short:
            write_u16_le(self._body, quantity)
            self._body.write(symbol)
            cents: i64 = price // CENT
            write_u16_le(self._body, int(cents & _MAX_SHORT))  # two's complement, for a credit
        else:
            write_u32_le(self._body, quantity)
            self._body.write(symbol)
            write_i64_le(self._body, price)

    def _padded(self, symbol: str) -> bytes:
        if not self._equities:
            return options.text(symbol, 6)  # too many come and go to be worth keeping
        padded = self._symbols.get(symbol)
        if padded is None:
            padded = self._symbols[symbol] = options.text(symbol, 6 if len(symbol) <= 6 else 8)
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
        self._packer.begin(length, kind)
        write_u32_le(self._body, self._offset_ns)

    def _put(self, kind: i64, fields: bytes) -> None:
        self._begin_timed(6 + len(fields), kind)
        self._body.write(fields)
