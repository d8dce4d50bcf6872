"""The market in one strategy: its state, its auctions, and following its legs (rules C1 to C5)."""

from typing import final

from mypy_extensions import i64

from openbell.engine.auctions.allocation import is_customer, orders_at
from openbell.engine.auctions.market import OptionMarket
from openbell.engine.auctions.option_class import OptionClass
from openbell.engine.book.orders import Order, is_immediate
from openbell.engine.complex.checks import check_complex_order, facing_of
from openbell.engine.complex.exposure import Exposure
from openbell.engine.complex.legs import Leg, implied, price_legs
from openbell.engine.complex.matching import StrategyMatching
from openbell.engine.lifecycle.context import Context
from openbell.engine.national.protected import is_working
from openbell.engine.vocabulary.commands import NewOrder
from openbell.engine.vocabulary.events import Refusal
from openbell.engine.vocabulary.prices import CENT, NO_PRICE, format_price, quote_name
from openbell.engine.vocabulary.tape import StrategyListed, TapeEvent
from openbell.engine.vocabulary.terms import TimeInForce, TradeKind, TradingState


@final
class StrategyMarket(StrategyMatching):
    def __init__(self, context: Context, symbol: str, option_class: OptionClass, legs: list[Leg]) -> None:
        super().__init__(context, symbol, option_class, legs, _state_of_legs(option_class, legs))
        self.ordered_state = TradingState.OPEN  # an operator's, which lasts until the legs close

    def image(self) -> list[TapeEvent]:
        listings, ratios = [leg.market.listing for leg in self.legs], [leg.ratio for leg in self.legs]
        return [StrategyListed(self.listing, self.option_class.rules.underlying, listings, ratios), *super().image()]

    def check(self, terms: NewOrder) -> Refusal | None:
        return check_complex_order(terms, self.context.now_ns) or self.check_response(terms, facing_of(terms))

    def prepare_order(self, order: Order) -> None:
        order.facing = facing_of(order.terms)
        order.sign *= order.facing
        order.leg_notionals = [0] * len(self.legs)

    def work(self, order: Order, fresh: bool) -> None:
        if self.auction is not None and self.auction.meet(order):
            return
        if fresh and self.auction is None and self._deserves_exposure(order):
            Exposure(self, order, order.limit()).start(self.option_class.rules.complex_exposure_ms)
        else:
            self.finish(order)

    def _deserves_exposure(self, order: Order) -> bool:
        if not self.option_class.rules.complex_exposure_ms or is_immediate(order.terms) or order.is_market():
            return False
        inside = self.inside(order.sign)
        return inside == NO_PRICE or (order.limit() - inside) * order.sign > 0

    def settle(self) -> None:
        """An order that rests has already traded all that it could."""

    def set_state(self, state: TradingState, force: bool) -> None:
        """An operator can stop a strategy, but cannot open it ahead of its legs."""
        self.ordered_state = state
        self.follow_legs()

    def follow_legs(self) -> None:
        """A leg has moved."""
        state = _state_of_legs(self.option_class, self.legs)
        if state is TradingState.CLOSED:
            self.ordered_state = TradingState.OPEN
        elif self.ordered_state is not TradingState.OPEN:
            state = self.ordered_state
        if state is not self.state:
            self.end_auction_for(state)
            super().set_state(state, False)
        if self.auction is not None and self._best_could_trade(self.auction.agency.sign):
            self.auction.conclude(None)  # or an order that is behind the auctioned one would trade first
        while self.state is TradingState.OPEN and self._trade_resting():
            pass

    def _best_could_trade(self, sign: i64) -> bool:
        limit = self.side(sign).best()
        if limit == NO_PRICE:
            return False
        net = self.legging_price(sign)
        return (net != NO_PRICE and (limit - net) * sign >= 0) or self.book_price(sign, limit) != NO_PRICE

    def _trade_resting(self) -> bool:
        bid, ask = self.bids.best(), self.asks.best()
        crossed = bid != NO_PRICE and ask != NO_PRICE and bid >= ask
        firsts: list[Order] = []
        for sign, price in ((1, bid), (-1, ask)):
            net = NO_PRICE if price == NO_PRICE else implied(self.legs, -sign)
            if crossed or (net != NO_PRICE and (price - net) * sign >= 0):
                orders = orders_at(self.side(sign), price)
                customers = [order for order in orders if is_customer(order) and self.option_class.rules.pro_rata]
                firsts.append((customers or orders)[0])
        if len(firsts) == 2 and firsts[0].priority < firsts[1].priority:
            firsts.reverse()  # the later one takes, so that the trade is at the earlier one's price
        return any(self.match(order, TradeKind.COMPLEX) for order in firsts)

    def meet_leg_order(self, series: OptionMarket, order: Order) -> None:
        """A simple order or quote in a leg can end a price improvement auction (rule C5, endings 5 and 6)."""
        auction = self.auction
        if auction is None or not auction.ends_on_leg_orders() or not is_working(order):
            return
        sign, limit = order.sign, order.limit()
        inside = series.inside(-sign)
        locks = inside != NO_PRICE and (limit - inside) * sign >= 0
        leg_sign = next(leg.sign for leg in self.legs if leg.series is series)
        may_stand = series.may_take_part(order) if locks else order.terms.time_in_force is not TimeInForce.FOK
        if sign == auction.agency.sign * leg_sign or not may_stand:
            if locks:
                auction.conclude(None)
            return
        # It stands in the leg's book unseen, so that the agency order can leg into it.
        if locks or not order.is_market():
            series.book.rank(order, inside if locks else limit, NO_PRICE, order.leaves)
        net = implied(self.legs, -auction.agency.sign)
        if locks or (net != NO_PRICE and (auction.price - net) * auction.agency.sign >= 0):
            series.book.hide(order)
            auction.conclude(None)
        series.take_off_book(order)

    def auction_started(self) -> None:
        for leg in self.legs:
            if leg.series is not None:
                leg.series.auctioned_in.append(self)

    def auction_ended(self) -> None:
        for leg in self.legs:
            if leg.series is not None:
                leg.series.auctioned_in.remove(self)

    def why_blocked(self, is_auction: bool) -> str:
        if self.auction is not None:
            return f"the strategy is in {'a cPRIME' if self.auction.ends_on_leg_orders() else 'a complex'} auction"
        for leg in self.legs:
            if leg.series is not None:
                if event := leg.series.why_blocked(is_auction):
                    return f"its leg {event}"
                if is_auction and leg.series.has_managed_interest():
                    return f"its leg {leg.series.listing.symbol} has managed interest"
        return ""

    def why_not_start(self, sign: i64, price: int) -> str:
        return self._why_not_inside(price, 1, "inside") or self._why_no_split(price, False)

    def why_not_cross(self, price: int, is_contingent: bool) -> str:
        why = "" if is_contingent else self._why_not_inside(price, CENT, "0.01 inside")
        return why or self._why_no_split(price, is_contingent)

    def _why_not_inside(self, price: int, margin: int, words: str) -> str:
        """The margin matters where a stock leg is quoted in fractions of a cent."""
        for sign in (1, -1):
            inside = self.inside(sign)
            if inside != NO_PRICE and (price - inside) * sign < margin:
                best = f"the best complex {quote_name(sign)} of {format_price(inside)}"
                return f"strategy {self.listing.symbol} at {format_price(price)} is not {words} {best}"
        return ""

    def _why_no_split(self, price: int, is_contingent: bool) -> str:
        self.leg_prices = price_legs(self.legs, price, price, 1, is_contingent)[1]
        if self.leg_prices:
            return ""
        within = "each leg's NBBO and clear of priority customers" if is_contingent else "each leg's market"
        return f"no leg prices within {within} add up to the net price"


def _state_of_legs(option_class: OptionClass, legs: list[Leg]) -> TradingState:
    """The furthest from open of its legs' states. A stock counts only when it is halted."""
    state = TradingState.QUEUING if option_class.in_global_hours() else TradingState.OPEN
    for leg in legs:
        other = leg.market.state
        if leg.series is None and leg.market.resumes_to is not None:
            other = TradingState.HALTED  # the listing market's halt outlasts the stock's close here
        if other is TradingState.OPEN or (leg.series is None and other is not TradingState.HALTED):
            continue
        if other is TradingState.CLOSED:
            return other
        if state is not TradingState.HALTED:
            state = other
    return state
