"""The life of an order in one instrument: queuing, resting, trading, ending. What may trade is left to subclasses."""

from abc import abstractmethod
from typing import Final

from mypy_extensions import i64

from openbell.engine.book.orders import (
    DISPLAYED,
    RESERVE,
    Ending,
    Order,
    Status,
    id_of,
    is_immediate,
    priority_of,
    tier_of,
)
from openbell.engine.book.side import BookSide
from openbell.engine.lifecycle.context import Context
from openbell.engine.vocabulary.commands import NewOrder
from openbell.engine.vocabulary.events import CancelRejected, Liquidity, Outcome, Reason, Refusal, Reported
from openbell.engine.vocabulary.prices import NO_PRICE, Ticks
from openbell.engine.vocabulary.tape import (
    HiddenTraded,
    OrderExecuted,
    OrderModified,
    OrderReduced,
    OrderRemoved,
    OrderShown,
    StatusChanged,
    TapeEvent,
)
from openbell.engine.vocabulary.terms import Listing, Peg, Phase, TimeInForce, TradeKind, TradingState

TOO_LATE: Final = Refusal(Reason.TOO_LATE, "too late: the order is no longer live")
STATE_IN_PHASE: Final = {
    Phase.CLOSED: TradingState.CLOSED,
    Phase.QUEUING: TradingState.QUEUING,
    Phase.OPEN: TradingState.OPEN,
    Phase.GLOBAL_QUEUING: TradingState.QUEUING,
    Phase.GLOBAL_OPEN: TradingState.OPEN,
}
_AUCTIONS: Final = frozenset(
    [TradeKind.OPENING, TradeKind.AUCTION, TradeKind.CROSS, TradeKind.COMPLEX_AUCTION, TradeKind.COMPLEX_CROSS]
)


