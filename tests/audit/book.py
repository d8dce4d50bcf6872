"""Our own books, as the feeds show them and as owners are told of their orders."""

from collections import defaultdict
from dataclasses import dataclass, field

from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary import tape
from openbell.engine.vocabulary.events import Outcome
from openbell.engine.vocabulary.prices import UNLIMITED
from openbell.engine.vocabulary.terms import Capacity, Display, Peg, TimeInForce
from tests.audit.away import best, given, is_past, sign_of


@dataclass(eq=False)
class Order:
    """For a complex order, `sign` and the prices are those of the strategy as the feed gives it."""

    id: int
    terms: cmd.NewOrder
    sign: int
    price: int | None = None
    display_price: int | None = None
    is_queued: bool = False
    in_auction: bool = False
    accepted_quantity: int = 0
    limits: cmd.SetRiskLimits | None = None  # its firm's, when it was accepted
    bounds: dict = field(default_factory=dict)  # by protection: the worst price that the market it met allows
    legs_met: dict = field(default_factory=dict)  # by series: the national price that its sweep began at
    has_entered: bool = False  # and met a market
    routed_at: int | None = None  # before that, the worst market that it may have met and been routed in

    @property
    def how(self):
        return self.terms.instructions

    @property
    def is_customer(self):
        return self.terms.capacity is Capacity.PRIORITY_CUSTOMER

    @property
    def limit(self):
        return self.sign * UNLIMITED if given(self.terms.price) is None else self.turned(self.terms.price)

    def turned(self, price):
        """Between a net price as its owner writes it and as the feed does."""
        return None if given(price) is None else price * self.sign * sign_of(self.terms)


@dataclass
class Shown:
    side: int
    size: int
    price: int
    above_bid: bool  # when it was displayed, for Rule 201


class Books:
    def __init__(self):
        self.orders = {}  # the live ones, by ID. A quote is among them once it has been reported
        self.shown = defaultdict(dict)  # by symbol, then by the feed's ID
        self.moving = set()  # the IDs of orders that are off the book within this command, whatever the feed shows
        self._refills = {}  # by the feed's ID: the order's, where its owner is told of refills
        self._hidden = defaultdict(dict)  # by symbol, then by ID

    def follow_report(self, report):
        order = self.orders.setdefault(report.order_id, Order(report.order_id, report.terms, report.sign))
        order.terms = report.terms
        if report.outcome is not Outcome.TRADED:
            order.price, order.display_price = order.turned(report.price), order.turned(report.display_price)
        if report.outcome is Outcome.REFILLED:
            self._refills[report.secondary_id] = order.id
        is_hidden = order.how.display in (Display.HIDDEN, Display.HIDDEN_CANCEL_BACK)
        if is_hidden and order.terms.time_in_force is not TimeInForce.AUCTION_OR_CANCEL:
            self._hidden[order.terms.symbol][order.id] = order
        if not report.leaves:
            del self.orders[order.id]
            self._hidden[order.terms.symbol].pop(order.id, None)
        return order

    def follow_feed(self, event, short_sale_bid):
        shown = self.shown[event.listing.symbol]
        if isinstance(event, tape.OrderShown | tape.OrderModified):
            side = (1 if event.buy else -1) if isinstance(event, tape.OrderShown) else shown[event.feed_id].side
            above_bid = side < 0 and event.price > (short_sale_bid(event.listing.symbol) or 0)
            shown[event.feed_id] = Shown(side, event.quantity, event.price, above_bid)
            self.moving.discard(event.feed_id)
        elif isinstance(event, tape.OrderExecuted | tape.OrderReduced):
            shown[event.feed_id].size -= event.quantity
            if not shown[event.feed_id].size:
                del shown[event.feed_id]
        elif isinstance(event, tape.OrderRemoved):
            del shown[event.feed_id]

    def lift(self, order):
        """A refilled reserve order has an ID that nobody can link to it, so any at its price may be its own."""
        self.moving.add(order.id)
        if order.how.max_floor:
            shown = self.shown[order.terms.symbol].items()
            self.moving |= {key for key, s in shown if key not in self.orders and s.price == order.display_price}

    def lift_quotes(self, symbol):
        self.moving |= {key for key in self.shown[symbol] if key not in self.orders or self.orders[key].how.is_quote}

    def of(self, symbol):
        return [order for order in self.orders.values() if order.terms.symbol == symbol]

    def displayed(self, symbol, side, lot=1):
        """The best price at which the displayed size adds up to a lot. Pegs are left out, as they move unseen."""
        levels = [
            (shown.price, shown.size)
            for key, shown in self.shown[symbol].items()
            if shown.side == side and key not in self.moving and not self._is_peg(key)
        ]
        for price, size in sorted(levels, reverse=side > 0):
            if (lot := lot - size) <= 0:
                return price
        return None

    def _is_peg(self, key):
        return key in self.orders and self.orders[key].how.peg is not Peg.NONE

    def resting(self, symbol, side):
        """Each order in a series or a strategy, or None for a quote that was never reported, and its ranked price."""
        for key, shown in self.shown[symbol].items():
            if shown.side == side and key not in self.moving:
                order = self.orders.get(self._refills.get(key, key))
                is_slid = order and not order.how.is_quote and order.display_price == shown.price
                yield order, order.price if is_slid else shown.price
        for order in self._hidden[symbol].values():
            if order.sign == side and order.price is not None and order.id not in self.moving:
                yield order, order.price

    def ranked(self, symbol, side):
        return best(side, [price for _, price in self.resting(symbol, side)])

    def customers(self, symbol, side, price):
        """The priority customers at this price or better, each with its own."""
        resting = self.resting(symbol, side)
        return [(o, at) for o, at in resting if o and o.is_customer and not is_past(side, price, at)]
