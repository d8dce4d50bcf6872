"""The life of an order in one instrument: entering, queuing, trading and ending.

What may trade is left to subclasses, so only the steps that they call or override are methods. The resting orders are
in `OrderBook`, and `trading_state` decides when the state changes.
"""

from abc import abstractmethod
from typing import Final

from mypy_extensions import i64

from openbell.engine.book.orders import Ending, Order, id_of, priority_of
from openbell.engine.book.side import BookSide
from openbell.engine.lifecycle.context import Context
from openbell.engine.lifecycle.order_book import OrderBook
from openbell.engine.lifecycle.refusals import cancel_rejected
from openbell.engine.vocabulary.commands import NewOrder
from openbell.engine.vocabulary.events import Cause, Liquidity, Outcome, Reason, Refusal, Reported
from openbell.engine.vocabulary.prices import NO_PRICE, Ticks
from openbell.engine.vocabulary.tape import HiddenTraded, StatusChanged, TapeEvent
from openbell.engine.vocabulary.terms import (
    AUCTION_TRADE_IDS,
    Listing,
    Phase,
    Status,
    TimeInForce,
    TradeKind,
    TradingState,
)

STATE_IN_PHASE: Final = {
    Phase.CLOSED: TradingState.CLOSED,
    Phase.QUEUING: TradingState.QUEUING,
    Phase.OPEN: TradingState.OPEN,
    Phase.GLOBAL_QUEUING: TradingState.QUEUING,
    Phase.GLOBAL_OPEN: TradingState.OPEN,
    Phase.PRE_MARKET: TradingState.OPEN,
    Phase.AFTER_HOURS: TradingState.OPEN,
}
_AUCTIONS: Final = frozenset(
    [
        TradeKind.OPENING,
        TradeKind.STOCK_AUCTION,
        TradeKind.AUCTION,
        TradeKind.CROSS,
        TradeKind.COMPLEX_AUCTION,
        TradeKind.COMPLEX_CROSS,
        TradeKind.COMPLEX_EXPOSED,
    ]
)


