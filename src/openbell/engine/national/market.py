"""The commands that come from the rest of the market: quotes, sources, routes and self-help."""

from typing import final

from openbell.engine.lifecycle.context import Context
from openbell.engine.lifecycle.market import Market
from openbell.engine.national.protected import ProtectedMarket
from openbell.engine.national.quote import Quote
from openbell.engine.vocabulary.commands import AwayDepth, AwayQuote, SetRoute
from openbell.engine.vocabulary.events import SelfHelpChanged
from openbell.engine.vocabulary.prices import NO_PRICE
from openbell.engine.vocabulary.terms import Feed, TradingState


@final
class NationalMarket:
    def __init__(self, context: Context, markets: dict[str, Market]) -> None:
        self._context = context
        self._markets = markets

    def quote(self, quote: AwayQuote) -> None:
        market = self._markets.get(quote.symbol)
        if isinstance(market, ProtectedMarket):
            market.away.update(quote, market.ticks)
            self._follow(market)

    def set_depth(self, depth: AwayDepth) -> None:
        market = self._markets.get(depth.symbol)
        if isinstance(market, ProtectedMarket) and market.away.set_depth(depth, market.ticks):
            self._follow(market)

    def _follow(self, market: ProtectedMarket) -> None:
        if self._context.slow:
            self._look_for_slow_locks(market)
        market.settle()

    def withdraw_quotes(self, venue: str) -> None:
        for market in self._quoted_by(venue):
            self.drop_quotes(market.listing.symbol, [venue])

    def drop_quotes(self, symbol: str, venues: list[str]) -> None:
        market = self._markets.get(symbol)
        if isinstance(market, ProtectedMarket):
            for venue in venues:
                market.away.quotes.pop(venue, None)
            market.away.refresh()
            market.settle()

    def drop_operators_quotes(self) -> None:
        for symbol, market in self._markets.items():
            if isinstance(market, ProtectedMarket) and market.away.quotes:
                venues = [venue for venue, quote in market.away.quotes.items() if quote.by_operator]
                if venues:
                    self.drop_quotes(symbol, venues)

    def lose_sight(self, venue: str, options: bool) -> None:
        for market in self._quoted_by(venue):
            if (market.listing.feed is not Feed.EQUITIES) == options:
                away = market.away
                before = (away.bid, away.ask, away.short_sale_bid)
                away.lose_sight(away.quotes[venue])
                if before != (away.bid, away.ask, away.short_sale_bid):
                    market.settle()

    def feedback_ended(self, symbol: str) -> None:
        market = self._markets.get(symbol)
        if isinstance(market, ProtectedMarket):
            market.away.refresh()
            self._follow(market)

    def set_source(self, venue: str, sip_only: bool) -> None:
        if sip_only:
            self._context.sip_only.add(venue)
        else:
            self._context.sip_only.discard(venue)

    def set_route(self, route: SetRoute) -> None:
        if route.history_lost:
            for sent in self._context.routes.values():
                sent.in_doubt = sent.in_doubt or sent.venue == route.venue
        if route.connected:
            self._context.routing_table[route.venue] = route.rank
        else:
            self._context.routing_table.pop(route.venue, None)

    def set_slow(self, venue: str, active: bool) -> None:
        if active:
            self._context.slow.setdefault(venue, False)
            for market in self._quoted_by(venue):
                self._look_for_slow_locks(market)
        elif self._context.slow.pop(venue, False):
            self.review_self_help(venue, "its SIP quotes are timely again")

    def _look_for_slow_locks(self, market: ProtectedMarket) -> None:
        slow = self._context.slow
        for venue in sorted(slow) if market.listing.feed is Feed.EQUITIES else []:
            quote = market.away.quotes.get(venue)
            if quote is not None and not slow[venue] and _locks_or_crosses(market, quote):
                slow[venue] = True
                if venue not in self._context.self_help:
                    self.set_self_help(venue, True, False, "its SIP quotes are slow, and lock or cross the market")

    def review_self_help(self, venue: str, why: str) -> None:
        """Revoke self-help that the engine declared, once none of its causes is left."""
        context = self._context
        if context.self_help.get(venue) is not False or context.slow.get(venue, False):
            return
        if not any(route.overdue and route.venue == venue for route in context.routes.values()):
            self.set_self_help(venue, False, False, why)

    def set_self_help(self, venue: str, active: bool, by_operator: bool, why: str) -> None:
        self_help = self._context.self_help
        was_active = venue in self_help
        if active:
            self_help[venue] = by_operator
        else:
            self_help.pop(venue, None)
            if venue in self._context.slow:
                self._context.slow[venue] = False
        if active != was_active:
            self._context.events.append(SelfHelpChanged(venue, active, why))
            for market in self._quoted_by(venue):
                market.away.refresh()
                market.settle()

    def _quoted_by(self, venue: str) -> list[ProtectedMarket]:
        return [m for m in self._markets.values() if isinstance(m, ProtectedMarket) and venue in m.away.quotes]


def _locks_or_crosses(market: ProtectedMarket, quote: Quote) -> bool:
    """With another venue's protected quote, or with our own displayed one."""
    away = market.away
    for sign in (1, -1):
        price = quote.price(sign)
        others = [away.protected_price(other, -sign) for other in away.quotes.values() if other is not quote]
        if market.state is TradingState.OPEN:
            others.append(market.side(sign).quote(market.ticks))
        if price != NO_PRICE and any(other != NO_PRICE and (other - price) * sign >= 0 for other in others):
            return True
    return False
