# mypyc: compile
"""Turns the engine's public events into PITCH datagrams, in the layouts of one feed.

The equities feed takes BZX's form, and the options and complex feeds take C1's.
"""

import struct
from datetime import date, datetime
from typing import Final, final
from zoneinfo import ZoneInfo

from librt.strings import write_i64_le, write_u16_le, write_u32_le, write_u64_le
from mypy_extensions import i64

from openbell.engine.vocabulary.prices import CENT
from openbell.engine.vocabulary.tape import (
    Attributed,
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
    StockAuctionHeld,
    StockAuctionUpdated,
    StrategyListed,
    TapeEvent,
    TradeBroken,
    WidthChanged,
)
from openbell.engine.vocabulary.terms import SECOND_NS, Feed, Listing, TradeKind, TradingState
from openbell.marketdata.eastern import second_of_day
from openbell.marketdata.pitch import options, stocks, wire
from openbell.marketdata.pitch.catalog import Catalog
from openbell.marketdata.pitch.packer import Packer

_STATUS: Final = {
    TradingState.QUEUING: "A",
    TradingState.OPEN: "T",
    TradingState.HALTED: "H",
    TradingState.CLOSED: "S",
}
_MAX_SHORT: Final = 0xFFFF
_NEW_YORK: Final = ZoneInfo("America/New_York")


