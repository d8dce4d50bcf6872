"""A market inside the national market system: it neither trades through other venues nor locks them (rule N4)."""

from abc import abstractmethod

from mypy_extensions import i64

from openbell.engine.book.orders import DISPLAYED, HIDDEN, MIDPOINT, Order, is_immediate, priority_of, tier_of
from openbell.engine.book.side import better
from openbell.engine.lifecycle.context import Context
from openbell.engine.lifecycle.limits import reach_of
from openbell.engine.lifecycle.market import Market
from openbell.engine.lifecycle.matching import Match
from openbell.engine.lifecycle.self_match import prevent
from openbell.engine.national.away import AwayMarket
from openbell.engine.national.routing import direct, route
from openbell.engine.vocabulary.commands import NewOrder
from openbell.engine.vocabulary.events import Cause
from openbell.engine.vocabulary.prices import NO_PRICE, Ticks, format_price
from openbell.engine.vocabulary.terms import (
    PLAIN,
    Display,
    Feed,
    Listing,
    Peg,
    Routing,
    TimeInForce,
    TradeKind,
    TradingState,
    cancels_back,
    slides,
)


class ProtectedMarket(Market):
    def __init__(self, context: Context, listing: Listing, ticks: Ticks, state: TradingState) -> None:
        super().__init__(context, listing, ticks, state)
        self.away = AwayMarket(context, listing.symbol)

    @abstractmethod
    def plan(self, taker: Order, limit: int, fresh: bool) -> list[Match]:
        """Who trades with an incoming order, and for how much."""

    @abstractmethod
    def protected_limit(self, order: Order, limit: int, resting: bool) -> tuple[int, str]:
        """The limit once the instrument's own protections have cut it back, and the words for why they did."""

    def has_interest(self, sign: i64, limit: int) -> bool:
        """False if nothing on this side could trade at a limit."""
        return self.side(sign).reaches(limit)

    def cause_of_limit(self, order: Order, limit: int) -> Cause:
        """Which of the instrument's protections cuts this limit back."""
        return Cause.PRICE_PROTECTION

    def traded(self, matches: list[Match]) -> None:
        """Called once an incoming order has made these trades."""

    def execute(self, order: Order, limit: int, fresh: bool) -> None:
        """Take what an order may, here and then away, and deal with the rest by its terms."""
        instructions = order.terms.instructions
        iso = fresh and instructions.iso
        if order.terms.price == NO_PRICE and order.is_market():
            self.bound(order)
            limit = order.limit()
        furthest = self.ticks.passive(order.furthest(), order.sign) if instructions.discretion else limit
        self.take(order, furthest, iso, fresh)
        if instructions.routing is Routing.ROUTABLE and order.terms.time_in_force is not TimeInForce.FOK:
            self._route(order, furthest, iso, fresh)
        if not is_working(order):
            self.book.hide(order)
        elif order.is_market() and order.away and not is_immediate(order.terms):
            self.book.hide(order)  # it tries again when the other venues have answered
        elif order.is_market() or is_immediate(order.terms):
            why, cause = self._why_unfilled(order, limit, iso)
            self.cancel_remainder(order, why, cause)
        elif instructions.display is Display.SLIDE_UNLESS_CROSSING and not iso and self._would_cross(order, limit):
            why = f"cancelled rather than slid: it would cross {self._protected_quote(order.sign)} (rule N4)"
            self.cancel(order, why, Cause.WOULD_LOCK)
        else:
            self.place(order, limit, iso)

    def _route(self, order: Order, limit: int, iso: bool, fresh: bool) -> None:
        if order.terms.instructions.directed_to:
            if is_working(order):
                direct(self, self.away, order, self.protected_limit(order, limit, True)[0], iso)
            return
        while is_working(order) and route(self, self.away, order, self.protected_limit(order, limit, False)[0]):
            self.reprice_resting()
            self.take(order, limit, iso, fresh)

    def _would_cross(self, order: Order, limit: int) -> bool:
        away, price = self.away.protected(order.sign), self.protected_limit(order, limit, True)[0]
        return order.terms.instructions.peg is Peg.NONE and away != NO_PRICE and (price - away) * order.sign > 0

    def bound(self, order: Order) -> None:
        """Fix how far a market order may go, from the market that it first meets."""
        if order.reach is None and order.is_market() and self.context.rules.limits_follow_price:
            facing = self.quote(-order.sign)
            order.reach = reach_of(self, order, self.side(-order.sign).best() if facing == NO_PRICE else facing)

    def take(self, order: Order, limit: int, iso: bool, fresh: bool) -> None:
        sign = order.sign
        if not self.has_interest(-sign, limit) or order.terms.instructions.peg is Peg.SUPPLEMENTAL:
            return
        reach = bound = self.protected_limit(order, limit, False)[0]
        if not iso and self.away.quotes:
            protected = self.away.trade_limit(sign)
            if protected != NO_PRICE and (reach - protected) * sign > 0:
                reach = protected
            self._clear_path(-sign, reach)
        matches = self.plan(order, reach, fresh)
        if matches and order.terms.instructions.routing is Routing.POST_ONLY:
            why = f"post-only order would have traded at {format_price(matches[0].price)} (rule E1)"
            self.cancel(order, why, Cause.POST_ONLY)
            return
        for match in matches:
            if match.quantity:
                self.trade(
                    order, match.maker, match.quantity, match.price, TradeKind.SWEEP if iso else TradeKind.REGULAR
                )
            else:
                prevent(self, order, match.maker)
        self.traded(matches)
        if bound != limit and is_working(order) and self.protected_limit(order, limit, False)[0] != bound:
            self.take(order, limit, iso, fresh)  # a short sale took the best bid, and may go on down to the next

    def quote(self, sign: i64) -> int:
        """One side of the national best bid and offer, with our own displayed orders counted in."""
        return self.displayed_quote(sign)

    def displayed_quote(self, sign: i64) -> int:
        """As `quote`, whatever the size of our orders."""
        return better(self.away.facing(-sign), self.side(sign).quote(self.ticks), sign)

    def facing_price(self, terms: NewOrder, sign: i64) -> int:
        """About where an order would start to trade, for its firm's risk limits."""
        return NO_PRICE if self.listing.feed is Feed.COMPLEX else self.displayed_quote(-sign)

    def _clear_path(self, sign: i64, reach: int) -> None:
        """A displayed order stands its ground when another venue crosses it, but only until it would trade through."""
        protected = self.away.trade_limit(sign)
        if protected != NO_PRICE:
            for order in self.side(sign).beyond(protected if (protected - reach) * sign >= 0 else reach - sign):
                if order.slot is not None or not self.context.rules.managed_interest_follows:
                    self.displace(order)

    def _why_unfilled(self, order: Order, limit: int, iso: bool) -> tuple[str, Cause]:
        sign, contra = order.sign, self.side(-order.sign)
        reach, why = self.protected_limit(order, limit, False)
        bound = self.cause_of_limit(order, limit) if why else Cause.PRICE_PROTECTION
        protected = NO_PRICE if iso else self.away.trade_limit(sign)
        if protected != NO_PRICE and (reach - protected) * sign >= 0 and (not why or reach != protected):
            reach, why = protected, f"no trading through {self._protected_quote(sign)} (rule N4)"
            bound = Cause.TRADE_THROUGH
        if order.terms.time_in_force is TimeInForce.FOK:
            cause = f"fill-or-kill order could not get all {order.leaves} at once (rule E1)"
        elif order.minimum() and contra.reaches(reach):
            how = "each order" if order.terms.instructions.min_qty_each else "the orders within reach"
            cause = f"{how} must meet the minimum quantity of {order.minimum()} (rule E2)"
        elif order.is_market():
            cause = "nothing more to trade with, and a market order never rests (rule E1)"
            if order.reach is not None and order.reach.why and reach == limit:
                cause += f"; {order.reach.why}"
        else:
            cause = "immediate-or-cancel order had nothing more to trade with (rule E1)"
        # A bound is the cause only if it kept the order from something.
        beyond = contra.next_price(reach) if why or order.reach is not None else NO_PRICE
        was_stopped = beyond != NO_PRICE and (order.is_market() or (limit - beyond) * sign >= 0)
        return f"{cause}; {why}" if why and reach != limit else cause, bound if was_stopped else Cause.NO_LIQUIDITY

    def _protected_quote(self, sign: i64) -> str:
        return f"the protected {'offer' if sign > 0 else 'bid'} of {format_price(self.away.facing(sign))}"

    def resting_prices(self, order: Order, limit: int, iso: bool) -> tuple[int, int, str]:
        """The ranked and the displayed price at which an order may rest, and why if they are not its limit."""
        sign, instructions = order.sign, order.terms.instructions
        price, why = self.protected_limit(order, limit, True)
        away = NO_PRICE if iso else self.away.protected(sign)
        if instructions is PLAIN or tier_of(order.terms) == DISPLAYED:
            if away == NO_PRICE or (price - away) * sign < 0:
                return price, price, why
            behind = self.ticks.behind(away, sign)
            ranks_ahead = slides(instructions.display) and instructions.peg is Peg.NONE
            why = f"displaying it would lock or cross {self._protected_quote(sign)} (rule N4)"
            return away if ranks_ahead else behind, behind, why
        if away != NO_PRICE and (price - away) * sign > 0:
            price, why = away, f"a hidden order may lock but not cross {self._protected_quote(sign)} (rule N4)"
        if order.minimum():
            contra = self.side(-sign).best_in(DISPLAYED, MIDPOINT)
            if contra != NO_PRICE and (price - contra) * sign > 0:
                if self.context.rules.only_midpoint_off_tick:
                    contra = self.ticks.passive(contra, sign)
                price, why = contra, "a minimum quantity order may lock but not cross an order on this book (rule E2)"
        return price, NO_PRICE, why

    def place(self, order: Order, limit: int, iso: bool) -> None:
        """Rest an order as near to `limit` as the rules allow, or cancel it if it asked for that instead."""
        price, display_price, why = self.resting_prices(order, limit, iso)
        display = order.terms.instructions.display
        if why and (cancels_back(display) or price <= 0 or display_price == 0):
            is_ours = why == self.protected_limit(order, limit, True)[1]
            cause = self.cause_of_limit(order, limit) if is_ours else Cause.WOULD_LOCK
            self.cancel(order, f"cancelled rather than re-priced: {why}", cause)
            return
        if display is Display.PRICE_ADJUST_ONCE and limit == order.terms.price:
            away = self.away.protected(order.sign)
            was_adjusted = price != self.protected_limit(order, limit, True)[0]
            order.returns_to = away if was_adjusted and order.terms.instructions.peg is Peg.NONE else NO_PRICE
        if iso:
            self.away.day_iso_posted(order.sign, price)
        self.book.rest(order, price, display_price)
        self.displayed(order)
        if why:
            self.restate(order, why)

    def refill(self, order: Order) -> None:
        """A refill is a new display, so it may not lock a quote that the old one was standing its ground against."""
        price = order.price
        if self.resting_prices(order, price, False)[1] == order.display_price:
            self.book.refill(order)
            self.displayed(order)
        else:
            self.book.renew_feed_id(order)
            self.take_off_book(order)
            self.place(order, price, False)
        self.book.report_refill(order)

    def may_advance(self, order: Order) -> bool:
        """Whether a resting order could be ranked nearer to its goal."""
        goal = order.goal()
        if goal == NO_PRICE or order.slot is None:
            return False
        return (self.resting_prices(order, goal, False)[0] - order.price) * order.sign > 0

    def advance(self, order: Order) -> None:
        """It takes new time priority and trades as an incoming order, but is not routed."""
        goal = order.goal()
        self.take_off_book(order)
        self.take(order, goal, False, False)
        if is_working(order):
            self.place(order, goal, False)
        if order.slot is not None and not self.resting_prices(order, goal, False)[2]:
            self.restate(order, "the market has made room for it to move toward its limit (rule N4)")

    def displayed(self, order: Order) -> None:
        """Called whenever an order comes to rest, or shows a new price."""
        self.watch(order)

    def watch(self, order: Order) -> None:
        order.unwatch()
        if order.is_slid():
            order.watch = self.side(order.sign).slid.join(order, order.price, 0)

    def restate(self, order: Order, why: str, cause: Cause = Cause.PRICE_SLID) -> None:
        text = f"ranked at {format_price(order.price)}"
        if order.display_price != NO_PRICE:
            text += f" and displayed at {format_price(order.display_price)}"
        is_peg = order.terms.instructions.peg is not Peg.NONE
        self.context.restate(order, f"{text}: {why}", Cause.PEG_MOVED if is_peg else cause)

    def restate_freed(self, order: Order, why: str, cause: Cause = Cause.PRICE_SLID) -> None:
        """An order that was held back has entered again, and `place` has restated it only if it still is."""
        if order.id in self.queued:
            self.context.restate(order, f"{self.why_waiting(order)}: {why}", Cause.STATE_CHANGE)
        elif order.slot is not None and not order.is_held_back():
            self.restate(order, why, cause)
        elif order.away:
            order.has_rested = True  # so that it is restated if those shares come back

    def displace(self, order: Order) -> None:
        """Move a resting order back to where the rules now allow it."""
        price = order.price
        self.take_off_book(order)
        self.place(order, price, False)

    def reprice_resting(self) -> None:
        """Move the orders that the national market has overtaken."""
        self.follow_away_market(1)
        self.follow_away_market(-1)

    def follow_away_market(self, sign: i64) -> None:
        side, away = self.side(sign), self.away.protected(sign)
        level = side.slid.best
        if level is None and len(side.ladders) <= HIDDEN:
            return
        moved: list[Order] = []
        while level is not None:  # one level, or two when the quote has just moved
            if level.price != away:
                level.add_orders_to(moved)
            level = level.worse
        for order in sorted(moved, key=priority_of) if moved else moved:
            if self.context.rules.managed_interest_follows:  # one that was paused may have routed, and moved the rest
                away = self.away.facing(sign)
                if not order.is_slid() or order.price == away:
                    continue
            if away != NO_PRICE and (order.price - away) * sign > 0:
                self.fall_back(order, f"its ranked price crossed {self._protected_quote(sign)} (rule N4)")
            elif order.slot is not None:
                self._unslide(order)
        if away != NO_PRICE and len(side.ladders) > HIDDEN:
            for order in side.beyond(away, HIDDEN):
                if order.slot is not None:
                    self.displace(order)

    def _unslide(self, order: Order) -> None:
        order.display_price = order.price
        self.book.mark_quote(order)
        self.book.show(order)
        self.displayed(order)
        self.restate(order, "its ranked price no longer locks a protected quote (rule N4)")

    def fall_back(self, order: Order, why: str) -> None:
        """Rank a slid order at the price that it already shows."""
        price, size = order.display_price, order.feed_size
        self.take_off_book(order)
        self.book.rank(order, price, price, size)
        self.watch(order)
        self.restate(order, why)


def is_working(order: Order) -> bool:
    return order.leaves > 0 and order.ending is None
