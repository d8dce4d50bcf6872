"""The market in one option series."""

from typing import TYPE_CHECKING, final

from mypy_extensions import i64, mypyc_attr

from openbell.engine.auctions.allocation import is_customer, orders_at
from openbell.engine.auctions.checks import check_option_order
from openbell.engine.auctions.market import OptionMarket
from openbell.engine.auctions.option_class import OptionClass
from openbell.engine.book.orders import Order, Status, is_immediate, priority_of
from openbell.engine.book.side import better
from openbell.engine.lifecycle.checks import check_size_and_price
from openbell.engine.lifecycle.context import Context
from openbell.engine.national.protected import is_working
from openbell.engine.options.pauses import ROUTE_TIMER, expose_before_routing, may_be_held, pause_for_refresh
from openbell.engine.options.quoting import QuotingRecord, exclusion
from openbell.engine.options.rotation import Rotation, opening_kind
from openbell.engine.vocabulary import osi
from openbell.engine.vocabulary.commands import NewOrder
from openbell.engine.vocabulary.events import Reason, Refusal
from openbell.engine.vocabulary.prices import NO_PRICE, PENNIES, format_price, quote_name
from openbell.engine.vocabulary.tape import AuctionEnded, Opening, SeriesListed, StatusChanged, TapeEvent
from openbell.engine.vocabulary.terms import Capacity, CrossType, Feed, Listing, TimeInForce, TradingState

if TYPE_CHECKING:
    from openbell.engine.complex.strategy import StrategyMarket


@final
@mypyc_attr(acyclic=True)
class BulkQuote:
    """A firm's quote: an order for each side that is live."""

    def __init__(self, member: str) -> None:
        self.member = member
        self.bid: Order | None = None
        self.ask: Order | None = None


