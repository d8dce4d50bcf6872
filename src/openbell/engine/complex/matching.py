"""Trading a complex order, on its strategy's own book or by legging into the simple ones (rule C1)."""

from mypy_extensions import i64

from openbell.engine.auctions.allocation import allocate, orders_at, plan_at
from openbell.engine.auctions.market import OptionMarket
from openbell.engine.auctions.option_class import OptionClass
from openbell.engine.book.orders import Order, is_immediate
from openbell.engine.book.side import better
from openbell.engine.complex.legs import Leg, customer_quantity, implied, leggable_quantity, price_legs
from openbell.engine.lifecycle.context import Context
from openbell.engine.lifecycle.self_match import prevent
from openbell.engine.national.protected import is_working
from openbell.engine.vocabulary.events import Liquidity, Outcome
from openbell.engine.vocabulary.prices import CENT, NO_PRICE, PENNIES
from openbell.engine.vocabulary.terms import Feed, Listing, TradeKind, TradingState


class StrategyMatching(OptionMarket):
    """The part of a strategy's market that its auctions trade through."""

    def __init__(
        self, context: Context, symbol: str, option_class: OptionClass, legs: list[Leg], state: TradingState
    ) -> None:
        super().__init__(context, Listing(symbol, Feed.COMPLEX, symbol), PENNIES, option_class, state)
        self.legs = legs

    def inside(self, sign: i64) -> int:
        return better(implied(self.legs, sign), self.side(sign).best(), sign)

    def prepare_trade(self, start: int, stop: int, sign: i64, guaranteed: list[int] | None = None) -> int:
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
        self.book.shrink(order, quantity)
        self.book_fill(order, quantity, net, trade_id, Liquidity.REMOVED, "")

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
        elif order.is_market() or is_immediate(order.terms):
            self.cancel(order, "nothing more to trade with, on the strategy book or by legging (rule C1)")
        else:
            self.book.rest(order, order.limit(), order.limit())

    def match(self, order: Order, kind: TradeKind) -> bool:
        """Trade at the best net prices, whether the order is resting or not. Returns whether it did anything."""
        sign, limit, told = order.sign, order.limit(), len(self.context.events)
        contra = self.side(-sign)
        while is_working(order):
            price, net = self.book_price(sign, limit), implied(self.legs, -sign)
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

    def book_price(self, sign: i64, limit: int) -> int:
        """Where an order trades with the best that it faces: at their price, or else the next that has a split."""
        best = self.side(-sign).best()
        if best == NO_PRICE or (limit - best) * sign < 0:
            return NO_PRICE
        price = self.prepare_trade(best, limit, sign)
        if price != NO_PRICE and price == implied(self.legs, sign) and customer_quantity(self.legs, -sign):
            return self.prepare_trade(price + sign * CENT, limit, sign)  # it would step ahead of a customer on a leg
        return price