class Market:
    """Not an ABC: compiled subclasses of one share its cache, and `isinstance` then takes them for one another."""

    def __init__(self, context: Context, listing: Listing, ticks: Ticks, state: TradingState) -> None:
        self.context = context
        self.listing = listing
        self.ticks = ticks
        self.state = state
        self.resumes_to: TradingState | None = None  # set during a halt that the listing market called
        self.bids = BookSide(1)
        self.asks = BookSide(-1)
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

    def prepare_order(self, order: Order) -> None:
        """Called on a new order before anything else sees it."""
        return

    def locked_in(self, order: Order) -> Refusal | None:
        """Why an order cannot be cancelled or replaced just now."""
        return None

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
                    self.end(order, Status.EXPIRED, "day order expired at the close")
        self.note_move()

    def follow_operator(self, state: TradingState, force: bool) -> None:
        """An operator's word outranks the listing market's halt, but opens nothing that has been delisted."""
        if not self.delisted:
            self.resumes_to = None
            self.set_state(state, force)
            self.note_move()

    def follow_schedule(self, phase: Phase) -> None:
        """An operator's halt lasts until the close, and the listing market's until it is lifted."""
        state = TradingState.CLOSED if self.delisted else STATE_IN_PHASE[phase]
        if state is not TradingState.CLOSED and self.state is TradingState.HALTED and self.resumes_to is None:
            return
        self.set_state(state if self.resumes_to is None or state is TradingState.CLOSED else TradingState.HALTED, False)
        if self.resumes_to is not None:
            self.resumes_to = state

    def image(self) -> list[TapeEvent]:
        """The events that would build the displayed book from nothing."""
        image: list[TapeEvent] = [self.status()]
        for order in self.bids.all_orders() + self.asks.all_orders():
            if order.feed_size:
                image.append(OrderShown(self.listing, order.feed_id, order.sign > 0, order.feed_size, order.feed_price))
        return image

    def set_regulatory_halt(self, active: bool) -> None:
        state, resumes_to = self.state, self.resumes_to
        if active and resumes_to is None and state is not TradingState.HALTED and not self.delisted:
            self.resumes_to = state
            self.set_state(state if state is TradingState.CLOSED else TradingState.HALTED, False)
        elif not active and resumes_to is not None:
            self.resumes_to = None
            self.set_state(resumes_to, False)
        self.note_move()  # a closed stock's state does not show its halt, which its strategies obey all the same

    def release_queue(self) -> None:
        self.settle()
        for order in sorted(self.queued.values(), key=priority_of):
            del self.queued[order.id]
            self.release(order)
            self.settle()

    def release(self, order: Order) -> None:
        self.work(order, False)

    def enter(self, order: Order, fresh: bool) -> None:
        if self.state is TradingState.OPEN:
            self.work(order, fresh)
        else:
            self.queue(order)

    def queue(self, order: Order) -> None:
        self.hide(order)
        order.priority = self.context.next_priority()
        self.queued[order.id] = order
        self.watch(order)

    def come_back(self, order: Order) -> None:
        """Deal with shares that another venue did not fill, by the order's own terms."""
        if is_immediate(order.terms):
            self.cancel(order, "immediate-or-cancel order had nothing more to trade with, here or away (rule N5)")
        elif self.state is TradingState.OPEN or not order.is_market():
            self.enter(order, False)
        else:
            self.cancel(order, "trading stopped while shares were away, and a market order never rests (rule E1)")

    def rest(self, order: Order, price: int, display_price: int) -> None:
        """Put an order at the back of its queue."""
        max_floor = order.terms.instructions.max_floor
        self.rank(order, price, display_price, min(max_floor, order.leaves) if max_floor else order.leaves)
        if display_price != NO_PRICE:
            self.show(order)

    def rank(self, order: Order, price: int, display_price: int, size: int) -> None:
        """The book's half of `rest`. What `size` leaves over goes into reserve."""
        side = self.side(order.sign)
        order.price, order.display_price = price, display_price
        order.priority = self.context.next_priority()
        order.slot = side.ladder(tier_of(order.terms)).join(order, price, size)
        if size < order.leaves:
            order.reserve = side.ladder(RESERVE).join(order, price, order.leaves - size)
        self.mark_quote(order)

    def mark_quote(self, order: Order) -> None:
        if order.slot is not None:
            order.slot.set_quotes(order.display_price == order.price and order.terms.instructions.peg is Peg.NONE)

    def lift(self, order: Order) -> None:
        """Take an order off the book. The feed hears nothing until it rests again or ends."""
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

    def show(self, order: Order) -> None:
        assert order.slot is not None
        size, price = order.slot.size, order.display_price
        if order.feed_size:
            self.context.events.append(OrderModified(self.listing, order.feed_id, size, price))
        else:
            self.context.events.append(OrderShown(self.listing, order.feed_id, order.sign > 0, size, price))
        order.feed_size, order.feed_price = size, price

    def hide(self, order: Order) -> None:
        if order.feed_size:
            self.context.events.append(OrderRemoved(self.listing, order.feed_id))
            order.feed_size = 0

    def shrink(self, order: Order, by: int) -> None:
        """Take shares off an order, from its reserve first. It keeps its place."""
        order.leaves -= by
        slot = order.slot
        if slot is None:
            return
        self._resize(order, min(slot.size, order.leaves))
        if order.feed_size > slot.size:
            self.context.events.append(OrderReduced(self.listing, order.feed_id, order.feed_size - slot.size))
            order.feed_size = slot.size

    def _resize(self, order: Order, size: int) -> None:
        assert order.slot is not None
        order.slot.resize(size)
        if order.reserve is not None:
            order.reserve.resize(order.leaves - size)
            if order.leaves == size:
                order.reserve.leave()
                order.reserve = None

    def refill(self, order: Order) -> None:
        """Show a reserve order's next slice, last in its queue and under a new ID, so that nobody can link the two."""
        assert order.slot is not None
        order.slot.leave()
        order.slot = self.side(order.sign).ladder(DISPLAYED).join(order, order.price, 0)
        order.priority = self.context.next_priority()
        self._resize(order, min(order.terms.instructions.max_floor, order.leaves))
        self.mark_quote(order)
        self.disguise(order)
        self.show(order)

    def disguise(self, order: Order) -> None:
        self.hide(order)
        order.feed_id = self.context.next_id()

    def trade(self, taker: Order, maker: Order, quantity: int, price: int, kind: TradeKind) -> None:
        trade_id = self.hit(maker, quantity, price, kind)
        self.shrink(taker, quantity)
        is_continuous = kind not in _AUCTIONS
        self.book_fill(maker, quantity, price, trade_id, Liquidity.ADDED if is_continuous else Liquidity.AUCTION, "")
        self.book_fill(taker, quantity, price, trade_id, Liquidity.REMOVED if is_continuous else Liquidity.AUCTION, "")

    def hit(self, maker: Order, quantity: int, price: int, kind: TradeKind) -> int:
        """Take a trade's shares off an order, its displayed size first, and publish the trade. Returns its ID."""
        context = self.context
        trade_id = context.next_trade_id()
        shown = min(quantity, maker.feed_size)
        if shown:
            left = maker.feed_size = maker.feed_size - shown
            event = OrderExecuted(self.listing, maker.feed_id, trade_id, shown, price, left, maker.feed_price, kind)
            context.events.append(event)
        if shown < quantity:
            self.print_hidden(context.next_trade_id() if shown else trade_id, quantity - shown, price, kind)
        maker.leaves -= quantity
        if maker.slot is not None:
            self._resize(maker, max(maker.slot.size - quantity, 0))
        return trade_id

    def print_hidden(self, trade_id: int, quantity: int, price: int, kind: TradeKind) -> None:
        self.context.events.append(HiddenTraded(self.listing, self.context.next_id(), trade_id, quantity, price, kind))

    def book_fill(self, order: Order, quantity: int, price: int, trade_id: int, how: Liquidity, venue: str) -> None:
        """Record and report a fill whose shares have already been taken off the order."""
        price = order.as_written(price)
        order.filled += quantity
        order.notional += quantity * price
        if not order.leaves:
            self.lift(order)
            self.hide(order)
            if not order.away:
                self.retire(order, Status.FILLED)
        event = self.context.report(Outcome.TRADED, order)
        event.trade_id, event.last_quantity, event.last_price = trade_id, quantity, price
        event.liquidity, event.venue = how, venue

    def cancel(self, order: Order, text: str) -> None:
        self.end(order, Status.CANCELLED, text)

    def end(self, order: Order, status: Status, text: str, cl_ord_id: str = "") -> None:
        """Cancel or expire an order. With shares at other venues, that waits until they have all answered."""
        self.lift(order)
        self.hide(order)
        if not order.away:
            order.leaves = 0
            self.retire(order, status)
            outcome = Outcome.EXPIRED if status is Status.EXPIRED else Outcome.CANCELLED
            if not order.terms.instructions.is_quote:  # a report for each would bury a market maker
                self.context.report(outcome, order, text).answer(cl_ord_id)
        elif order.ending is None or cl_ord_id:
            order.ending = Ending(status, text, cl_ord_id)
            if cl_ord_id:
                order.status = Status.CANCEL_PENDING
                waiting = f"waiting to hear of {order.away} shares that were routed away (rule N5)"
                self.context.report(Outcome.CANCEL_PENDING, order, waiting).answer(cl_ord_id)

    def finish_ending(self, order: Order, ending: Ending) -> None:
        order.ending = None
        if order.status is not Status.FILLED:
            self.end(order, ending.status, ending.text, ending.cl_ord_id)
        elif ending.cl_ord_id:
            self.context.events.append(cancel_rejected(order, ending.cl_ord_id, order.terms.cl_ord_id, False, TOO_LATE))

    def retire(self, order: Order, status: Status) -> None:
        order.status = status
        order.owner.retire(order)
        self.context.live_orders -= 1


def cancel_rejected(order: Order, cl_ord_id: str, orig: str, was_replace: bool, refusal: Refusal) -> CancelRejected:
    terms = order.terms
    return CancelRejected(
        terms.session,
        cl_ord_id,
        orig or terms.cl_ord_id,
        order.id,
        terms,
        order.status,
        order.filled,
        was_replace,
        refusal,
    )
