"""Follows the events as owners and feed listeners would, and holds a stock's book and order types to their rules.

The protections on each trade are `tests.audit`'s.
"""

from collections import Counter
from dataclasses import dataclass

from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary import tape
from openbell.engine.vocabulary.events import Liquidity, Outcome, Reported
from openbell.engine.vocabulary.prices import NO_PRICE
from openbell.engine.vocabulary.terms import OrdType, Peg, Routing, Side, Status, TimeInForce, TradingState
from tests.audit.away import best, sign_of
from tests.engine.outside import Outside, is_hidden, minimum_of, to_tick


@dataclass
class Known:
    """A live order, as its reports describe it."""

    terms: cmd.NewOrder
    leaves: int
    filled: int = 0
    price: int = NO_PRICE
    display_price: int = NO_PRICE
    has_rested: bool = False

    @property
    def sign(self):
        return sign_of(self.terms)

    @property
    def peg(self):
        return self.terms.instructions.peg

    @property
    def minimum(self):
        return minimum_of(self.terms, self.leaves)


@dataclass
class Shown:
    sign: int
    size: int
    price: int


class Audit:
    def __init__(self, market_maker_bps):
        self.outside = Outside(market_maker_bps)
        self.orders = {}
        self.shown = {}
        self.is_open = True
        self.seen = Counter()  # of the cases met, so that a test can tell that it was not idle

    def follow(self, command, events, now_ns, replaced_feed_id):
        self.outside.hear(command, now_ns)
        self._sent = self._newly_entered(events)
        # These stay on the feed at their old prices while they move.
        self._stale = {replaced_feed_id if self._sent else 0}
        self._stale |= {order_id for order_id, order in self.orders.items() if order.peg is Peg.MARKET_MAKER}
        self._taken, self._last_prices = {}, {}
        self._awaiting_iso = self._sent and self._sent.terms.instructions.iso and self._sent.price != NO_PRICE
        for at, event in enumerate(events):
            if self._awaiting_iso and self._iso_is_done(events[at:]):
                self._post_iso(now_ns)
            if isinstance(event, Reported):
                self._report(event, (later for later in events[at + 1 :] if isinstance(later, Reported)))
            elif isinstance(event, tape.TapeEvent):
                self._public(event)
        if self._awaiting_iso:
            self._post_iso(now_ns)
        for needed, got in self._taken.values():
            assert got >= needed, "an order took less than its minimum"
        if self.is_open:
            self._check_book(events)

    def _newly_entered(self, events):
        """The acknowledgement of an order that is new, or that a replace has sent to the back."""
        first = events[0] if events and isinstance(events[0], Reported) else None
        if first and first.outcome is Outcome.REPLACED:
            old, new = self.orders[first.order_id].terms, first.terms
            remarked = self.outside.restricted and new.side is not old.side
            return first if new.price != old.price or new.quantity > old.quantity or remarked else None
        return first if first and first.outcome is Outcome.ACCEPTED else None

    def _iso_is_done(self, rest):
        """A Day ISO posts after its own trades and the refills that they cause."""
        sent, event = self._sent, rest[0]
        if any(
            isinstance(e, Reported) and e.order_id == sent.order_id and e.liquidity is Liquidity.REMOVED for e in rest
        ):
            return False
        if isinstance(event, tape.OrderShown | tape.OrderModified):
            sign = self.shown[event.feed_id].sign if event.feed_id in self.shown else 1 if event.buy else -1
            return sign == sign_of(sent.terms)
        return isinstance(event, tape.OrderExecuted | tape.HiddenTraded)

    def _post_iso(self, now_ns):
        self._awaiting_iso = False
        self.outside.day_iso_posted(sign_of(self._sent.terms), self._sent.price, now_ns)

    def _own(self, sign):
        prices = [s.price for feed_id, s in self.shown.items() if s.sign == sign and feed_id not in self._stale]
        return best(sign, prices)

    def _short_sale_bid(self):
        return best(1, [self.outside.away(1, True), self._own(1)]) or 0

    def _public(self, event):
        if isinstance(event, tape.StatusChanged):
            self.is_open = event.state is TradingState.OPEN
            if self.is_open:
                self._expect_queue_at_its_limits()
        elif isinstance(event, tape.OrderShown):
            assert event.feed_id not in self.shown
            self._display(event, 1 if event.buy else -1)
        elif isinstance(event, tape.OrderModified):
            self._display(event, self.shown[event.feed_id].sign)
        elif isinstance(event, tape.OrderRemoved):
            del self.shown[event.feed_id]
        elif not isinstance(event, tape.HiddenTraded):
            self.shown[event.feed_id].size -= event.quantity
            if not self.shown[event.feed_id].size:
                del self.shown[event.feed_id]

    def _expect_queue_at_its_limits(self):
        """At the open a queued limit order is restated only if it rests at some other price."""
        for order in self.orders.values():
            is_limit = order.terms.ord_type is OrdType.LIMIT or (order.has_rested and order.peg is Peg.NONE)
            if is_limit and order.price == NO_PRICE:
                order.price = order.terms.price
                order.display_price = NO_PRICE if is_hidden(order.terms) else order.price

    def _display(self, event, sign):
        assert not self.outside.locks(sign, event.price), "displayed at a price that locks or crosses"
        order = self.orders.get(event.feed_id)
        assert order is None or not is_hidden(order.terms), "a hidden order is on the feed"
        if order is None or order.peg is Peg.NONE:
            self._stale.discard(event.feed_id)
        else:
            self._stale.add(event.feed_id)
        if order is not None and order.terms.side is Side.SELL_SHORT and self.outside.restricted:
            assert event.price > self._short_sale_bid(), "a short sale is displayed at or below the bid"
        self.shown[event.feed_id] = Shown(sign, event.quantity, event.price)

    def _report(self, report, following):
        self.seen[report.outcome.name] += 1
        if report.outcome is Outcome.ACCEPTED:
            self.orders[report.order_id] = Known(report.terms, report.terms.quantity)
        order = self.orders[report.order_id]
        if report.liquidity is Liquidity.ADDED:
            self._check_trade(report, next(following))
        if report.outcome not in (Outcome.TRADED, Outcome.DECREMENTED):
            order.price, order.display_price = report.price, report.display_price
            order.has_rested |= report.price != NO_PRICE
        if report.outcome in (Outcome.REPRICED, Outcome.DECREMENTED):
            assert "(rule " in report.text
        order.terms, order.filled = report.terms, order.filled + report.last_quantity
        order.leaves = order.terms.quantity - order.filled
        ended = report.outcome in (Outcome.CANCELLED, Outcome.EXPIRED)
        assert (report.filled, report.leaves) == (order.filled, 0 if ended else order.leaves), "shares went missing"
        assert (report.status is Status.LIVE) == (report.leaves > 0)
        if report.outcome is Outcome.CANCELLED and not report.orig_cl_ord_id:
            assert "(rule " in report.text, "an unsolicited cancel names no rule"
        if not report.leaves:
            del self.orders[report.order_id]

    def _check_trade(self, made, took):
        maker, taker = self.orders[made.order_id], self.orders[took.order_id]
        size, price = made.last_quantity, made.last_price
        assert price == maker.price or (maker.minimum and (maker.price - price) * maker.sign > 0)
        own = self._own(maker.sign)
        assert own is None or (own - price) * maker.sign <= 0, "traded through an order displayed here"
        if taker.peg is Peg.NONE:  # a peg may enter more than once in a command
            assert (price - self._last_prices.get(took.order_id, price)) * taker.sign >= 0, "a better price came later"
            self._last_prices[took.order_id] = price
        self._check_sizes(made, took, maker, taker)
        self._check_instructions(maker, taker, size)

    def _check_sizes(self, made, took, maker, taker):
        assert made.last_quantity >= maker.minimum, "a resting minimum was broken"
        if taker.terms.instructions.min_qty_each:
            assert took.last_quantity >= taker.minimum, "a fill was smaller than the minimum"
        needed = taker.leaves if taker.terms.time_in_force is TimeInForce.FOK else taker.minimum
        self._taken.setdefault(took.order_id, [needed, 0])[1] += took.last_quantity
        self.seen["minimum"] += bool(maker.minimum or taker.minimum)
        self.seen[maker.peg.name] += 1

    def _check_instructions(self, maker, taker, size):
        ours = taker.terms.instructions
        assert ours.routing is not Routing.POST_ONLY and ours.peg is not Peg.SUPPLEMENTAL
        if maker.peg is Peg.SUPPLEMENTAL:
            assert ours.routing is Routing.ROUTABLE and size == taker.leaves

    def _check_book(self, events):
        resting = [order for order in self.orders.values() if order.price != NO_PRICE]
        firm = [s for key, s in self.shown.items() if key not in self.orders or self.orders[key].peg is Peg.NONE]
        own = {sign: [(shown.price, shown.size) for shown in firm if shown.sign == sign] for sign in (1, -1)}
        for order in self.orders.values():
            if order.peg is not Peg.NONE:
                self._check_peg(order, own, resting)
            elif order.price == NO_PRICE:
                assert order.terms.ord_type in (OrdType.STOP, OrdType.STOP_LIMIT), "a live order is off the book"
        for order in resting:
            self._check_standing(order)
        willing = [order for order in resting if not order.minimum and order.peg is not Peg.SUPPLEMENTAL]
        bid, ask = (best(sign, [order.price for order in willing if order.sign == sign]) for sign in (1, -1))
        assert bid is None or ask is None or bid < ask, "orders that could trade are resting"
        if self._sent and sum(isinstance(event, Reported) for event in events) == 1:
            self._check_passed_by(self.orders[self._sent.order_id], willing, resting)

    def _check_passed_by(self, order, willing, resting):
        """An order that just came to rest was too small for each minimum that it reaches, or that one had ceded."""
        if any(order is other for other in willing):
            for maker in resting:
                if maker.sign != order.sign and maker.minimum and maker.peg is not Peg.SUPPLEMENTAL:
                    reaching = [o for o in resting if o.sign == order.sign and (o.price - maker.price) * o.sign >= 0]
                    alone = len(reaching) == 1 and reaching[0] is order
                    assert not alone or order.leaves < maker.minimum, "passed by a minimum that it meets"

    def _check_standing(self, order):
        terms, sign, facing = order.terms, order.sign, self.outside.away(-order.sign)
        assert terms.time_in_force not in (TimeInForce.IOC, TimeInForce.FOK)
        assert terms.ord_type not in (OrdType.MARKET, OrdType.STOP)
        for bound in (terms.price, self.outside.bands[sign]):
            assert bound in (None, NO_PRICE) or (bound - order.price) * sign >= 0, "ranked past a limit or a band"
        assert is_hidden(terms) == (order.display_price == NO_PRICE)
        if is_hidden(terms):
            assert facing is None or (facing - order.price) * sign >= 0, "a hidden order crosses a protected quote"
        elif order.display_price != order.price:
            assert order.price == facing, "an order is slid, but does not lock a protected quote"
            self.seen["slid"] += 1

    def _check_peg(self, order, own, resting):
        wanted = self.outside.peg_price(order.terms, own)
        allowed = {NO_PRICE if wanted is None else wanted}
        if order.peg is Peg.MARKET_MAKER and wanted is not None:  # being displayed, it may stand its ground
            allowed.add(self.outside.peg_price(order.terms, own, standing=True))
        if wanted is not None and order.minimum:
            contras = [o.price for o in resting if o.sign != order.sign and o.peg is not Peg.SUPPLEMENTAL]
            locking = best(-order.sign, [wanted, *contras])
            allowed.add(locking if locking == wanted else to_tick(locking, order.sign))
        assert order.price in allowed, f"{order.terms.cl_ord_id} is pegged at {order.price}, not at {allowed}"