@final
class SeriesMarket(OptionMarket):
    def __init__(self, context: Context, symbol: str, feed_symbol: str, option_class: OptionClass) -> None:
        super().__init__(context, Listing(symbol, Feed.OPTIONS, feed_symbol), option_class.ticks, option_class)
        self.expiry_day = osi.expiry_of(symbol).toordinal()
        self.adjusted = False
        self.quarterly = False
        self.added_day = 0
        self.by_operator = False
        self.quotes: dict[str, BulkQuote] = {}  # by firm
        self.quoting = QuotingRecord(option_class, "")
        self.in_rotation = False
        self.after_halt = False
        self.holds: dict[int, tuple[Order, str]] = {}
        self.auctioned_in: list[StrategyMarket] = []  # the strategies with this leg that are in an auction
        self._rotation: Rotation | None = None

    def rotation(self) -> Rotation:
        if self._rotation is None:
            self._rotation = Rotation(self)
        return self._rotation

    def has_rotation(self) -> bool:
        return self._rotation is not None

    def status(self) -> StatusChanged:
        status = super().status()
        status.in_rotation, status.global_hours = self.in_rotation, self.option_class.in_global_hours()
        return status

    def image(self) -> list[TapeEvent]:
        return [SeriesListed(self.listing, self.option_class.rules.underlying), *super().image()]

    def opening_kind(self) -> Opening:
        return opening_kind(self.option_class.in_global_hours(), self.after_halt)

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

    def work(self, order: Order, fresh: bool) -> None:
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
            fresh and may_be_held(order) and (pause_for_refresh(self, order) or expose_before_routing(self, order))
        ):
            self._finish(order, fresh)

    def _finish(self, order: Order, fresh: bool) -> None:
        if is_working(order):
            self.execute(order, order.limit(), fresh)

    def period_ended(self, number: int) -> None:
        super().period_ended(number)
        if number in self.holds:
            order, what = self.holds[number]
            self.lift(order)
            if self.state is not TradingState.OPEN:
                self.come_back(order)
            elif what == ROUTE_TIMER or not expose_before_routing(self, order):
                self._finish(order, False)
            self._restate_released(order, what)
            self.settle()

    def _restate_released(self, order: Order, what: str) -> None:
        if not order.hold_id:  # a pause can give way to a route timer, which reports for itself
            self.restate_freed(order, f"{what} has ended (rule C2)")

    def lift(self, order: Order) -> None:
        super().lift(order)
        if order.hold_id:
            if self.holds.pop(order.hold_id)[1] == ROUTE_TIMER:
                self.context.events.append(AuctionEnded(self.listing, order.hold_id))
            order.hold_id = 0

    def displace(self, order: Order) -> None:
        if order.hold_id:  # the market has moved, so what it was waiting for is over
            what = self.holds[order.hold_id][1]
            self.lift(order)
            self._finish(order, False)
            self._restate_released(order, what)
        else:
            super().displace(order)

    def fall_back(self, order: Order, why: str) -> None:
        if order.hold_id:
            self.displace(order)
        else:
            super().fall_back(order, why)

    def bound(self, order: Order, limit: int, resting: bool) -> tuple[int, str]:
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
        reach, why = self.bound(order, limit, True)
        away = NO_PRICE if iso else self.away.facing(order.sign)
        if why and (away == NO_PRICE or (away - reach) * order.sign > 0):
            self.cancel(order, why)
        else:
            super().place(order, limit, iso)

    def settle(self) -> None:
        if self.state is TradingState.OPEN:
            if self.away.quotes or self.bids.slid.best is not None or self.asks.slid.best is not None:
                self.retreat()
        elif self.state is TradingState.QUEUING and (self._rotation is not None or self.away.quotes):
            if self.in_rotation and not self.rotation().condition_unmet():
                self.rotation().open(False)
            else:
                self.rotation().note_change()
        self.note_move()

    def set_state(self, state: TradingState, force: bool) -> None:
        """Asking for open starts the rotation, and rule O3 does the rest."""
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
            self.update_meters()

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
            self.lift(order)
            self.hide(order)
            self.queued[order.id] = order
            self.watch(order)
            if was_held_back:
                self.restate_freed(order, "it takes part in the opening on its own terms (rule O3)")
        self.update_meters()
        self.note_move()

    def become_open(self) -> None:
        self.state, self.in_rotation, self.after_halt, self._rotation = TradingState.OPEN, False, False, None
        self.option_class.queuing.pop(self.listing.symbol, None)
        self.context.events.append(self.status())
        self.update_meters()

    def retire(self, order: Order, status: Status) -> None:
        super().retire(order, status)
        if order.terms.instructions.is_quote:
            quote = self.quotes[order.terms.account]
            if order.sign > 0:
                quote.bid = None
            else:
                quote.ask = None
            if quote.bid is None and quote.ask is None:
                del self.quotes[order.terms.account]
            self.update_member(quote.member)

    def update_meters(self) -> None:
        self.quoting.set_open(self.state is TradingState.OPEN, self.context.uptime_ns())
        for quote in self.quotes.values():
            self.update_member(quote.member)

    def update_member(self, member: str) -> None:
        """A member's firms count together, and time that two of them both quote counts once."""
        two_sided = False
        for quote in self.quotes.values():
            if quote.bid is not None and quote.ask is not None and quote.member == member:
                two_sided |= quote.bid.terms.capacity is Capacity.MARKET_MAKER
        self.quoting.set_quoting(member, two_sided, self.context.uptime_ns())

    def exclusion(self) -> str:
        day = self.context.day
        return exclusion(self.adjusted, self.quarterly, self.added_day == day != 0, self.expiry_day - day if day else 0)

    def inside(self, sign: i64) -> int:
        return better(self.away.facing(-sign), self.side(sign).best(), sign)

    def has_customer_at(self, price: int) -> bool:
        return any(is_customer(order) for order in orders_at(self.bids, price) + orders_at(self.asks, price))

    def timer_or_auction(self) -> str:
        """What the filing calls a SMAT event."""
        if self.auction is not None:
            return "a PRIME auction"
        return next(iter(self.holds.values()))[1] if self.holds else ""

    def has_managed_interest(self) -> bool:
        return self.bids.slid.best is not None or self.asks.slid.best is not None

    def blocker(self, is_auction: bool) -> str:
        event = self.timer_or_auction()
        return f"{self.listing.symbol} is in {event}" if event else ""

    def _why_outside(self, price: int) -> str:
        for sign in (1, -1):
            inside = self.inside(sign)
            if inside != NO_PRICE and (inside - price) * sign > 0:
                return f"{format_price(price)} is through the best {quote_name(sign)} of {format_price(inside)}"
        return ""

    def why_not_start(self, sign: i64, price: int) -> str:
        if self.side(sign).reaches(price):
            return f"it must improve on our best {quote_name(sign)} of {format_price(self.side(sign).best())}"
        return self._why_outside(price)

    def why_not_cross(self, price: int, is_contingent: bool) -> str:
        if self.has_customer_at(price):
            return f"a priority customer's order is resting at {format_price(price)}"
        return self._why_outside(price)
