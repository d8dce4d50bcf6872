"""The market in one strategy: its own book, and the legs' books behind it (rule C1)."""

from typing import final

from mypy_extensions import i64

from openbell.engine.auctions.allocation import allocate, is_customer, orders_at, plan_at
from openbell.engine.auctions.market import OptionMarket
from openbell.engine.auctions.option_class import OptionClass
from openbell.engine.book.orders import Order, is_immediate
from openbell.engine.book.side import better
from openbell.engine.complex.checks import check_complex_order, facing_of
from openbell.engine.complex.exposure import Exposure
from openbell.engine.complex.legs import Leg, customer_quantity, implied, leggable_quantity, price_legs
from openbell.engine.lifecycle.context import Context
from openbell.engine.lifecycle.self_match import prevent
from openbell.engine.national.protected import is_working
from openbell.engine.options.series import SeriesMarket
from openbell.engine.vocabulary.commands import NewOrder
from openbell.engine.vocabulary.events import Liquidity, Outcome, Refusal
from openbell.engine.vocabulary.prices import CENT, NO_PRICE, PENNIES, format_price, quote_name
from openbell.engine.vocabulary.tape import StrategyListed, TapeEvent
from openbell.engine.vocabulary.terms import Feed, Listing, TimeInForce, TradeKind, TradingState


