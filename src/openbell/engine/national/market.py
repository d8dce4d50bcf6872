"""The commands that come from the rest of the market: quotes, routed orders' answers and self-help."""

from typing import final

from openbell.engine.lifecycle.context import Context, Route
from openbell.engine.lifecycle.market import Market
from openbell.engine.national.protected import ProtectedMarket
from openbell.engine.national.routing import give_feedback, take_back, take_fill
from openbell.engine.vocabulary.commands import AwayQuote, RouteReport, SetRoute
from openbell.engine.vocabulary.events import SelfHelpChanged


@final
class NationalMarket:
    def __init__(self, context: Context, markets: dict[str, Market]) -> None:
        self._context = context
        self._markets = markets

    def quote(self, quote: AwayQuote) -> None:
        market = self._markets.get(quote.symbol)
        if isinstance(market, ProtectedMarket):
            market.away.update(quote, market.ticks)
            market.settle()

    def withdraw_quotes(self, venue: str) -> None:
        for market in self._quoted_by(venue):
            self.quote(AwayQuote(venue, market.listing.symbol, 0, 0, 0, 0))

    def feedback_ended(self, symbol: str) -> None:
        market = self._markets.get(symbol)
        if isinstance(market, ProtectedMarket):
            market.away.refresh()
            market.settle()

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

    def route_report(self, report: RouteReport) -> None:
        context = self._context
        sent = context.routes.get(report.route_id)
        if sent is None:
            return
        market = self._markets[sent.order.terms.symbol]
        assert isinstance(market, ProtectedMarket)
        # A venue that has spoken of an order did get it, so denying it now does not show that it never traded.
        forgotten = report.unknown and (sent.in_doubt or sent.answered)
        take_fill(market, sent, report)
        ended = report.done or sent.filled == sent.quantity
        if ended:
            del context.routes[sent.id]
            give_feedback(market.away, sent, report)
        self._note_answer(sent)  # first, so that returned shares respect the quotes of a venue that is back
        market.settle()
        if ended:
            order = sent.order
            knows_old_price = order.is_held_back() or (order.has_rested and not order.leaves)
            take_back(market, sent, forgotten)
            if knows_old_price and sent.filled < sent.quantity:
                market.restate_freed(order, f"shares came back from {sent.venue} (rule N5)")
            market.settle()

    def _note_answer(self, sent: Route) -> None:
        context, was_overdue = self._context, sent.overdue
        sent.answered, sent.overdue = True, False
        declared_by_silence = context.self_help.get(sent.venue) is False
        if was_overdue and declared_by_silence:
            overdue = [route for route in context.routes.values() if route.overdue and route.venue == sent.venue]
            if not overdue:
                self.set_self_help(sent.venue, False, False, "it has answered every routed order")

    def answer_due(self, route_id: int) -> None:
        sent = self._context.routes.get(route_id)
        if sent is not None and not sent.answered:
            sent.overdue = True
            if sent.venue not in self._context.self_help:
                self.set_self_help(sent.venue, True, False, "it did not answer a routed order in one second")

    def set_self_help(self, venue: str, active: bool, by_operator: bool, why: str) -> None:
        self_help = self._context.self_help
        was_active = venue in self_help
        if active:
            self_help[venue] = by_operator
        else:
            self_help.pop(venue, None)
        if active != was_active:
            self._context.events.append(SelfHelpChanged(venue, active, why))
            for market in self._quoted_by(venue):
                market.away.refresh()
                market.settle()

    def _quoted_by(self, venue: str) -> list[ProtectedMarket]:
        return [m for m in self._markets.values() if isinstance(m, ProtectedMarket) and venue in m.away.quotes]
