"""A stock's hours: which orders trade now, and which wait in the queue for other hours or an auction (A1 and A2)."""

from abc import abstractmethod

from openbell.engine.auctions.stocks.orders import check_cut_off, is_for_auction, trades_in
from openbell.engine.auctions.stocks.state import AuctionState
from openbell.engine.book.orders import Order, is_immediate, priority_of
from openbell.engine.lifecycle.context import Context
from openbell.engine.national.protected import ProtectedMarket
from openbell.engine.vocabulary.commands import NewOrder
from openbell.engine.vocabulary.events import Cause, Reason, Refusal
from openbell.engine.vocabulary.prices import Ticks
from openbell.engine.vocabulary.tape import StatusChanged
from openbell.engine.vocabulary.terms import Listing, Phase, Status, StockAuction, TimeInForce, TradingState


class StockHours(ProtectedMarket):
    def __init__(self, context: Context, listing: Listing, ticks: Ticks, state: TradingState) -> None:
        super().__init__(context, listing, ticks, state)
        self.hours = Phase.OPEN  # whatever its state, unless it is in the pre-market or in after hours
        self.auctions: AuctionState | None = None

    @abstractmethod
    def short_sale_bid(self) -> int:
        """The price that Rule 201 keeps a short sale above."""

    @abstractmethod
    def set_off_stops(self, price: int) -> None:
        """There has been a trade at this price."""

    def set_hours(self, hours: Phase) -> None:
        self.hours = hours
        self.away.protects = hours is Phase.OPEN

    def next_auction(self) -> StockAuction:
        auctions = self.auctions
        if auctions is None or self.state is TradingState.HALTED or self.state is TradingState.CLOSED:
            return StockAuction.NONE
        if auctions.called is not StockAuction.NONE or self.hours is Phase.AFTER_HOURS:
            return auctions.called
        is_before_open = self.state is TradingState.QUEUING or self.hours is Phase.PRE_MARKET
        return StockAuction.OPEN if is_before_open else StockAuction.CLOSE

    def auction_ns(self, kind: StockAuction) -> int:
        """When an auction is to be held, or zero if that waits for an operator."""
        auctions, hours = self.auctions, self.context.stock_hours
        if auctions is not None and auctions.called is kind and auctions.ends_ns:
            return auctions.ends_ns
        at_ns = hours.opens_ns if kind is StockAuction.OPEN else hours.closes_ns if kind is StockAuction.CLOSE else 0
        return at_ns if at_ns >= self.context.now_ns else 0

    def is_reopening(self) -> bool:
        return self.auctions is not None and self.auctions.called is StockAuction.HALT

    def status(self) -> StatusChanged:
        return StatusChanged(self.listing, self.state, self.restricts_short_sales(), self.is_reopening())

    def check_owner(self, terms: NewOrder, member: str) -> Refusal | None:
        """What only a new order can be too early or too late for."""
        if self.auctions is None and self.hours is Phase.OPEN:
            return None
        if self.state is TradingState.HALTED or self.state is TradingState.CLOSED:
            return None
        cannot_wait = self.hours is Phase.AFTER_HOURS or (self.hours is Phase.PRE_MARKET and is_immediate(terms))
        if cannot_wait and not trades_in(terms, self.hours):
            when = "after the close" if self.hours is Phase.AFTER_HOURS else "before the open"
            text = f"only a limit order that is marked for extended hours trades {when} (rule A1)"
            return Refusal(Reason.NOT_OPEN, text, "time_in_force")
        if self.auctions is None or not is_for_auction(terms):
            return None
        if terms.time_in_force is TimeInForce.AT_THE_OPEN and self.next_auction() is not StockAuction.OPEN:
            return Refusal(Reason.NOT_OPEN, f"{terms.symbol} is past its opening auction (rule A2)", "time_in_force")
        return self._check_cut_off(terms, True)

    def check_cancel(self, order: Order) -> Refusal | None:
        if self.auctions is None or not is_for_auction(order.terms) or self.state is TradingState.HALTED:
            return None
        return self._check_cut_off(order.terms, False)

    def _check_cut_off(self, terms: NewOrder, is_new: bool) -> Refusal | None:
        kind = StockAuction.OPEN if terms.time_in_force is TimeInForce.AT_THE_OPEN else StockAuction.CLOSE
        return check_cut_off(terms, is_new, self.auction_ns(kind), self.context.now_ns)

    def enter(self, order: Order, fresh: bool) -> None:
        is_plain = self.auctions is None and self.hours is Phase.OPEN
        if self.state is TradingState.OPEN and (is_plain or trades_in(order.terms, self.hours)):
            self.work(order, fresh)
        else:
            self.queue(order)

    def releasable(self) -> list[Order]:
        return [order for order in self.queued.values() if trades_in(order.terms, self.hours)]

    def why_waiting(self, order: Order) -> str:
        if order.id not in self.queued:
            return ""
        if is_for_auction(order.terms):
            which = "opening" if order.terms.time_in_force is TimeInForce.AT_THE_OPEN else "closing"
            return f"waits for the {which} auction (rule A2)"
        if self.is_reopening():
            return f"queued for {self.listing.symbol}'s reopening auction (rule A4)"
        if self.hours is not Phase.OPEN and not trades_in(order.terms, self.hours):
            return "waits for regular hours, as it is not a limit order that is marked for extended hours (rule A1)"
        return super().why_waiting(order)

    def begin_extended_hours(self, hours: Phase) -> None:
        """The orders that do not trade in them expire if their day is over, and otherwise leave the book to wait."""
        self.set_hours(hours)
        for order in sorted(self.live_orders(), key=priority_of):
            carries_over = order.terms.time_in_force in (TimeInForce.GTC, TimeInForce.GTD)
            if trades_in(order.terms, hours) or order.owner.is_silent:  # a history keeps its own hours
                continue
            if hours is Phase.AFTER_HOURS and not carries_over:
                order.note_cause(Cause.SESSION_END)
                self.end(order, Status.EXPIRED, "day order expired at the close")
            elif order.id not in self.queued and (order.slot is not None or order.watch is not None):
                self.take_off_book(order)
                self.book.hide(order)
                self.queued[order.id] = order  # with the time priority that it has
                self.context.restate(order, self.why_waiting(order), Cause.STATE_CHANGE)
