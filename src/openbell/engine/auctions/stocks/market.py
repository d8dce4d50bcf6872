"""When a stock's auctions are held, and what they do (rules A2 to A4).

A stock with auctions holds one on its way into regular trading, and one on its way out at the close. The schedule and
an operator both ask for a state; here that is put off, or preceded by the auction.
"""

from typing import Final

from openbell.engine.auctions.stocks.hours import StockHours
from openbell.engine.auctions.stocks.orders import MINUTE_NS, is_for_auction
from openbell.engine.auctions.stocks.state import AuctionState
from openbell.engine.auctions.stocks.updates import book_of, note_change, orders_for
from openbell.engine.auctions.uncrossing import pair_off
from openbell.engine.book.orders import Order, id_of, priority_of
from openbell.engine.lifecycle.matching import Match
from openbell.engine.lifecycle.trading_state import follow_schedule
from openbell.engine.vocabulary.events import Cause
from openbell.engine.vocabulary.tape import StockAuctionHeld, StockAuctionUpdated, TapeEvent
from openbell.engine.vocabulary.terms import Phase, StockAuction, TimeInForce, TradeKind, TradingState

AUCTION_END: Final = 18  # a kind of timer
REOPENING_NS: Final = 5 * MINUTE_NS
LATEST_CLOSE_NS: Final = 30 * MINUTE_NS  # a close that the venue was down for is not held later than this
_PAST_CLOSE: Final = (Phase.CLOSED, Phase.AFTER_HOURS)


