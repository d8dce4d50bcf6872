"""One instrument's resting orders, and what the feed is told of them. It applies no rule about who may trade."""

from typing import final

from mypy_extensions import i64, mypyc_attr

from openbell.engine.book.orders import DISPLAYED, RESERVE, Order, tier_of
from openbell.engine.book.side import BookSide
from openbell.engine.lifecycle.context import Context
from openbell.engine.lifecycle.slices import attribution_of, slice_of
from openbell.engine.vocabulary.events import Cause, Outcome
from openbell.engine.vocabulary.prices import NO_PRICE
from openbell.engine.vocabulary.tape import (
    OrderExecuted,
    OrderModified,
    OrderReduced,
    OrderRemoved,
    OrderShown,
    TapeEvent,
)
from openbell.engine.vocabulary.terms import PLAIN, ROUND_LOT, Feed, Listing, Peg, TradeKind


@final
@mypyc_attr(acyclic=True)
class OrderBook:
    def __init__(self, context: Context, listing: Listing) -> None:
        self._context = context
        self._listing = listing
        self.round_lot = ROUND_LOT if listing.feed is Feed.EQUITIES else 1
        self.bids = BookSide(1)
        self.asks = BookSide(-1)

    def side(self, sign: i64) -> BookSide:
        return self.bids if sign > 0 else self.asks

    def rest(self, order: Order, price: int, display_price: int) -> None:
        """Put an order at the back of its queue."""
        is_sliced = order.terms.instructions.max_floor > 0 and display_price != NO_PRICE
        self.rank(order, price, display_price, slice_of(order, self.round_lot) if is_sliced else order.leaves)
        if display_price != NO_PRICE:
            self.show(order)

    def rank(self, order: Order, price: int, display_price: int, size: int) -> None:
        """The book's half of `rest`. What `size` leaves over goes into reserve."""
        side = self.side(order.sign)
        order.price, order.display_price = price, display_price
        order.priority = self._context.next_priority()
        order.slot = side.ladder(tier_of(order.terms)).join(order, price, size)
        if size < order.leaves:
            order.reserve = side.ladder(RESERVE).join(order, price, order.leaves - size)
        self.mark_quote(order)

    def mark_quote(self, order: Order) -> None:
        if order.slot is not None:
            order.slot.set_quotes(order.display_price == order.price and order.terms.instructions.peg is Peg.NONE)

    def show(self, order: Order) -> None:
        assert order.slot is not None
        size, price = order.slot.size, order.display_price
        if order.feed_size:
            self._context.events.append(OrderModified(self._listing, order.feed_id, size, price))
        else:
            self._context.events.append(self._shown(order, size, price))
        order.feed_size, order.feed_price = size, price

    def _shown(self, order: Order, size: int, price: int) -> OrderShown:
        event = OrderShown(self._listing, order.feed_id, order.sign > 0, size, price)
        if order.terms.instructions is not PLAIN:
            event.attributed = attribution_of(order)
        return event

    def hide(self, order: Order) -> None:
        if order.feed_size:
            self._context.events.append(OrderRemoved(self._listing, order.feed_id))
            order.feed_size = 0

    def shrink(self, order: Order, by: int) -> None:
        """Take shares off an order, from its reserve first. It keeps its place."""
        order.leaves -= by
        slot = order.slot
        if slot is None:
            return
        self._resize(order, min(slot.size, order.leaves))
        if order.feed_size > slot.size:
            self._context.events.append(OrderReduced(self._listing, order.feed_id, order.feed_size - slot.size))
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
        self.renew_feed_id(order)
        order.slot.leave()
        order.slot = self.side(order.sign).ladder(DISPLAYED).join(order, order.price, 0)
        order.priority = self._context.next_priority()
        self._resize(order, slice_of(order, self.round_lot))
        self.mark_quote(order)
        self.show(order)

    def report_refill(self, order: Order) -> None:
        if order.feed_size and order.owner.settings.reports_refills:
            report = self._context.report(Outcome.REFILLED, order, f"refilled to show {order.feed_size} (rule E1)")
            report.cause, report.secondary_id = Cause.REFILLED, order.feed_id

    def renew_feed_id(self, order: Order) -> None:
        self.hide(order)
        order.feed_id = self._context.next_id()

    def execute(self, maker: Order, trade_id: int, quantity: int, price: int, kind: TradeKind) -> int:
        """Take a trade's shares off an order, displayed size first. Returns how many of them were displayed."""
        shown = min(quantity, maker.feed_size)
        if shown:
            left = maker.feed_size = maker.feed_size - shown
            event = OrderExecuted(self._listing, maker.feed_id, trade_id, shown, price, left, maker.feed_price, kind)
            self._context.events.append(event)
        maker.leaves -= quantity
        if maker.slot is not None:
            self._resize(maker, max(maker.slot.size - quantity, 0))
        return shown

    def image(self) -> list[TapeEvent]:
        """The events that would show the displayed orders to a reader who has none."""
        return [
            self._shown(order, order.feed_size, order.feed_price)
            for order in self.bids.all_orders() + self.asks.all_orders()
            if order.feed_size
        ]
