"""The market in one strategy: its state, its auctions, and following its legs (rules C1 to C5)."""

from typing import final

from mypy_extensions import i64

from openbell.engine.auctions.allocation import by_precedence, is_customer, orders_at
from openbell.engine.auctions.market import OptionMarket
from openbell.engine.auctions.option_class import OptionClass
from openbell.engine.auctions.prime import Prime
from openbell.engine.book.orders import Order, is_immediate, priority_of
from openbell.engine.book.side import better
from openbell.engine.complex.checks import check_complex_order, check_net_price, facing_of
from openbell.engine.complex.exposure import Exposure
from openbell.engine.complex.legs import Leg, implied, national, price_legs, protected_price
from openbell.engine.complex.matching import StrategyMatching
from openbell.engine.lifecycle.context import Context
from openbell.engine.national.protected import is_working
from openbell.engine.vocabulary.commands import NewOrder
from openbell.engine.vocabulary.events import Refusal
from openbell.engine.vocabulary.prices import CENT, NO_PRICE, PENNIES, UNLIMITED, format_price, quote_name
from openbell.engine.vocabulary.tape import StrategyListed, TapeEvent
from openbell.engine.vocabulary.terms import WHOLE_BPS, Instructions, TimeInForce, TradeKind, TradingState


@final
class StrategyMarket(StrategyMatching):
    def __init__(self, context: Context, symbol: str, option_class: OptionClass, legs: list[Leg]) -> None:
        super().__init__(context, symbol, option_class, legs, _state_of_legs(option_class, legs))
        self.ordered_state = TradingState.OPEN  # an operator's, which lasts until the legs close

    def image(self) -> list[TapeEvent]:
        listings, ratios = [leg.market.listing for leg in self.legs], [leg.ratio for leg in self.legs]
        return [StrategyListed(self.listing, self.option_class.rules.underlying, listings, ratios), *super().image()]

    def check(self, terms: NewOrder) -> Refusal | None:
        refusal = check_complex_order(terms, self.context.now_ns)
        if refusal is None and self.option_class.rules.complex_protection:
            refusal = check_net_price(terms)
        return refusal or self.check_response(terms, facing_of(terms))

    def prepare_order(self, order: Order) -> None:
        order.facing = facing_of(order.terms)
        order.sign *= order.facing
        order.leg_notionals = [0] * len(self.legs)

    def write_legs(self, instructions: Instructions) -> None:
        """For a quote, which names a strategy by its symbol."""
        instructions.leg_symbols = [leg.market.listing.symbol for leg in self.legs]
        instructions.leg_ratios, instructions.leg_ref_ids = [leg.ratio for leg in self.legs], [""] * len(self.legs)

    def work(self, order: Order, fresh: bool) -> None:
        self._protect(order)
        if self.auction is not None and self.auction.meet(order):
            return
        if fresh and self.auction is None and self._deserves_exposure(order):
            Exposure(self, order, self.reach(order)).start(self.option_class.rules.complex_exposure_ms)
        else:
            self.finish(order)

    def _protect(self, order: Order) -> None:
        """Its bound is fixed on entry, since the national market would move along as it swept our own books."""
        sign, limits = order.sign, self.context.risk_limits.get(order.owner.firm)
        price = protected_price(self.legs, sign)
        if order.is_market() and limits is not None and limits.price_collar_bps:  # a limit is checked on arrival
            facing = self._valued_at(sign)
            if facing != NO_PRICE:
                collar = facing + sign * (abs(facing) * limits.price_collar_bps // WHOLE_BPS)
                price = better(price, PENNIES.passive(collar, sign), -sign)
        order.drill_price = NO_PRICE if abs(price) == UNLIMITED else price

    def _valued_at(self, sign: i64) -> int:
        """No percentage can be taken of a net price of zero."""
        facing = national(self.legs, -sign) if self.context.rules.legs_are_protected else NO_PRICE
        return facing or NO_PRICE

    def facing_price(self, terms: NewOrder, sign: i64) -> int:
        """As the order wrote its legs. Nothing bounds what a market order is worth, so it gets no price."""
        written = facing_of(terms)
        facing = NO_PRICE if terms.price == NO_PRICE else self._valued_at(sign * written)
        return facing if facing == NO_PRICE else facing * written

    def release_queue(self) -> None:
        """What can rest joins yesterday's orders before anything trades, so that prices count and not only time."""
        if not self.context.rules.opening_books_first:
            super().release_queue()
            return
        for order in sorted(self.queued.values(), key=priority_of):
            self._protect(order)
            if not order.is_market() and self.reach(order) == order.limit():
                del self.queued[order.id]
                self.book.rest(order, order.limit(), order.limit())
        others = list(self.queued.values())
        for order in by_precedence(others, [order.limit() for order in others], self.option_class.rules.pro_rata):
            del self.queued[order.id]
            self.work(order, False)

    def watch(self, order: Order) -> None:
        super().watch(order)
        if self.restricts_stock_leg():  # a replace may have marked it long, so that it can trade
            self.legs[-1].market.note_move()

    def _deserves_exposure(self, order: Order) -> bool:
        if not self.option_class.rules.complex_exposure_ms or is_immediate(order.terms) or order.is_market():
            return False
        if order.terms.instructions.skips_exposure:
            return False
        inside = self.inside(order.sign)
        return inside == NO_PRICE or (self.reach(order) - inside) * order.sign > 0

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
        is_held = self.context.holding
        if state is not self.state and not (is_held and state is TradingState.OPEN):
            self.end_auction_for(state)
            super().set_state(state, False)
        if is_held:
            self.settle_later()
            return
        if self.auction is not None and self._best_could_trade(self.auction.agency.sign):
            self.auction.conclude(None)  # or an order that is behind the auctioned one would trade first
        while self.state is TradingState.OPEN and self._trade_resting():
            pass

    def end_hold(self, has_opened: bool) -> None:
        """After every leg has settled."""
        self.legs[0].market.note_move()

    def _best_could_trade(self, sign: i64) -> bool:
        limit = self.side(sign).best()
        if limit == NO_PRICE:
            return False
        net = self.legging_price(sign)
        if net != NO_PRICE and (limit - net) * sign >= 0:
            return True
        return self.book_price(self._first_at(sign, limit), limit)[0] != NO_PRICE

    def _first_at(self, sign: i64, price: int) -> Order:
        orders = orders_at(self.side(sign), price)
        customers = [order for order in orders if is_customer(order) and self.option_class.rules.pro_rata]
        return (customers or orders)[0]

    def _trade_resting(self) -> bool:
        bid, ask = self.bids.best(), self.asks.best()
        crossed = bid != NO_PRICE and ask != NO_PRICE and bid >= ask
        firsts: list[Order] = []
        for sign, price in ((1, bid), (-1, ask)):
            net = NO_PRICE if price == NO_PRICE else implied(self.legs, -sign)
            if crossed or (net != NO_PRICE and (price - net) * sign >= 0):
                firsts.append(self._first_at(sign, price))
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
            if locks or self._displaces_guarantee(series, order):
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
        if self._displaces_guarantee(series, order):
            auction.conclude(None)

    def _displaces_guarantee(self, series: OptionMarket, order: Order) -> bool:
        """Whether a priority customer, once booked, would leave the starting price no split that respects it.

        If another split does, that becomes the guaranteed one, so the guarantee is never through a customer.
        """
        auction, sign = self.auction, order.sign
        if not isinstance(auction, Prime) or not self.context.rules.customers_precede_auctions:
            return False
        if not is_customer(order) or order.is_market() or is_immediate(order.terms):
            return False
        at = next(at for at, leg in enumerate(self.legs) if leg.series is series)
        if (order.limit() - auction.starting_leg_prices[at]) * sign <= 0:
            return False
        short = any(self.is_restricted(principal.terms) for principal in auction.principals())
        series.book.rank(order, order.limit(), NO_PRICE, order.leaves)
        prices = price_legs(self.legs, auction.price, auction.price, 1, False, short)[1]
        series.take_off_book(order)
        auction.starting_leg_prices = prices or auction.starting_leg_prices
        return not prices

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

    def why_not_start(self, sign: i64, price: int, short: bool) -> str:
        return self._why_not_inside(price, 1, "inside") or self._why_no_split(price, False, short)

    def why_not_cross(self, price: int, is_contingent: bool, short: bool) -> str:
        why = "" if is_contingent else self._why_not_inside(price, CENT, "0.01 inside")
        return why or self._why_no_split(price, is_contingent, short)

    def _why_not_inside(self, price: int, margin: int, words: str) -> str:
        """The margin matters where a stock leg is quoted in fractions of a cent."""
        for sign in (1, -1):
            inside = self.inside(sign)
            if inside != NO_PRICE and (price - inside) * sign < margin:
                best = f"the best complex {quote_name(sign)} of {format_price(inside)}"
                return f"strategy {self.listing.symbol} at {format_price(price)} is not {words} {best}"
        return ""

    def _why_no_split(self, price: int, is_contingent: bool, short: bool) -> str:
        self.leg_prices = price_legs(self.legs, price, price, 1, is_contingent, short)[1]
        if self.leg_prices:
            return ""
        for sign in (1, -1):
            if (price - (bound := protected_price(self.legs, sign))) * sign > 0:
                return f"price protection stops strategy {self.listing.symbol} at {format_price(bound)}"
        within = "each leg's NBBO and clear of priority customers" if is_contingent else "each leg's market"
        above = ", with the short sale above the bid," if short else ""
        return f"no leg prices within {within}{above} add up to the net price"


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