class Market:
    """Not an ABC: compiled subclasses of one share its cache, and `isinstance` then takes them for one another."""

    def __init__(self, context: Context, listing: Listing, ticks: Ticks, state: TradingState) -> None:
        self.context = context
        self.listing = listing
        self.ticks = ticks
        self.state = state
        self.resumes_to: TradingState | None = None  # set during a halt that the listing market called
        self.book = book = OrderBook(context, listing)
        self.bids = book.bids
        self.asks = book.asks
        self.queued: dict[int, Order] = {}  # waiting for the open
        self.delisted = False  # and only still here because shares are away
        self.is_leg = False  # of some strategy, now or in the past

    @abstractmethod
    def check(self, terms: NewOrder) -> Refusal | None:
        """Whether these terms make sense for the instrument."""

    @abstractmethod
    def work(self, order: Order, fresh: bool) -> None:
        """Trade an order that is off the book, then rest or end it. It is `fresh` if its owner has just sent it."""

    @abstractmethod
    def settle(self) -> None:
        """Do whatever the last change set off. Called once at the end of each command."""

    @abstractmethod
    def watch(self, order: Order) -> None:
        """File an order under the events that would move it."""

    @abstractmethod
    def waiting(self) -> list[Order]:
        """The live orders that are not on the book."""

    def why_waiting(self, order: Order) -> str:
        """Why an order is not on the book, if it is live."""
        return f"queued until {self.listing.symbol} opens" if order.id in self.queued else ""

    def enter_and_describe(self, order: Order, report: Reported) -> None:
        """Enter an order that its owner has just sent. The report that went ahead says where it ended up."""
        self.enter(order, True)
        report.price, report.display_price = order.as_written(order.price), order.as_written(order.display_price)
        if order.slot is None and order.leaves:
            report.text = self.why_waiting(order)

    def check_owner(self, terms: NewOrder, member: str) -> Refusal | None:
        """Whether this member may send these terms."""
        return None

    def check_replace(self, old: NewOrder, new: NewOrder) -> Refusal | None:
        return self.check(new)

    def prepare_order(self, order: Order) -> None:
        """Called on a new order before anything else sees it."""
        return

    def check_cancel(self, order: Order) -> Refusal | None:
        """Why an order cannot be cancelled or replaced just now."""
        return None

    def settle_later(self) -> None:
        """What `settle` does while the markets are held."""
        self.context.unsettled.setdefault(self.listing.symbol, False)

    def end_hold(self, has_opened: bool) -> None:
        self.settle()

    def note_move(self) -> None:
        if self.is_leg:
            self.context.moved_legs[self.listing.symbol] = True

    def restricts_short_sales(self) -> bool:
        return False

    def side(self, sign: i64) -> BookSide:
        return self.bids if sign > 0 else self.asks

    def status(self) -> StatusChanged:
        return StatusChanged(self.listing, self.state, self.restricts_short_sales())

    def live_orders(self) -> list[Order]:
        """Oldest first."""
        away = [
            route.order for route in self.context.routes.values() if route.order.terms.symbol == self.listing.symbol
        ]
        orders = {order.id: order for order in self.bids.all_orders() + self.asks.all_orders() + self.waiting() + away}
        return sorted(orders.values(), key=id_of)

    def set_state(self, state: TradingState, force: bool) -> None:
        if state is self.state:
            return
        self.state = state
        self.context.events.append(self.status())
        if state is TradingState.OPEN:
            self.release_queue()
        elif state is TradingState.CLOSED:
            for order in self.live_orders():
                if (
                    order.terms.time_in_force is not TimeInForce.GTC
                    and order.terms.time_in_force is not TimeInForce.GTD
                ):
                    order.note_cause(Cause.SESSION_END)
                    self.end(order, Status.EXPIRED, "day order expired at the close")
        self.note_move()

    def image(self) -> list[TapeEvent]:
        """The events that would build the displayed book from nothing."""
        return [self.status(), *self.book.image()]

    def release_queue(self) -> None:
        self.settle()
        for order in sorted(self.releasable(), key=priority_of):
            del self.queued[order.id]
            self.release(order)
            self.settle()

    def releasable(self) -> list[Order]:
        return list(self.queued.values())

    def release(self, order: Order) -> None:
        self.work(order, False)

    def enter(self, order: Order, fresh: bool) -> None:
        if self.state is TradingState.OPEN:
            self.work(order, fresh)
        else:
            self.queue(order)

    def queue(self, order: Order) -> None:
        self.book.hide(order)
        order.priority = self.context.next_priority()
        self.queued[order.id] = order
        self.watch(order)

    def take_off_book(self, order: Order) -> None:
        """Out of the opening queue too. The feed hears nothing until it rests again or ends."""
        if order.slot is not None:
            order.slot.leave()
            order.slot = None
        elif self.queued:
            self.queued.pop(order.id, None)
        if order.reserve is not None:
            order.reserve.leave()
            order.reserve = None
        order.unwatch()
        order.price = order.display_price = NO_PRICE

    def trade(self, taker: Order, maker: Order, quantity: int, price: int, kind: TradeKind) -> None:
        shown = 0 if maker.reserve is None else maker.feed_size
        if 0 < shown < quantity and (taker.owner.settings.describes_fills or maker.owner.settings.describes_fills):
            self._book_trade(taker, maker, shown, price, kind)  # so that each fill is one message on the feed
            quantity -= shown
        self._book_trade(taker, maker, quantity, price, kind)

    def _book_trade(self, taker: Order, maker: Order, quantity: int, price: int, kind: TradeKind) -> None:
        trade_id = self.hit(maker, quantity, price, kind)
        self.book.shrink(taker, quantity)
        is_continuous = kind not in _AUCTIONS
        self.book_fill(maker, quantity, price, trade_id, Liquidity.ADDED if is_continuous else Liquidity.AUCTION, "")
        self.book_fill(taker, quantity, price, trade_id, Liquidity.REMOVED if is_continuous else Liquidity.AUCTION, "")

    def hit(self, maker: Order, quantity: int, price: int, kind: TradeKind) -> int:
        """Take a trade's shares off an order, its displayed size first, and publish the trade. Returns its ID."""
        context = self.context
        series = AUCTION_TRADE_IDS if kind is TradeKind.STOCK_AUCTION else 0
        trade_id = series + context.next_trade_id()
        shown = self.book.execute(maker, trade_id, quantity, price, kind)
        if shown < quantity:
            self.print_hidden(series + context.next_trade_id() if shown else trade_id, quantity - shown, price, kind)
        return trade_id

    def print_hidden(self, trade_id: int, quantity: int, price: int, kind: TradeKind) -> None:
        self.context.events.append(HiddenTraded(self.listing, self.context.next_id(), trade_id, quantity, price, kind))

    def book_fill(self, order: Order, quantity: int, price: int, trade_id: int, how: Liquidity, venue: str) -> None:
        """Record and report a fill whose shares have already been taken off the order."""
        price = order.as_written(price)
        order.filled += quantity
        order.notional += quantity * price
        if not order.leaves:
            self.take_off_book(order)
            self.book.hide(order)
            if not order.away:
                self.retire(order, Status.FILLED)
        event = self.context.report(Outcome.TRADED, order)
        event.trade_id, event.last_quantity, event.last_price = trade_id, quantity, price
        event.liquidity, event.venue = how, venue

    def cancel(self, order: Order, text: str, cause: Cause = Cause.ADMIN) -> None:
        order.note_cause(cause)
        self.end(order, Status.CANCELLED, text)

    def end(self, order: Order, status: Status, text: str, cl_ord_id: str = "") -> None:
        """Cancel or expire an order. With shares at other venues, that waits until they have all answered."""
        self.take_off_book(order)
        self.book.hide(order)
        if not order.away:
            order.leaves = 0
            self.retire(order, status)
            outcome = Outcome.EXPIRED if status is Status.EXPIRED else Outcome.CANCELLED
            if not order.terms.instructions.is_quote:  # a report for each would bury a market maker
                report = self.context.report(outcome, order, text)
                report.answer(cl_ord_id)
                report.cause = Cause.REQUESTED if cl_ord_id else _cause_of_end(order)
            return
        self.end_when_answered(order, status, text)
        if cl_ord_id:
            order.ending = Ending(status, text, cl_ord_id)
        if cl_ord_id or (order.status is Status.LIVE and self.context.rules.waits_for_outcomes):
            order.status = Status.CANCEL_PENDING
            waiting = f"{text}; {waiting_for(order)}" if text else waiting_for(order)
            self.context.report(Outcome.CANCEL_PENDING, order, waiting).answer(cl_ord_id)

    def end_when_answered(self, order: Order, status: Status, text: str) -> None:
        """For an order that is off the book, with shares away. Its owner hears of it after the last answer."""
        if order.ending is None:
            order.ending = Ending(status, text, "")
        request, order.replacing = order.replacing, None
        if request is not None:
            refusal = Refusal(Reason.TOO_LATE, "too late: the order is being cancelled (rule N5)")
            self.context.events.append(cancel_rejected(order, request.terms.cl_ord_id, "", True, refusal))

    def cancel_remainder(self, order: Order, text: str, cause: Cause) -> None:
        """Cancel an order that never rests. Its owner expects that, so needs no word that it is pending."""
        if order.away:
            self.take_off_book(order)
            self.book.hide(order)
            order.note_cause(cause)
            self.end_when_answered(order, Status.CANCELLED, text)
        else:
            self.cancel(order, text, cause)

    def retire(self, order: Order, status: Status) -> None:
        order.status = status
        order.owner.retire(order)
        self.context.live_orders -= 1


def _cause_of_end(order: Order) -> Cause:
    if order.cause is not Cause.NONE:
        return order.cause
    return Cause.EXPIRED if order.status is Status.EXPIRED else Cause.ADMIN


def waiting_for(order: Order) -> str:
    return f"waiting to hear of {order.away} shares that were routed away (rule N5)"
