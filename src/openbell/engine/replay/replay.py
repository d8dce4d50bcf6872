"""A replay as the engine knows it: how far it has got, and what each kind of row does."""

from typing import final
from zlib import crc32

from librt.strings import read_i64_le, read_u16_le, read_u32_le
from mypy_extensions import i64

from openbell.engine.equities.market import EquityMarket
from openbell.engine.lifecycle.context import Context
from openbell.engine.lifecycle.market import Market
from openbell.engine.lifecycle.trading_state import set_regulatory_halt
from openbell.engine.listings import Listings
from openbell.engine.replay import rows as row
from openbell.engine.replay.books import Entry, HistoryBooks
from openbell.engine.replay.queue import is_crossed, uncross
from openbell.engine.replay.results import Results
from openbell.engine.vocabulary.commands import Command, NewOrder
from openbell.engine.vocabulary.tape import Event, TimeMoved
from openbell.engine.vocabulary.terms import TradingState


@final
class Replay:
    def __init__(
        self, context: Context, markets: dict[str, Market], listings: Listings, source: str, name: str
    ) -> None:
        self._context = context
        self._markets = markets
        self._listings = listings
        self.source = source
        self.name = name
        self.books = HistoryBooks(context)
        self.results = Results()
        self.symbols: list[str] = []
        self._named: set[str] = set()
        self.were_shut: set[str] = set()  # the stocks that have had rows since they last could trade
        self.resuming: set[str] = set()  # those whose halt has ended ahead of the cross that ends it
        self.played = 0  # every row, so it is also the place in the file
        self.checksum = 0  # of those rows
        self.unknown = 0

    def name_stocks(self, symbols: list[str]) -> None:
        self.symbols += symbols
        self._named.update(symbols)

    def before(self, command: Command) -> None:
        if isinstance(command, NewOrder):
            self.results.arriving(self._markets.get(command.symbol))

    def after(self, events: list[Event]) -> None:
        self.results.follow(events, self._named)

    def play(self, rows: bytes) -> None:
        """It stops at a timer, so that where the rows were cut into commands makes no difference."""
        context = self._context
        at: i64 = 0
        while at < len(rows):
            time_ns = int(read_i64_le(rows, at))
            if context.timers and context.timers[0][0] <= time_ns:
                break
            self.played += 1
            kind: i64 = rows[at + row.KIND_AT]
            key = int(read_i64_le(rows, at + row.ORDER_AT))
            stands_alone = row.HIDDEN <= kind <= row.STATUS or kind == row.CLEAR
            entry = None if stands_alone else self.books.entries.get(key)
            market = self._market_of(rows, at, entry, stands_alone)
            if isinstance(market, EquityMarket):
                if time_ns > context.now_ns:
                    context.now_ns = time_ns
                    context.events.append(TimeMoved(market.listing, time_ns))
                self._play_row(market, rows, at, key, entry)
            else:
                self.unknown += 1
            at += row.ROW_BYTES
        self.checksum = crc32(rows[:at], self.checksum)

    def _market_of(self, rows: bytes, at: i64, entry: Entry | None, stands_alone: bool) -> Market | None:
        if stands_alone or rows[at + row.SIDE_AT]:
            return self._markets.get(self.symbols[int(read_u16_le(rows, at + row.STOCK_AT))])
        return None if entry is None else self._markets.get(entry.order.terms.symbol)

    def _play_row(self, market: EquityMarket, rows: bytes, at: i64, key: int, entry: Entry | None) -> None:
        books = self.books
        kind: i64 = rows[at + row.KIND_AT]
        shares, price = int(read_u32_le(rows, at + row.SHARES_AT)), int(read_i64_le(rows, at + row.PRICE_AT))
        other = int(read_i64_le(rows, at + row.OTHER_AT))
        if self.resuming and (kind == row.ADD or kind == row.REPLACE or kind == row.AMEND):
            self._resume_if_due(market, True)  # trading goes on, so the file lacks what would uncross the book
        self._follow_state(market)
        if kind == row.HIDDEN or kind == row.CROSS:
            books.trade_unseen(market, shares, price, kind == row.CROSS)
        elif kind == row.STATUS:
            self._set_status(market, shares, other)
        elif kind == row.CLEAR:
            books.clear(market)
        elif entry is None or kind == row.ADD:
            if entry is not None:
                self._displace(key)
            if shares:
                books.add(market, key, 1 if rows[at + row.SIDE_AT] == row.BUY else -1, shares, price, 0)
        elif kind == row.DELETE or kind == row.REDUCE:
            books.reduce(market, key, entry, entry.shares if kind == row.DELETE else shares)
        elif kind == row.EXECUTE or kind == row.EXECUTE_LEAVING:
            books.execute(market, key, entry, shares, price or entry.order.terms.price)
            if kind == row.EXECUTE_LEAVING and other != entry.shares:
                books.entries[key] = entry
                books.replace(market, key, entry, key, other, entry.order.terms.price)
        elif kind == row.AMEND and price == entry.order.terms.price and shares <= entry.shares:
            if shares < entry.shares:
                books.reduce(market, key, entry, entry.shares - shares)
        else:
            if other != key:
                self._displace(other)
            books.replace(market, key, entry, other, shares, price)
        if self.resuming:
            self._resume_if_due(market, False)
        market.settle()
        if self._context.moved_legs:
            self._listings.strategies.follow_legs()

    def _displace(self, key: int) -> None:
        """A new order is taking this ID. If a live one has it, its end is missing from the file."""
        entry = self.books.entries.get(key)
        market = None if entry is None else self._markets.get(entry.order.terms.symbol)
        if entry is not None and market is not None:
            self.books.reduce(market, key, entry, entry.shares)

    def _set_status(self, market: EquityMarket, halt: int, restriction: int) -> None:
        if restriction:
            market.restrict_short_sales(restriction == row.ON)
        if halt == row.ON:
            self.resuming.discard(market.listing.symbol)
            self._set_halt(market, True)
        elif halt:
            self.resuming.add(market.listing.symbol)

    def _resume_if_due(self, market: EquityMarket, is_late: bool) -> None:
        """On a crossed book, pegs and our own auction would trade at prices that the history never did."""
        if market.listing.symbol in self.resuming and (is_late or not is_crossed(self.books.owner, market)):
            self.resuming.remove(market.listing.symbol)
            self._set_halt(market, False)

    def _set_halt(self, market: EquityMarket, active: bool) -> None:
        set_regulatory_halt(market, active)
        if market.auctions is not None and market.is_reopening():  # the history's quoting period is already over
            market.force_auction(market.auctions)
        self._listings.follow_underlying(market.listing.symbol)
        self._follow_state(market)

    def _follow_state(self, market: EquityMarket) -> None:
        if market.state is not TradingState.OPEN:
            self.were_shut.add(market.listing.symbol)
        elif self.were_shut and market.listing.symbol in self.were_shut:
            self.were_shut.remove(market.listing.symbol)
            uncross(self.books.owner, market)