class StockMarket(StockHours):
    def set_auctions(self, has_auctions: bool, phase: Phase) -> None:
        auctions = self.auctions
        if has_auctions and auctions is None:
            self.auctions = AuctionState(phase)
            self.note_change()
        elif auctions is not None and not has_auctions:
            for order in sorted(self.queued.values(), key=priority_of):
                if is_for_auction(order.terms):
                    self.cancel(order, f"{self.listing.symbol} is listed without auctions (rule A2)", Cause.ADMIN)
            self.auctions = None
            if auctions.called is not StockAuction.NONE:
                self.follow_phase(phase)

    def note_change(self) -> None:
        auctions = self.auctions
        if auctions is not None and not auctions.update_due_ns:
            note_change(self, auctions)

    def note_trade(self, auctions: AuctionState, price: int) -> None:
        auctions.last_price = price
        if not auctions.opening_price and self.hours is Phase.OPEN:
            auctions.opening_price = price

    def start_day(self, auctions: AuctionState) -> None:
        if auctions.called is StockAuction.CLOSE and auctions.phase is Phase.CLOSED:  # extended past the day's end
            self.force_auction(auctions)
        auctions.start_day()
        self.note_change()

    def image(self) -> list[TapeEvent]:
        events = super().image()
        if self.auctions is not None and self.auctions.published:
            events.append(StockAuctionUpdated.of(self.listing, self.auctions.published))
        return events

    def trade(self, taker: Order, maker: Order, quantity: int, price: int, kind: TradeKind) -> None:
        """An auction has no taker. The feed prints a trade against one order, and a displayed one if there is one."""
        if kind is TradeKind.STOCK_AUCTION and taker.feed_size and not maker.feed_size:
            taker, maker = maker, taker
        super().trade(taker, maker, quantity, price, kind)

    # The schedule, a halt's end and an operator's states.

    def follow_phase(self, phase: Phase) -> None:
        auctions = self.auctions
        if auctions is not None:
            was, auctions.phase = auctions.phase, phase
            puts_off_open = auctions.called is StockAuction.OPEN and phase is Phase.OPEN
            puts_off_close = auctions.called is StockAuction.CLOSE and was is Phase.OPEN
            if auctions.ends_ns > self.context.now_ns and (puts_off_open or puts_off_close):
                return
        if phase is Phase.OPEN and self.hours is not Phase.OPEN and self.state is TradingState.OPEN:
            self._open(StockAuction.OPEN)
            return
        if phase in _PAST_CLOSE:
            self._close(self.context.now_ns - self.context.stock_hours.closes_ns <= LATEST_CLOSE_NS)
        if phase is Phase.PRE_MARKET or phase is Phase.AFTER_HOURS:
            self.begin_extended_hours(phase)
        else:
            if phase is Phase.CLOSED:
                super().set_state(TradingState.CLOSED, False)  # past our own, which would hold the auction again
            self.set_hours(Phase.OPEN)
        follow_schedule(self, phase)
        if self.hours is not Phase.OPEN:
            self.settle()
        if auctions is not None:
            auctions.update_due_ns = 0
            self.note_change()

    def set_state(self, state: TradingState, force: bool) -> None:
        auctions = self.auctions
        if auctions is None or state is self.state:
            super().set_state(state, force)
            return
        is_overdue = auctions.called is StockAuction.OPEN and auctions.phase is Phase.OPEN
        if is_overdue:
            self.set_hours(Phase.OPEN)
        if state is not TradingState.OPEN or self.hours is not Phase.OPEN:
            if state is TradingState.CLOSED:
                self._close(True)
            if self.resumes_to is TradingState.QUEUING and (is_overdue or self.is_reopening()):
                self.resumes_to = TradingState.OPEN  # it queued only for the auction that this halt calls off
            is_past_close = auctions.called is StockAuction.CLOSE and auctions.phase in _PAST_CLOSE
            auctions.call_off()
            super().set_state(state, force)
            if is_past_close and state is TradingState.HALTED:  # only its auction was keeping regular hours going
                self.follow_phase(auctions.phase)
            self.note_change()
        elif self.state is TradingState.HALTED or self.is_reopening():
            if not self.is_reopening():
                self.start_auction(auctions, StockAuction.HALT, REOPENING_NS)
            if force:
                self._open(StockAuction.HALT)
        else:
            self._open(StockAuction.OPEN)

    # An auction with a time of its own.

    def why_not_start(self, kind: StockAuction) -> str:
        symbol, state = self.listing.symbol, self.state
        if self.auctions is None:
            return f"{symbol} has no auctions; list it with auctions = true"
        if self.delisted:
            return f"{symbol} is no longer listed"
        if self.resumes_to is not None:
            return f"{symbol} is halted by its listing market; open it first"
        if kind is StockAuction.CLOSE and (state is not TradingState.OPEN or self.hours is not Phase.OPEN):
            return f"{symbol} is not open for regular hours, so it cannot close by auction"
        if self.hours is Phase.AFTER_HOURS or (kind is StockAuction.HALT and self.hours is Phase.PRE_MARKET):
            return f"{symbol} is in extended hours, which have no such auction"
        return ""

    def start_auction(self, auctions: AuctionState, kind: StockAuction, duration_ns: int) -> None:
        """With no duration it waits for the schedule or an operator. Only a close or a pre-market trades meanwhile."""
        was = self.state, self.is_reopening()
        auctions.call(kind, 0)
        if kind is not StockAuction.CLOSE and not (self.state is TradingState.OPEN and self.hours is Phase.PRE_MARKET):
            self.state = TradingState.QUEUING
        if was != (self.state, self.is_reopening()):
            self.context.events.append(self.status())
            self.note_move()
        if duration_ns:
            self._end_at(auctions, self.context.now_ns + duration_ns)
        self.note_change()

    def extend_auction(self, auctions: AuctionState, by_ns: int) -> None:
        kind = self.next_auction()
        ends_ns = (self.auction_ns(kind) or self.context.now_ns) + by_ns
        auctions.called, auctions.update_due_ns = kind, 0
        auctions.widenings += int(kind is StockAuction.HALT)
        self._end_at(auctions, ends_ns)
        self.note_change()

    def _end_at(self, auctions: AuctionState, ends_ns: int) -> None:
        auctions.ends_ns = ends_ns
        self.context.set_timer(ends_ns, AUCTION_END, 0, self.listing.symbol)

    def end_auction_if_due(self) -> None:
        auctions, now_ns = self.auctions, self.context.now_ns
        if auctions is None or not 0 < auctions.ends_ns <= now_ns:
            return
        if self.is_reopening() and book_of(self, auctions, orders_for(self, auctions.called)).leaves_market_orders():
            auctions.ends_ns = now_ns
            self.extend_auction(auctions, REOPENING_NS)
        else:
            self.force_auction(auctions)

    def force_auction(self, auctions: AuctionState) -> None:
        kind = self.next_auction()
        if kind is not StockAuction.CLOSE:
            self._open(kind)
            return
        self._close(True)
        if auctions.phase is Phase.AFTER_HOURS:
            self.begin_extended_hours(Phase.AFTER_HOURS)
            self.settle()
        else:
            super().set_state(TradingState.CLOSED, False)

    # The auctions themselves.

    def _open(self, kind: StockAuction) -> None:
        auctions, price = self.auctions, 0
        if auctions is not None and self.context.holding:  # the hold's end finds it due
            self.start_auction(auctions, kind, 0)
            auctions.ends_ns = self.context.now_ns
            self.settle_later()
            return
        self.set_hours(Phase.OPEN)
        if auctions is not None:
            price = self._hold_auction(auctions, kind, True)
        if self.state is TradingState.OPEN:
            self.release_queue()
        else:
            super().set_state(TradingState.OPEN, False)
        if price:  # after the queue has entered the book, so that the stops find something to trade with
            self.set_off_stops(price)
            self.settle()

    def _close(self, may_trade: bool) -> None:
        """Holds the closing auction if regular hours are still on. A halted stock gets only a closing price."""
        auctions = self.auctions
        if auctions is None or self.state is TradingState.CLOSED:
            return
        if self.hours is Phase.OPEN and (self.state is not TradingState.QUEUING or self.is_reopening()):
            self._hold_auction(auctions, StockAuction.CLOSE, may_trade and self.state is not TradingState.HALTED)
        auctions.call_off()

    def _hold_auction(self, auctions: AuctionState, kind: StockAuction, may_trade: bool) -> int:
        """Returns the price, or zero if nothing traded."""
        book = book_of(self, auctions, orders_for(self, kind) if may_trade else [])
        uncrossing = book.uncrossing()
        price, matched = (0, 0) if uncrossing is None else (uncrossing.price, uncrossing.matched)
        buys, sells = book.buys.allocate(matched, price), book.sells.allocate(matched, price)
        pair_off(self, buys, sells, TradeKind.STOCK_AUCTION)
        if price:
            self.note_trade(auctions, price)
        if kind is StockAuction.CLOSE:
            auctions.closing_price = auctions.last_known_price()
        official = auctions.closing_price if kind is StockAuction.CLOSE else price
        self.context.events.append(StockAuctionHeld(self.listing, kind, official, matched))
        auctions.call_off()
        resting = {fill.maker.id: fill.maker for fill in buys + sells if fill.maker.slot is not None}
        self.traded([Match(order, 0, price) for order in resting.values()])  # refills, and sets off no stop
        self._cancel_what_is_left(kind)
        return price

    def _cancel_what_is_left(self, kind: StockAuction) -> None:
        is_close = kind is StockAuction.CLOSE
        time_in_force = TimeInForce.AT_THE_CLOSE if is_close else TimeInForce.AT_THE_OPEN
        text = f"{'on-close' if is_close else 'on-open'} order was not filled in the auction (rule A2)"
        for order in sorted([o for o in self.queued.values() if o.terms.time_in_force is time_in_force], key=id_of):
            self.cancel(order, text, Cause.NO_LIQUIDITY)