@final
class PitchEncoder:
    def __init__(
        self, unit: int, next_sequence: int, mtu: int, feed: Feed = Feed.EQUITIES, auction_prices: bool = True
    ) -> None:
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
        self._auction_prices = auction_prices
        self._unfilled: dict[int, int] = {}  # of each auction's announced quantity, unless it began before a restart
        self._midnight_s = -1  # of the latest Time Reference
        self._trade_date: date | None = None
        self._in_image = False
        self._in_transaction = False

    @property
    def next_sequence(self) -> int:
        return self._packer.next_sequence

    def add(self, event: TapeEvent, time_ns: int) -> None:
        self._set_time(time_ns)
        if isinstance(event, OrderShown):
            if event.attributed is None or self._complex:
                self._show(event.listing.feed_symbol, event.feed_id, event.buy, event.quantity, event.price)
            else:
                self._show_attributed(event, event.attributed)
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
        elif isinstance(event, StockAuctionUpdated):
            self._put(wire.STOCK_AUCTION_UPDATE, stocks.auction_update(event))
        elif isinstance(event, StockAuctionHeld):
            self._put(wire.AUCTION_SUMMARY, stocks.auction_summary(event))
        elif self._equities:
            raise TypeError(f"the equities feed has no message for {type(event).__name__}")
        else:
            self._add_options_event(event)

    def end_command(self) -> None:
        """All the events of one command, or of an image, have been added."""
        self._in_image = False
        if self._in_transaction:
            self._in_transaction = False
            self._begin_timed(6, wire.TRANSACTION_END)

    def clear(self, time_ns: int, trade_date: date | None = None) -> None:
        """Unit Clear, in a new packet with the time, so that a listener needs nothing that came before.

        An image follows. The trade date is by default the date in New York.
        """
        self.end_command()
        self._packer.finish_packet()
        self._catalog.clear()
        self._second_ns, self._midnight_s, self._trade_date, self._in_image = -SECOND_NS, -1, trade_date, True
        self._set_time(time_ns)
        self._begin_timed(6, wire.UNIT_CLEAR)

    def end_session(self, time_ns: int) -> None:
        self._set_time(time_ns)
        self._begin_timed(6, wire.END_OF_SESSION)

    def number_from_one(self) -> None:
        self._packer.finish_packet()
        self._packer.next_sequence = 1

    def take(self) -> list[bytes]:
        """The packets for a Publisher. Some may be unsequenced, and after a delisting the last are notices."""
        if self._equities:
            return self._packer.take()
        self.end_command()
        return self._catalog.around(self._packer.take())

    def _show(self, symbol: str, feed_id: int, buy: bool, quantity: int, price: int) -> None:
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

    def _show_attributed(self, event: OrderShown, names: Attributed) -> None:
        self._begin_order(41 if self._equities else 50, wire.ADD_EXPANDED, event.feed_id)
        self._body.append(wire.BUY if event.buy else wire.SELL)
        self._terms(False, event.quantity, options.text(event.listing.feed_symbol, 8), event.price)
        self._body.append(self._flags)
        self._body.write(_name(names.participant))
        if self._equities:
            self._body.write(b" ")
        else:
            self._body.write((b"C" if names.is_customer else b"N") + _name(names.client_id) + bytes(5))

    def _change_status(self, event: StatusChanged) -> None:
        symbol = event.listing.feed_symbol
        if self._equities:
            padded, restriction = self._padded(symbol).ljust(8), b"1" if event.short_sale_restricted else b"0"
            letter = "Q" if event.in_rotation else _STATUS[event.state]
            self._put(wire.TRADING_STATUS, padded + letter.encode() + restriction + b"  ")
        else:
            regular, global_hours = options.statuses(event)
            self._begin_transaction()
            self._put(wire.TRADING_STATUS, options.status(symbol, regular, global_hours))

    def _begin_transaction(self) -> None:
        """C1 brackets a change of state with all that belongs to it, which starts with an opening's trades."""
        if not (self._equities or self._in_transaction or self._in_image):
            self._in_transaction = True
            self._begin_timed(6, wire.TRANSACTION_BEGIN)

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
            self._begin_transaction()
            self._put(wire.AUCTION_SUMMARY, options.auction_summary(event))
        elif isinstance(event, WidthChanged) and not self._complex:
            self._put(wire.WIDTH_UPDATE, options.width_update(event))
        elif isinstance(event, AuctionStarted):
            self._unfilled[event.auction_id] = event.quantity
            self._put(
                wire.AUCTION_NOTIFICATION, options.auction_notification(event, self._second_ns, self._auction_prices)
            )
        elif isinstance(event, AuctionTraded):
            if event.auction_id in self._unfilled:
                self._unfilled[event.auction_id] -= event.quantity
            fields = struct.pack("<QQqI", event.auction_id, event.trade_id, event.price, event.quantity)
            self._put(wire.AUCTION_TRADE, fields)
        elif isinstance(event, AuctionEnded):
            if self._unfilled.pop(event.auction_id, 0 if event.filled else 1) > 0:
                self._begin_order(14, wire.AUCTION_CANCEL, event.auction_id)
        else:
            raise TypeError(f"this feed has no message for {type(event).__name__}")

    def _execute(self, event: OrderExecuted) -> None:
        if event.kind is TradeKind.OPENING:
            self._begin_transaction()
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
        if event.kind is TradeKind.OPENING:
            self._begin_transaction()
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
        self._condition(event.listing, event.kind, event.with_stock)

    def _condition(self, listing: Listing, kind: TradeKind, with_stock: bool = False) -> None:
        if self._complex:
            with_stock = listing.feed_symbol in self._catalog.with_stock
            self._body.append(options.CONDITIONS[kind][options.WITH_STOCK if with_stock else options.STRATEGY])
        elif not self._equities:
            self._body.append(options.CONDITIONS[kind][options.WITH_STOCK if with_stock else options.SERIES])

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
            self._offset_ns = time_ns % SECOND_NS
            self._tell_time(time_ns // SECOND_NS)

    def _tell_time(self, epoch_s: int) -> None:
        second = second_of_day(epoch_s)
        if self._equities:
            self._packer.put(wire.TIME, struct.pack("<I", second))
            return
        today = datetime.fromtimestamp(epoch_s, _NEW_YORK).date()
        midnight_s = int(datetime(today.year, today.month, today.day, tzinfo=_NEW_YORK).timestamp())
        if midnight_s != self._midnight_s:
            self._midnight_s = midnight_s
            reference = options.time_reference(midnight_s, second, self._offset_ns, self._trade_date or today)
            self._packer.put(wire.TIME_REFERENCE, reference)
        self._packer.put(wire.TIME, struct.pack("<II", second, epoch_s & 0xFFFF_FFFF))

    def _begin_order(self, length: i64, kind: i64, feed_id: int) -> None:
        self._begin_timed(length, kind)
        write_u64_le(self._body, feed_id)

    def _begin_timed(self, length: i64, kind: i64) -> None:
        self._packer.begin(length, kind)
        write_u32_le(self._body, self._offset_ns)

    def _put(self, kind: i64, fields: bytes) -> None:
        self._begin_timed(6 + len(fields), kind)
        self._body.write(fields)


def _name(text: str) -> bytes:
    """The feed has room for four printable characters."""
    return bytes([byte if 32 <= byte < 127 else 63 for byte in text[:4].encode("ascii", "replace")]).ljust(4)
