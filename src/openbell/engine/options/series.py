"""The market in one option series."""

from typing import final

from mypy_extensions import i64

from openbell.engine.auctions.allocation import is_customer
from openbell.engine.auctions.checks import check_option_order
from openbell.engine.auctions.option_class import OptionClass
from openbell.engine.book.orders import DISPLAYED, Order, is_immediate, priority_of
from openbell.engine.book.side import Walk, better
from openbell.engine.lifecycle.checks import check_size_and_price
from openbell.engine.lifecycle.context import Context
from openbell.engine.lifecycle.matching import Match
from openbell.engine.national.protected import is_working
from openbell.engine.national.routing import reenter
from openbell.engine.options.managed import follow_away_quotes
from openbell.engine.options.pauses import ROUTE_TIMER, expose_before_routing, may_be_paused, pause_for_refresh
from openbell.engine.options.rotation import Rotation
from openbell.engine.options.series_state import SeriesState
from openbell.engine.vocabulary.commands import NewOrder
from openbell.engine.vocabulary.events import Cause, Reason, Refusal
from openbell.engine.vocabulary.prices import NO_PRICE, PENNIES, format_price, quote_name
from openbell.engine.vocabulary.tape import AuctionEnded
from openbell.engine.vocabulary.terms import CrossType, Display, TimeInForce, TradeKind, TradingState


