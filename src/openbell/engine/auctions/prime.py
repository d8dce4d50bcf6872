"""The price improvement auction, for a series (PRIME) and for a strategy (cPRIME) alike (rules C5 and C6)."""

from typing import final

from openbell.engine.auctions.allocation import in_time_order, is_customer, pro_rata, total
from openbell.engine.auctions.market import OptionMarket
from openbell.engine.auctions.timed import TimedAuction
from openbell.engine.book.orders import Order, priority_of
from openbell.engine.book.side import better
from openbell.engine.lifecycle.matching import Match
from openbell.engine.vocabulary.prices import NO_PRICE
from openbell.engine.vocabulary.tape import AuctionKind
from openbell.engine.vocabulary.terms import Capacity, Feed, TradeKind


@final
class Prime(TimedAuction):
    """The contra order is there at the starting price, and with auto-match at better ones as far as `match_to`."""

    def __init__(self, market: OptionMarket, agency: Order, contra: Order, match_to: int, last_priority: bool) -> None:
        super().__init__(market, AuctionKind.PRICE_IMPROVEMENT, agency, agency.limit())
        self.contra = contra
        self.match_to = match_to
        self.last_priority = last_priority
        self.starting_leg_prices = market.leg_prices  # so that the guarantee holds wherever the legs go

    def guarantees(self, order: Order) -> bool:
        return order is self.agency or order is self.contra

    def ends_on_leg_orders(self) -> bool:
        return True

    def principals(self) -> list[Order]:
        return [self.agency, self.contra]

    def ended_by(self, order: Order) -> bool:
        """Endings 2 to 4 of rule C5."""
        sign, limit = self.agency.sign, order.limit()
        if order.sign != sign and self.reaches_inside(order):
            return True
        if order.id in self.responses:
            return False
        offered = [response.limit() * sign for response in self.responses.values()]
        if order.sign != sign:
            return bool(offered) and limit * sign < max(offered)
        best_offered = better(self.market.inside(-sign), min([self.price * sign, *offered]) * sign, -sign)
        return (limit - best_offered) * sign >= 0

    def allocate(self, others: list[Order]) -> None:
        """Each price is found afresh, because legging changes which net prices have a split."""
        market, agency, sign = self.market, self.agency, self.agency.sign
        interest = self._interest_by_rank(others)
        ranks = sorted(interest, reverse=True)
        kind = TradeKind.COMPLEX_AUCTION if market.listing.feed is Feed.COMPLEX else TradeKind.AUCTION
        short = market.is_restricted(agency.terms) or market.is_restricted(self.contra.terms)
        passed_over: list[Order] = []
        while agency.leaves:
            best = better(self.clip(ranks[-1] * sign), self.price, -sign)
            price = self._prepare(best, self.price, short)
            if price == NO_PRICE:
                market.cancel(agency, "Rule 201 or a price band leaves its stock leg no price to trade at (rule N6)")
                return
            net = market.legging_price(sign)
            if net != NO_PRICE and (price - net) * sign > 0:  # at an equal price the complex interest goes first
                market.leg_in(agency, agency.leaves)
                continue
            orders, passed_over = passed_over, []
            while ranks and ranks[-1] <= price * sign:
                orders += interest[ranks.pop()]
            orders = [order for order in orders if order.leaves]  # the risk monitor may have pulled some
            shorts = [] if short else [order for order in orders if market.is_restricted(order.terms)]
            if shorts and self._prepare(price, price, True) == NO_PRICE:
                orders, passed_over = [order for order in orders if order not in shorts], shorts
                self._prepare(price, price, False)
            for match in self._share_out(sorted(orders, key=priority_of), price):
                market.trade(agency, match.maker, match.quantity, price, kind)
            market.option_class.quote_risk.pull_due()

    def _prepare(self, start: int, stop: int, short: bool) -> int:
        market, sign = self.market, self.agency.sign
        price = market.prepare_trade(start, stop, sign, short)
        if price == NO_PRICE:  # the legs have moved, but the guarantee and the responses stand
            return market.prepare_trade(start, stop, sign, short, self.starting_leg_prices)
        return price

    def _interest_by_rank(self, others: list[Order]) -> dict[int, list[Order]]:
        """Keyed so that the best for the agency order is lowest. Resting orders take part too."""
        sign = self.agency.sign
        interest: dict[int, list[Order]] = {self.price * sign: []}
        for order in self.market.side(-sign).beyond(self.price + sign) + others:
            limit = order.limit() if order.slot is None else order.price
            if order.slot is None and order.is_market() and self.market.inside(sign) == NO_PRICE:
                limit = self.price
            if (self.price - limit) * sign >= 0:
                interest.setdefault(limit * sign, []).append(order)
        return interest

    def _share_out(self, orders: list[Order], price: int) -> list[Match]:
        wanted, cap = self.agency.leaves, self.agency.terms.quantity
        offered = sum([min(order.leaves, cap) for order in orders])
        contra_is_there = price == self.price or (
            self.match_to != NO_PRICE and (price - self.match_to) * self.agency.sign >= 0
        )
        is_final = price == self.price or offered * (2 if contra_is_there else 1) >= wanted
        customers = in_time_order([order for order in orders if is_customer(order)], wanted, price)
        others = [order for order in orders if not is_customer(order)]
        left = wanted - total(customers)
        to_contra = self._entitlement(others, left) if contra_is_there and is_final else 0
        makers = pro_rata(
            [o for o in others if o.terms.capacity is Capacity.MARKET_MAKER], left - to_contra, price, cap
        )
        left -= to_contra + total(makers)
        rest = pro_rata([o for o in others if o.terms.capacity is not Capacity.MARKET_MAKER], left, price, cap)
        if contra_is_there:
            to_contra += left - total(rest) if is_final else offered
        return customers + ([Match(self.contra, to_contra, price)] if to_contra else []) + makers + rest

    def _entitlement(self, others: list[Order], left: int) -> int:
        if self.last_priority or not left:
            return 0
        members = {order.owner.member for order in others} - {self.contra.owner.member}
        return max(left * (50 if len(members) == 1 else 40) // 100, 1)