@final
class StrategyMarket(OptionMarket):
    def __init__(self, context: Context, symbol: str, option_class: OptionClass, legs: list[Leg]) -> None:
        super().__init__(context, Listing(symbol, Feed.COMPLEX, symbol), PENNIES, option_class)
        self.legs = legs
        self.ordered_state = TradingState.OPEN  # an operator's, which lasts until the legs close
        self.state = self._state_of_legs()

    def image(self) -> list[TapeEvent]:
        listings, ratios = [leg.market.listing for leg in self.legs], [leg.ratio for leg in self.legs]
        return [StrategyListed(self.listing, self.option_class.rules.underlying, listings, ratios), *super().image()]

    def _state_of_legs(self) -> TradingState:
        """The furthest from open of its legs' states. A stock counts only when it is halted."""
        state = TradingState.QUEUING if self.option_class.in_global_hours() else TradingState.OPEN
        for leg in self.legs:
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

    def check(self, terms: NewOrder) -> Refusal | None:
        return check_complex_order(terms, self.context.now_ns) or self.check_response(terms, facing_of(terms))

    def prepare_order(self, order: Order) -> None:
        order.facing = facing_of(order.terms)
        order.sign *= order.facing
        order.leg_notionals = [0] * len(self.legs)

    def inside(self, sign: i64) -> int:
        return better(implied(self.legs, sign), self.side(sign).best(), sign)

    def prepare(self, start: int, stop: int, sign: i64, guaranteed: list[int] | None = None) -> int:
        price, self.leg_prices = price_legs(self.legs, start, stop, sign, False, guaranteed)
        return price

    def legging_price(self, sign: i64) -> int:
        return implied(self.legs, -sign) if leggable_quantity(self.legs, sign) else NO_PRICE

    def leg_in(self, order: Order, quantity: int) -> None:
        quantity = min(quantity, leggable_quantity(self.legs, order.sign))
        net = implied(self.legs, -order.sign)
        prices = [leg.best(-order.sign * leg.sign) for leg in self.legs]
        for index, leg in enumerate(self.legs):
            market, price = leg.market, prices[index]
            makers = orders_at(market.side(-order.sign * leg.sign), price)
            for match in allocate(makers, quantity * abs(leg.ratio), price, self.option_class.rules.pro_rata):
                trade_id = market.hit(match.maker, match.quantity, price, TradeKind.LEGGED)
                market.book_fill(match.maker, match.quantity, price, trade_id, Liquidity.ADDED, "")
            market.note_move()
        self.leg_prices = prices
        trade_id = self.context.next_trade_id()
        self.print_hidden(trade_id, quantity, net, TradeKind.LEGGED)
        self.shrink(order, quantity)
        self.book_fill(order, quantity, net, trade_id, Liquidity.REMOVED, "")

    def trade(self, taker: Order, maker: Order, quantity: int, price: int, kind: TradeKind) -> None:
        super().trade(taker, maker, quantity, price, kind)
        for index, leg in enumerate(self.legs):
            if leg.series is not None:
                size = quantity * abs(leg.ratio)
                leg.series.print_leg(self.context.next_trade_id(), size, self.leg_prices[index], kind)

    def book_fill(self, order: Order, quantity: int, price: int, trade_id: int, how: Liquidity, venue: str) -> None:
        """The strategy's report, and then one for each leg in the order that its owner wrote them."""
        super().book_fill(order, quantity, price, trade_id, how, venue)
        symbols, notionals = order.terms.instructions.leg_symbols, order.leg_notionals
        assert symbols is not None and notionals is not None
        prices = {leg.market.listing.symbol: (abs(leg.ratio), self.leg_prices[at]) for at, leg in enumerate(self.legs)}
        for index, symbol in enumerate(symbols):
            ratio, leg_price = prices[symbol]
            notionals[index] += quantity * ratio * leg_price
            event = self.context.report(Outcome.TRADED, order)
            event.leg, event.trade_id, event.liquidity = index, trade_id, how
            event.leaves, event.filled, event.notional = event.leaves * ratio, event.filled * ratio, notionals[index]
            event.last_quantity, event.last_price = quantity * ratio, leg_price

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

    def finish(self, order: Order) -> None:
        self.match(order, TradeKind.COMPLEX)
        if not is_working(order):
            self.hide(order)
        elif order.is_market() or is_immediate(order.terms):
            self.cancel(order, "nothing more to trade with, on the strategy book or by legging (rule C1)")
        else:
            self.rest(order, order.limit(), order.limit())

    def match(self, order: Order, kind: TradeKind) -> bool:
        """Trade at the best net prices, whether the order is resting or not. Returns whether it did anything."""
        sign, limit, told = order.sign, order.limit(), len(self.context.events)
        contra = self.side(-sign)
        while is_working(order):
            price, net = self._book_price(sign, limit), implied(self.legs, -sign)
            if net != NO_PRICE and (limit - net) * sign >= 0 and price in (NO_PRICE, net):
                # At one price the strategy book goes first, except for priority customers on a leg.
                ahead = customer_quantity(self.legs, sign) if price == net else order.leaves
                if ahead and not leggable_quantity(self.legs, sign):
                    break
                if ahead:
                    self.leg_in(order, min(ahead, order.leaves))
                    continue
            if price == NO_PRICE:
                break
            for match in plan_at(contra, contra.best(), order, order.leaves, self.option_class.rules.pro_rata)[0]:
                if match.quantity:
                    self.trade(order, match.maker, match.quantity, price, kind)
                else:
                    prevent(self, order, match.maker)
        return len(self.context.events) > told

    def _book_price(self, sign: i64, limit: int) -> int:
        """Where an order trades with the best that it faces: at their price, or else the next that has a split."""
        best = self.side(-sign).best()
        if best == NO_PRICE or (limit - best) * sign < 0:
            return NO_PRICE
        price = self.prepare(best, limit, sign)
        if price != NO_PRICE and price == implied(self.legs, sign) and customer_quantity(self.legs, -sign):
            return self.prepare(price + sign * CENT, limit, sign)  # it would step ahead of a customer on a leg
        return price

    def settle(self) -> None:
        """An order that rests has already traded all that it could."""

    def set_state(self, state: TradingState, force: bool) -> None:
        """An operator can stop a strategy, but cannot open it ahead of its legs."""
        self.ordered_state = state
        self.look_again()

    def look_again(self) -> None:
        """A leg has moved."""
        state = self._state_of_legs()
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
        return (net != NO_PRICE and (limit - net) * sign >= 0) or self._book_price(sign, limit) != NO_PRICE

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

    def meet_leg_order(self, series: SeriesMarket, order: Order) -> None:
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
            series.rank(order, inside if locks else limit, NO_PRICE, order.leaves)
        net = implied(self.legs, -auction.agency.sign)
        if locks or (net != NO_PRICE and (auction.price - net) * auction.agency.sign >= 0):
            series.hide(order)
            auction.conclude(None)
        series.lift(order)

    def auction_started(self) -> None:
        for leg in self.legs:
            if leg.series is not None:
                leg.series.auctioned_in.append(self)

    def auction_ended(self) -> None:
        for leg in self.legs:
            if leg.series is not None:
                leg.series.auctioned_in.remove(self)

    def blocker(self, is_auction: bool) -> str:
        if self.auction is not None:
            return f"the strategy is in {'a cPRIME' if self.auction.ends_on_leg_orders() else 'a complex'} auction"
        for leg in self.legs:
            if leg.series is not None:
                if event := leg.series.blocker(is_auction):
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
