"""Trading a complex order, on its strategy's own book or by legging into the simple ones (rule C1)."""

from mypy_extensions import i64

from openbell.engine.auctions.allocation import allocate, orders_at, plan_among, plan_at
from openbell.engine.auctions.market import OptionMarket
from openbell.engine.auctions.option_class import OptionClass
from openbell.engine.book.orders import Order, is_immediate
from openbell.engine.book.side import better
from openbell.engine.complex.legging import national_prices, prevent_self_match, why_drilled
from openbell.engine.complex.legs import Leg, customer_quantity, implied, leggable_quantity, price_legs
from openbell.engine.lifecycle.context import Context
from openbell.engine.national.protected import is_working
from openbell.engine.vocabulary.commands import NewOrder
from openbell.engine.vocabulary.events import Cause, Liquidity, Outcome
from openbell.engine.vocabulary.prices import CENT, NO_PRICE, PENNIES, format_price
from openbell.engine.vocabulary.terms import Feed, Listing, Side, TradeKind, TradingState


class StrategyMatching(OptionMarket):
    """The part of a strategy's market that its auctions trade through."""

    def __init__(
        self, context: Context, symbol: str, option_class: OptionClass, legs: list[Leg], state: TradingState
    ) -> None:
        super().__init__(context, Listing(symbol, Feed.COMPLEX, symbol), PENNIES, option_class, state)
        self.legs = legs

    def inside(self, sign: i64) -> int:
        return better(implied(self.legs, sign), self.side(sign).best(), sign)

    def is_restricted(self, terms: NewOrder) -> bool:
        """The mark is on a leg that was written as a sale, which selling the package turns into a purchase."""
        is_short = terms.instructions.stock_leg_side is Side.SELL_SHORT and terms.side is Side.BUY
        return is_short and self.restricts_stock_leg()

    def restricts_stock_leg(self) -> bool:
        return self.legs[-1].market.restricts_short_sales()

    def prepare_trade(self, start: int, stop: int, sign: i64, short: bool, guaranteed: list[int] | None = None) -> int:
        price, self.leg_prices = price_legs(self.legs, start, stop, sign, False, short, guaranteed)
        return price

    def continuous_trade(self, order: Order, price: int) -> TradeKind | None:
        short = any(self.is_restricted(one.terms) for one in [order, *orders_at(self.side(-order.sign), price)])
        if price == implied(self.legs, -order.sign) and customer_quantity(self.legs, order.sign):
            return None  # a customer on a leg goes before the strategy book
        return TradeKind.COMPLEX if self._price_from(price, price, order.sign, short) == price else None

    def contracts_in(self, quantity: int) -> int:
        return quantity * sum([abs(leg.ratio) for leg in self.legs if leg.series is not None])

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
        self.book.shrink(order, quantity)
        self.book_fill(order, quantity, net, trade_id, Liquidity.REMOVED, "")
        self.option_class.quote_risk.pull_due()

    def trade(self, taker: Order, maker: Order, quantity: int, price: int, kind: TradeKind) -> None:
        super().trade(taker, maker, quantity, price, kind)
        with_stock = any(leg.series is None for leg in self.legs)
        for index, leg in enumerate(self.legs):
            if leg.series is not None:
                size = quantity * abs(leg.ratio)
                leg.series.print_leg(self.context.next_trade_id(), size, self.leg_prices[index], kind, with_stock)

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

    def finish(self, order: Order) -> None:
        self.match(order, TradeKind.COMPLEX)
        if not is_working(order):
            self.book.hide(order)
        elif self.reach(order) != order.limit():
            stop = format_price(order.as_written(order.drill_price))
            self.cancel(order, f"price protection stops it at {stop} (rule C1)", Cause.PRICE_PROTECTION)
        elif order.is_market() or is_immediate(order.terms):
            self.cancel(
                order, "nothing more to trade with, on the strategy book or by legging (rule C1)", Cause.NO_LIQUIDITY
            )
        else:
            self.book.rest(order, order.limit(), order.limit())

    def reach(self, order: Order) -> int:
        """An order's limit, cut back by the price protection that it got on entry."""
        return better(order.limit(), order.drill_price, -order.sign)

    def match(self, order: Order, kind: TradeKind) -> bool:
        """Trade at the best net prices, whether the order is resting or not. Returns whether it did anything."""
        sign, limit, told = order.sign, self.reach(order), len(self.context.events)
        contra, by_size = self.side(-sign), self.option_class.rules.pro_rata
        met = national_prices(self.legs, sign) if self.option_class.rules.drill_through else []
        while is_working(order):
            price, level, passes_shorts = self.book_price(order, limit)
            net = implied(self.legs, -sign)
            if net != NO_PRICE and (limit - net) * sign >= 0 and price in (NO_PRICE, net):
                # At one price the strategy book goes first, except for priority customers on a leg.
                ahead = customer_quantity(self.legs, sign) if price == net else order.leaves
                if ahead and not leggable_quantity(self.legs, sign):
                    break
                if ahead:
                    self._leg_in_if_allowed(order, min(ahead, order.leaves), met)
                    continue
            if price == NO_PRICE:
                break
            if passes_shorts:
                matches = plan_among(self._unrestricted_at(-sign, level), level, order, order.leaves, by_size)[0]
            else:
                matches = plan_at(contra, level, order, order.leaves, by_size)[0]
            self.make_trades(order, matches, price, kind)
        return len(self.context.events) > told

    def _leg_in_if_allowed(self, order: Order, quantity: int, met: list[int]) -> None:
        if self.context.rules.legs_are_protected:
            if met and (why := why_drilled(self.legs, order.sign, met, self.option_class.rules.drill_through)):
                self.cancel(order, why, Cause.PRICE_PROTECTION)
                return
            if prevent_self_match(self, self.legs, order, min(quantity, leggable_quantity(self.legs, order.sign))):
                return
        self.leg_in(order, quantity)

    def book_price(self, order: Order, limit: int) -> tuple[int, int, bool]:
        """Where an order trades on the strategy book, the price that those orders rest at, and whether it passes by.

        It passes by short sales that Rule 201 keeps from trading, if that gets it a better price.
        """
        sign, contra, short = order.sign, self.side(-order.sign), self.is_restricted(order.terms)
        best = contra.best()
        if best == NO_PRICE or (limit - best) * sign < 0:
            return NO_PRICE, NO_PRICE, False
        if short or not self.restricts_stock_leg():
            return self._price_from(best, limit, sign, short), best, False
        if not any(self.is_restricted(maker.terms) for maker in orders_at(contra, best)):
            return self._price_from(best, limit, sign, False), best, False
        level = best
        while level != NO_PRICE and not self._unrestricted_at(-sign, level):
            level = contra.next_price(level)
        passing = NO_PRICE if level == NO_PRICE else self._price_from(level, limit, sign, False)
        price = self._price_from(best, limit, sign, True)
        if passing != NO_PRICE and (price == NO_PRICE or (price - passing) * sign > 0):
            return self._price_from(level, limit, sign, False), level, True  # again, for its leg prices
        return price, best, False

    def _unrestricted_at(self, sign: i64, price: int) -> list[Order]:
        return [order for order in orders_at(self.side(sign), price) if not self.is_restricted(order.terms)]

    def _price_from(self, resting: int, limit: int, sign: i64, short: bool) -> int:
        """The resting orders' price, or else the next that has a split."""
        price = self.prepare_trade(resting, limit, sign, short)
        if price != NO_PRICE and price == implied(self.legs, sign) and customer_quantity(self.legs, -sign):
            return self.prepare_trade(price + sign * CENT, limit, sign, short)  # or it steps ahead of one on a leg
        return price