@final
class SeriesMarket(SeriesState):
    def __init__(
        self,
        context: Context,
        symbol: str,
        feed_symbol: str,
        option_class: OptionClass,
        added_day: int,
        by_operator: bool,
        state: TradingState,
        in_rotation: bool,
    ) -> None:
        super().__init__(context, symbol, feed_symbol, option_class, added_day, by_operator, state, in_rotation)
        self._rotation: Rotation | None = None
        self._spent: list[Order] | None = None  # reserve orders with nothing left on show, until the taker is done

    def rotation(self) -> Rotation:
        if self._rotation is None:
            self._rotation = Rotation(self)
        return self._rotation

    def has_rotation(self) -> bool:
        return self._rotation is not None

    def check(self, terms: NewOrder) -> Refusal | None:
        in_pennies = (
            terms.time_in_force is TimeInForce.AUCTION_OR_CANCEL or terms.instructions.cross_type is not CrossType.NONE
        )
        refusal = check_option_order(terms, self.context.now_ns)
        refusal = refusal or check_size_and_price(terms, PENNIES if in_pennies else self.ticks)
        if refusal is not None:
            return refusal
        if self._is_for_later(terms) and is_immediate(terms):
            return Refusal(
                Reason.NOT_OPEN, "only orders for all sessions trade in global hours (rule O3)", "all_sessions"
            )
        if (
            terms.time_in_force is TimeInForce.AT_THE_OPEN
            and self.state is TradingState.OPEN
            and not self._is_for_later(terms)
        ):
            return Refusal(Reason.NOT_OPEN, f"{self.listing.symbol} has already opened (rule O4)", "time_in_force")
        return self.check_response(terms, 1)

    def _is_for_later(self, terms: NewOrder) -> bool:
        """In global hours, the other orders make up the regular session's queuing book."""
        if not self.option_class.in_global_hours() or terms.instructions.all_sessions:
            return False
        return terms.time_in_force is not TimeInForce.AUCTION_OR_CANCEL

    def enter(self, order: Order, fresh: bool) -> None:
        if self._is_for_later(order.terms):
            self.queue(order)
        else:
            super().enter(order, fresh)

    def watch(self, order: Order) -> None:
        super().watch(order)
        if self.state is TradingState.QUEUING and order.id in self.queued and not self._is_for_later(order.terms):
            self.rotation().book.add(order)
        elif order.price != order.terms.price and _is_managed(order):
            self.managed[order.id] = order

    def work(self, order: Order, fresh: bool) -> None:
        if order.terms.price == NO_PRICE:
            self.bound(order)
        if self.auction is not None and self.auction.meet(order):
            return
        if self.auctioned_in:
            for strategy in list(self.auctioned_in):
                strategy.meet_leg_order(self, order)
            if not is_working(order):
                return
        amount = self.option_class.rules.drill_through
        if amount and (fresh or order.drill_price == NO_PRICE) and not order.terms.instructions.is_quote:
            met = self.quote(-order.sign)
            order.drill_price = NO_PRICE if met == NO_PRICE else met + order.sign * amount
        if not (
            fresh and may_be_paused(order) and (pause_for_refresh(self, order) or expose_before_routing(self, order))
        ):
            self._finish(order, fresh)

    def _finish(self, order: Order, fresh: bool) -> None:
        if is_working(order):
            self.execute(order, order.limit(), fresh)

    def trade(self, taker: Order, maker: Order, quantity: int, price: int, kind: TradeKind) -> None:
        super().trade(taker, maker, quantity, price, kind)
        if kind is TradeKind.REGULAR or kind is TradeKind.SWEEP:
            self.option_class.quote_risk.pull_due()

    def hit(self, maker: Order, quantity: int, price: int, kind: TradeKind) -> int:
        trade_id = super().hit(maker, quantity, price, kind)
        if maker.reserve is not None and not maker.feed_size:
            self._spent = [*(self._spent or []), maker]
        return trade_id

    def traded(self, matches: list[Match]) -> None:
        self._refill_spent()

    def note_move(self) -> None:
        """An auction or a complex order has finished with the book."""
        self._refill_spent()
        super().note_move()

    def _refill_spent(self) -> None:
        if self._spent is not None:
            spent, self._spent = self._spent, None
            for order in spent:
                if order.reserve is not None and not order.feed_size:
                    self.refill(order)

    def continuous_trade(self, order: Order, price: int) -> TradeKind | None:
        ceiling, floor = self.away.trade_limit(1), self.away.trade_limit(-1)
        return TradeKind.REGULAR if price >= floor and (ceiling == NO_PRICE or price <= ceiling) else None

    def period_ended(self, number: int) -> None:
        super().period_ended(number)
        if number in self.pauses:
            order, what = self.pauses[number]
            self.take_off_book(order)
            if self.state is not TradingState.OPEN:
                reenter(self, order)
            elif what == ROUTE_TIMER or not expose_before_routing(self, order):
                self._finish(order, False)
            self._restate_released(order, what)
            self.settle()

    def _restate_released(self, order: Order, what: str) -> None:
        if not order.pause_id:  # a pause can give way to a route timer, which reports for itself
            self.restate_freed(order, f"{what} has ended (rule C2)")

    def auction_id_of(self, order: Order) -> int:
        if order.pause_id and self.pauses[order.pause_id][1] == ROUTE_TIMER:
            return order.pause_id
        return super().auction_id_of(order)

    def take_off_book(self, order: Order) -> None:
        super().take_off_book(order)
        if self.managed:
            self.managed.pop(order.id, None)
        if order.pause_id:
            if self.pauses.pop(order.pause_id)[1] == ROUTE_TIMER:
                filled = order.filled == order.terms.quantity
                self.context.events.append(AuctionEnded(self.listing, order.pause_id, filled))
            order.pause_id = 0

    def displace(self, order: Order) -> None:
        if order.pause_id:  # the market has moved, so what it was waiting for is over
            what = self.pauses[order.pause_id][1]
            self.take_off_book(order)
            self._finish(order, False)
            self._restate_released(order, what)
        else:
            super().displace(order)

    def fall_back(self, order: Order, why: str) -> None:
        if order.pause_id:
            self.displace(order)
        else:
            super().fall_back(order, why)

    def protected_limit(self, order: Order, limit: int, resting: bool) -> tuple[int, str]:
        drill_price = order.drill_price
        if (
            drill_price == NO_PRICE
            or (limit - drill_price) * order.sign <= 0
            or not self.option_class.rules.drill_through
        ):
            return limit, ""
        return drill_price, f"drill-through protection stops it at {format_price(drill_price)} (rule O2)"

    def place(self, order: Order, limit: int, iso: bool) -> None:
        """An order that has traded all the way to its drill-through price goes no further."""
        reach, why = self.protected_limit(order, limit, True)
        away = NO_PRICE if iso else self.away.facing(order.sign)
        if why and (away == NO_PRICE or (away - reach) * order.sign > 0):
            self.cancel(order, why, Cause.PRICE_PROTECTION)
        else:
            super().place(order, limit, iso)

    def settle(self) -> None:
        if self.context.holding:
            self.settle_later()
            return
        if self.state is TradingState.OPEN:
            if self.away.bid != self.followed_bid or self.away.ask != self.followed_ask:
                follow_away_quotes(self)
            if self.away.quotes or self.bids.slid.best is not None or self.asks.slid.best is not None:
                self.reprice_resting()
        elif self.state is TradingState.QUEUING and (self._rotation is not None or self.away.quotes):
            if self.in_rotation and not self.rotation().condition_unmet():
                self.rotation().open(False)
            else:
                self.rotation().note_change()
        self.note_move()

    def set_state(self, state: TradingState, force: bool) -> None:
        """Asking for open starts the rotation, and rule O3 does the rest."""
        if self.option_class.underlying_halted and (state is TradingState.OPEN or state is TradingState.QUEUING):
            self.resumes_to, state = state, TradingState.HALTED
        if state is TradingState.OPEN:
            if self.state is not TradingState.OPEN:
                self._start_queuing(True)
                self._try_to_open(force)
            return
        self.stop_auctions(state)
        if state is TradingState.QUEUING:
            self._start_queuing(False)
        else:
            self.in_rotation, self.after_halt, self._rotation = False, state is TradingState.HALTED, None
            for order in self.queued.values():  # who is in the next queuing book depends on the session by then
                order.unwatch()
            super().set_state(state, force)
            self.update_quoting_time()

    def stop_auctions(self, state: TradingState) -> None:
        self.end_auction_for(state)
        for strategy in list(self.auctioned_in):
            strategy.end_auction_for(state)

    def _try_to_open(self, force: bool) -> None:
        if force:
            self.rotation().open(True)
            self.note_move()
            return
        self.settle()
        if self.state is TradingState.QUEUING and self._rotation is not None:
            self._rotation.publish_update()

    def _start_queuing(self, in_rotation: bool) -> None:
        if self.state is not TradingState.QUEUING or in_rotation != self.in_rotation:
            self.requeue(in_rotation)

    def requeue(self, in_rotation: bool) -> None:
        """Whatever is on the book, yesterday's orders included, joins the queuing book with its time priority."""
        self.state, self.in_rotation = TradingState.QUEUING, in_rotation
        self.context.events.append(self.status())
        for order in sorted(
            self.bids.all_orders() + self.asks.all_orders() + list(self.queued.values()), key=priority_of
        ):
            was_held_back = order.is_held_back()
            self.take_off_book(order)
            self.book.hide(order)
            self.queued[order.id] = order
            self.watch(order)
            if was_held_back:
                self.restate_freed(order, "it takes part in the opening on its own terms (rule O3)")
        self.update_quoting_time()
        self.note_move()

    def become_open(self) -> None:
        self.state, self.in_rotation, self.after_halt, self._rotation = TradingState.OPEN, False, False, None
        self.option_class.queuing.pop(self.listing.symbol, None)
        self.context.events.append(self.status())
        self.update_quoting_time()

    def facing_price(self, terms: NewOrder, sign: i64) -> int:
        """Not the quote that this one replaces, nor an order that the away market has crossed, which would move."""
        facing = self.displayed_quote(-sign)
        if facing == NO_PRICE or not self.context.rules.quotes_are_accounted_for:
            return facing
        if terms.instructions.is_quote:
            walk = Walk(self.side(-sign), DISPLAYED)
            slot = walk.step()
            if slot is not None and slot.order.terms.instructions.is_quote and slot.order.owner.firm == terms.account:
                slot = walk.step()
                facing = better(self.away.facing(sign), NO_PRICE if slot is None else slot.order.display_price, -sign)
        return facing if facing == NO_PRICE else better(facing, self.away.facing(-sign), sign)

    def inside(self, sign: i64) -> int:
        return better(self.away.facing(-sign), self.side(sign).best(), sign)

    def has_customer_at(self, price: int) -> bool:
        return self.has_customer(1, price) or self.has_customer(-1, price)

    def contingent_bound(self, sign: i64) -> int:
        """How far a contingent cross may go toward one side: to its NBBO, but not through a priority customer."""
        if not self.context.rules.legs_are_protected:
            return self.inside(sign)
        bound = self.quote(sign)
        for order in self.side(sign).all_orders() if bound == NO_PRICE else self.side(sign).beyond(bound):
            if is_customer(order):
                bound = better(bound, order.price, sign)
        return bound

    def timer_or_auction(self) -> str:
        """What the filing calls a SMAT event."""
        if self.auction is not None:
            return "a PRIME auction"
        return next(iter(self.pauses.values()))[1] if self.pauses else ""

    def has_managed_interest(self) -> bool:
        return self.bids.slid.best is not None or self.asks.slid.best is not None

    def why_blocked(self, is_auction: bool) -> str:
        event = self.timer_or_auction()
        return f"{self.listing.symbol} is in {event}" if event else ""

    def _why_outside(self, price: int, is_contingent: bool) -> str:
        for sign in (1, -1):
            inside = self.contingent_bound(sign) if is_contingent else self.inside(sign)
            if inside != NO_PRICE and (inside - price) * sign > 0:
                return f"{format_price(price)} is through the best {quote_name(sign)} of {format_price(inside)}"
        return ""

    def why_not_start(self, sign: i64, price: int, short: bool) -> str:
        if self.side(sign).reaches(price):
            return f"it must improve on our best {quote_name(sign)} of {format_price(self.side(sign).best())}"
        return self._why_outside(price, False)

    def why_not_cross(self, price: int, is_contingent: bool, short: bool) -> str:
        if self.has_customer_at(price):
            return f"a priority customer's order is resting at {format_price(price)}"
        return self._why_outside(price, is_contingent)


def _is_managed(order: Order) -> bool:
    """Any other order stays where it is put."""
    follows = order.terms.instructions.display is Display.SLIDE or order.goal() not in (NO_PRICE, order.price)
    return order.slot is not None and not order.pause_id and follows
