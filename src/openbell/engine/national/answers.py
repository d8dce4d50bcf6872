"""What other venues say about routed orders, and what their silence does (rules N3 and N5)."""

from collections.abc import Callable
from typing import Final, final

from openbell.engine.book.orders import Order, Owner
from openbell.engine.lifecycle.context import ROUTE_ANSWER, Context
from openbell.engine.lifecycle.market import Market
from openbell.engine.lifecycle.routes import Route
from openbell.engine.national.busts import amend_fill
from openbell.engine.national.fills import reported_price, take_extra_fill, take_fill
from openbell.engine.national.market import NationalMarket
from openbell.engine.national.protected import ProtectedMarket
from openbell.engine.national.routing import ANSWER_WITHIN_NS, go_on, take_back
from openbell.engine.vocabulary.commands import AmendRoutedFill, RouteReport
from openbell.engine.vocabulary.events import Cause
from openbell.engine.vocabulary.terms import Status

ENDED_ROUTES_KEPT: Final = 10_000  # each is in every snapshot, with its fills


@final
class RouteAnswers:
    def __init__(
        self,
        context: Context,
        markets: dict[str, Market],
        owners: dict[str, Owner],
        national: NationalMarket,
        finish_replace: Callable[[Order], None],
    ) -> None:
        self._context = context
        self._markets = markets
        self._owners = owners
        self._national = national
        self._finish_replace = finish_replace

    def report(self, report: RouteReport) -> None:
        context = self._context
        sent = context.routes.get(report.route_id)
        if sent is None:
            self._report_late(report)
            return
        order = sent.order
        market = self._markets[order.terms.symbol]
        assert isinstance(market, ProtectedMarket)
        # A venue that has spoken of an order did get it, so denying it now does not show that it never traded.
        forgotten = report.doubted or (report.unknown and (sent.in_doubt or sent.answered))
        take_fill(market, sent, report)
        if context.rules.checks_route_reports:
            take_extra_fill(context, market, order.owner, sent.record, report)
        # Shares that came back during a hold could not be worked. The router asks about them again after it.
        ended = not sent.unfilled() or (report.done and not context.holding)
        if ended:
            self._end(market, sent, report)
        self._note_answer(sent, ended)  # first, so that returned shares respect the quotes of a venue that is back
        market.settle()
        if ended:
            self._return_shares(market, sent, forgotten)
            market.settle()

    def _report_late(self, report: RouteReport) -> None:
        record = self._context.ended_routes.get(report.route_id)
        if record is not None:
            market = self._markets.get(record.symbol)
            take_extra_fill(self._context, market, self._owners[record.session], record, report)
            if market is not None:
                market.settle()

    def amend(self, amendment: AmendRoutedFill) -> None:
        context, sent = self._context, self._context.routes.get(amendment.route_id)
        record = context.ended_routes.get(amendment.route_id) if sent is None else sent.record
        if record is not None:
            market = self._markets.get(record.symbol)
            amend_fill(context, market, self._owners[record.session], record, amendment)
            if market is not None:
                market.settle()

    def _end(self, market: ProtectedMarket, sent: Route, report: RouteReport) -> None:
        context, record, sign = self._context, sent.record, sent.order.sign
        del context.routes[sent.id]
        price = reported_price(record, report)
        if context.rules.checks_route_reports:
            context.ended_routes[sent.id] = record
            if len(context.ended_routes) > ENDED_ROUTES_KEPT:
                del context.ended_routes[next(iter(context.ended_routes))]
            if report.rejected:
                sent.order.refused_by = [*(sent.order.refused_by or []), sent.venue]
            if sent.unfilled() and (report.unknown or report.rejected or report.doubted):
                market.away.route_failed(sent.venue, sign)
                return
            price = sign * min(sign * price, sign * record.price)  # a fill that cannot be true clears nothing more
        market.away.route_ended(sent.venue, sign, record.price if sent.unfilled() else price - sign)

    def _return_shares(self, market: ProtectedMarket, sent: Route, forgotten: bool) -> None:
        order = sent.order
        knows_old_price = order.is_held_back() or (order.has_rested and not order.leaves)
        take_back(market, sent, forgotten)
        if order.replacing is not None and not order.away:
            self._finish_replace(order)
            if order.away or order.slot is not None or order.id in market.queued:
                return
            knows_old_price = True  # the answer to the replace found it off the book
        go_on(market, order)
        if knows_old_price and sent.unfilled():
            market.restate_freed(order, f"shares came back from {sent.venue} (rule N5)", Cause.REROUTED)

    def _note_answer(self, sent: Route, ended: bool) -> None:
        sent.answered = True
        if sent.overdue and (ended or not self._context.rules.waits_for_outcomes):
            sent.overdue = False
            self._national.review_self_help(sent.venue, "it has answered every routed order")

    def answer_due(self, route_id: int) -> None:
        context, sent = self._context, self._context.routes.get(route_id)
        if sent is None or (sent.answered and not context.rules.waits_for_outcomes):
            return
        if sent.order.is_market() and context.rules.waits_for_outcomes:
            text = f"{sent.venue} took over a second to answer, so the market order does not sweep again (rule N5)"
            sent.order.note_cause(Cause.ROUTING)
            self._markets[sent.order.terms.symbol].end_when_answered(sent.order, Status.CANCELLED, text)
        if context.holding:  # the silence of a restart is ours, and not the venue's
            context.set_timer(context.now_ns + ANSWER_WITHIN_NS, ROUTE_ANSWER, route_id, sent.venue)
            return
        sent.overdue = True
        if sent.venue not in context.self_help:
            self._national.set_self_help(sent.venue, True, False, "it did not answer a routed order in one second")
