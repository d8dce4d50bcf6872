"""Holds every trade and every routed order against the table of protections.

It is given commands and events, and knows nothing else of the engine. Where they leave a doubt, such as which of two
timers in one command fired first, the trade gets the benefit of it.
"""

from collections import Counter
from dataclasses import dataclass, replace

from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary import tape
from openbell.engine.vocabulary.events import Liquidity, Outcome, QuotesTaken, Reported, Routed, SelfHelpChanged
from openbell.engine.vocabulary.terms import SECOND_NS, OrdType, Peg, Phase, Routing, TradeKind, TradingState
from tests.audit import table
from tests.audit.away import best, is_series, sign_of
from tests.audit.book import Order
from tests.audit.checks import CHECKS, HELD, Breach
from tests.audit.picture import Picture
from tests.audit.trades import Trade, check_limit, is_fill, is_leg_print, legs_bought, read_legs, read_trade

_WAYS = {
    TradeKind.OPENING: table.OPENINGS,
    TradeKind.STOCK_AUCTION: table.STOCK_AUCTIONS,
    TradeKind.LEGGED: table.LEGGING,
    **dict.fromkeys([TradeKind.CROSS, TradeKind.COMPLEX_CROSS], table.CROSSES),
    **dict.fromkeys([TradeKind.AUCTION, TradeKind.COMPLEX_AUCTION, TradeKind.COMPLEX_EXPOSED], table.AUCTIONS),
}
_DISPLAYS = tape.OrderShown | tape.OrderModified
_OF_THE_ORDER = (table.DRILL_THROUGH, table.RISK)  # a route does not name its order, so these wait for its fill


@dataclass
class Route:
    event: Routed
    sent_ns: int
    orders: dict  # by ID: those that it may be part of, as they were then


class TradeAudit:
    """`seen` counts the trades by way, by the cells that bore on them, and by the exceptions that they relied on."""

    def __init__(self, on_breach=None):
        """`on_breach(way, protection)` is called in place of raising."""
        self.picture, self.seen, self._on_breach = Picture(), Counter(), on_breach
        self._routes, self._slow, self._now_ns, self._serial = {}, set(), 0, 0

    def follow(self, command, events, now_ns):
        picture = self.picture
        self._since_ns, self._now_ns, self._serial = self._now_ns, max(self._now_ns, now_ns), self._serial + 1
        self._moments = [picture.away.at_ns, *picture.away.feedback_ends(self._now_ns)]
        picture.away.at_ns = self._now_ns
        self._command, self._events = command, events
        self._fills, self._read_to, self._opened, self._day_iso = set(), 0, set(), None
        self._last_taker = None
        self._legged, self._leg_prints = Counter(), Counter()
        self._hear(command)
        for at, event in enumerate(events):
            if isinstance(event, tape.Traded) and is_leg_print(event):
                self._leg_prints[event.listing.symbol, event.price] -= event.quantity
            elif isinstance(event, tape.Traded) and at >= self._read_to:
                self._trade(at)
            assert not is_fill(event) or at in self._fills, "a fill has no print"
            self._follow_event(event)
        assert not any(self._legged.values()), "a package was legged in part"
        assert not any(self._leg_prints.values()), "a package's legs were printed otherwise"
        self._finish()

    def _hear(self, command):
        picture = self.picture
        for part in (picture.rules, picture.away, picture.quotes, picture.quote_risk, picture.stock_day):
            part.hear(command)
        picture.sent = None
        closes = getattr(command, "state", None) is TradingState.CLOSED
        picture.is_closing = closes or (isinstance(command, cmd.SetPhase) and command.phase is not Phase.OPEN)
        if isinstance(command, cmd.SetSlow):
            (self._slow.add if command.active else self._slow.discard)(command.venue)
        elif isinstance(command, cmd.Delist):
            picture.away.forget(command.symbol)
        elif isinstance(command, cmd.RouteReport):
            self._answered = self._routes.get(command.route_id)
            if self._answered:
                self._hear_answer(self._answered, command)

    def _hear_answer(self, route, report):
        is_filled = report.filled >= route.event.quantity
        if is_filled or (report.done and not self.picture.rules.is_held):
            del self._routes[report.route_id]
            self.picture.away.route_ended(route.event, report, is_filled, self._now_ns)
            for order in self._may_have_routed(route.event):  # shares that come back take the rest off the book
                self.picture.books.lift(order)

    def _may_have_routed(self, route):
        orders = self.picture.books.of(route.symbol)
        return [o for o in orders if o.how.routing is Routing.ROUTABLE and o.sign == sign_of(route)]

    def _follow_event(self, event):
        picture = self.picture
        if isinstance(event, Reported):
            if event.leg < 0 and event.outcome not in (Outcome.STATUS, Outcome.BUSTED):
                self._follow_report(event)
        elif isinstance(event, tape.TapeEvent):
            picture.rules.follow(event)
            picture.stock_day.follow(event, self._command, self._now_ns)
            if self._day_iso and isinstance(event, _DISPLAYS) and event.feed_id == self._day_iso[0].id:
                self._post_day_iso()
            picture.books.follow_feed(event, self._lowest_short_sale_bid)
            self._follow_market(event)
        elif isinstance(event, Routed):
            self._route(event)
        elif isinstance(event, QuotesTaken):
            picture.quotes.take(self._command, event.refused)
            for entry in self._command.entries:
                picture.books.lift_quotes(entry.symbol)
        elif isinstance(event, SelfHelpChanged):
            self._follow_self_help(event)

    def _lowest_short_sale_bid(self, symbol):
        return min(self.picture.short_sale_bid(symbol) or 0 for _ in self._each_moment())

    def _each_moment(self):
        """Timers fire within a command, so any feedback that ends during it may or may not have ended yet."""
        for moment in reversed(self._moments):
            self.picture.away.at_ns = moment
            yield
        self.picture.away.at_ns = self._now_ns

    def _follow_self_help(self, event):
        if event.active:
            routes = [route for route in self._routes.values() if route.event.venue == event.venue]
            is_overdue = any(route.sent_ns + SECOND_NS <= self._now_ns for route in routes)
            has_cause = is_overdue or event.venue in self._slow or isinstance(self._command, cmd.SetSelfHelp)
            assert has_cause, f"self-help against {event.venue} has no cause"
        (self.picture.away.self_help.add if event.active else self.picture.away.self_help.discard)(event.venue)

    def _follow_report(self, report):
        picture, old = self.picture, self.picture.books.orders.get(report.order_id)
        is_sent = report.outcome is Outcome.ACCEPTED
        if report.outcome is Outcome.REPLACED and old:
            was, new = old.terms, report.terms
            is_remarked = new.side is not was.side and new.symbol in picture.rules.restricted
            is_sent = new.price != was.price or new.quantity > was.quantity or is_remarked
            old.accepted_quantity = min(old.accepted_quantity, new.quantity)
            if is_sent:
                picture.books.lift(old)
        order = picture.books.follow_report(report)
        if order.how.is_quote:
            picture.quotes.follow_report(report)
        if is_sent:
            self._send(order)
        elif report.outcome is Outcome.REPLACED and order.how.stop_price:
            order.limits = None  # its price was judged against the old stop price

    def _send(self, order):
        picture = self.picture
        picture.sent = order
        picture.books.moving.add(order.id)
        picture.accept(order)
        order.is_queued = picture.rules.states[order.terms.symbol] is not TradingState.OPEN
        order.is_queued |= picture.stock_day.waits(order.terms)
        order.in_auction = bool(order.how.cross_id)
        if not order.is_queued and not order.how.stop_price:
            picture.enter(order)
        if order.how.iso and order.price is not None:
            self._day_iso = order, order.price

    def _follow_market(self, event):
        picture, symbol = self.picture, event.listing.symbol
        if isinstance(event, tape.StatusChanged):
            self._follow_state(symbol, event.state)
        elif isinstance(event, tape.StockAuctionHeld):
            self._opened.add(symbol)
        elif isinstance(event, tape.Opened):
            may_be_away = {order_id for route in self._routes.values() for order_id in route.orders}
            picture.open_series(symbol, getattr(self._command, "force", False), may_be_away)
        elif isinstance(event, tape.AuctionStarted) and event.kind is not tape.AuctionKind.ROUTE_TIMER:
            legs = [leg for leg, _ in picture.rules.legs.get(symbol, [(symbol, 1)])]
            price_of = picture.pbbo if symbol in picture.rules.legs else picture.away.best
            picture.guarantees[symbol] = {leg: {side: price_of(leg, side) for side in (1, -1)} for leg in legs}
            picture.sent.in_auction = True
        elif isinstance(event, tape.AuctionEnded) and picture.sent and not picture.sent.is_queued:
            picture.sent.bounds.pop(table.DRILL_THROUGH, None)  # it meets the market that the auction leaves
            picture.enter(picture.sent)
        elif isinstance(event, tape.Delisted):
            picture.away.forget(symbol)

    def _follow_state(self, symbol, state):
        picture = self.picture
        if state is TradingState.OPEN:
            self._opened.add(symbol)
        elif state is TradingState.CLOSED:
            picture.quotes.drop(lambda firm, series, side: series == symbol)
        elif state is TradingState.QUEUING and is_series(symbol):  # the whole book goes back into the queue
            for order in picture.books.of(symbol):
                order.is_queued, order.price, order.display_price = True, None, None

    def _finish(self):
        self._post_day_iso()
        books, rules = self.picture.books, self.picture.rules
        books.moving.clear()
        if not rules.is_held and (self._opened or isinstance(self._command, cmd.HoldMarkets)):
            for order in books.orders.values():
                if order.is_queued and rules.states[order.terms.symbol] is TradingState.OPEN:
                    self._release(order)

    def _release(self, order):
        """A queued limit order is restated only if it comes to rest away from its limit."""
        rules = self.picture.rules
        if rules.roots.get(order.terms.symbol) in rules.in_global_hours and not order.how.all_sessions:
            return
        if self.picture.stock_day.waits(order.terms):
            return
        order.is_queued = False
        order.has_entered |= not order.how.stop_price
        if order.price is None and order.terms.ord_type is OrdType.LIMIT and order.how.routing is not Routing.ROUTABLE:
            order.price = order.turned(order.terms.price)

    def _post_day_iso(self):
        if self._day_iso:
            (order, price), self._day_iso = self._day_iso, None
            self.picture.away.day_iso_posted(order.terms.symbol, order.sign, price, self._now_ns)

    def _is_taken_by_day_iso(self, event):
        return is_fill(event) and event.order_id == self._day_iso[0].id and event.liquidity is not Liquidity.ADDED

    def _order_of(self, fill):
        """A quote is first heard of in its fill, and an away fill may come after its order has ended."""
        order = self.picture.books.orders.get(fill.order_id) or Order(fill.order_id, fill.terms, fill.sign)
        if fill.terms.instructions.is_quote:
            order.terms, order.accepted_quantity = fill.terms, fill.leaves + fill.last_quantity
            order.limits = getattr(self.picture.quotes.side_of(fill), "limits", None)
        return order

    def _trade(self, at):
        events = self._events
        prints, places = read_trade(events, at)
        self._fills.update(places)
        self._read_to, first = places[-1], prints[0]
        fills = [events[place] for place in places]
        for fill in fills:
            check_limit(fill)
        orders = [self._order_of(fill) for fill in fills]
        trade = Trade("", first.listing.symbol, first.price, fills[0].last_quantity, orders, first.kind, orders[-1])
        if fills[0].liquidity is Liquidity.ROUTED:
            self._away_fill(trade, fills[0])
            return
        is_one_price = fills[0].liquidity is Liquidity.AUCTION
        trade.execution = self._serial, (trade.symbol, trade.price) if is_one_price else at
        trade.prints, (trade.legs, *others) = prints, [read_legs(events, place) for place in places]
        assert all(legs == trade.legs for legs in others), "the two sides' legs differ"
        self._count_legs(trade, fills[0], at)
        if trade.kind is TradeKind.OPENING:
            self.picture.begin_opening(trade.symbol)
            self.picture.left_by_opening = self._left_by_opening(trade.symbol, at)
        if self._day_iso and not any(self._is_taken_by_day_iso(event) for event in events[at:]):
            self._post_day_iso()
        trade.way = self._way_of(trade)
        if trade.way == table.STOCK_AUCTIONS:
            self._join_stock_auction(trade, at)
        else:
            self._meet_market(trade)
        self.picture.stock_day.check_orders(trade)
        self._judge(trade)
        for fill in (fill for fill in fills if fill.terms.instructions.is_quote):
            quoted, span = self.picture.quotes.side_of(fill), (self._since_ns, self._now_ns)
            self.picture.quote_risk.count(fill, quoted and quoted.size, trade.execution, *span)
        for symbol, price in trade.legs.items():
            if not is_series(symbol):
                self._judge(replace(trade, way=table.STOCK_LEGS, symbol=symbol, price=price, legs={}, prints=[]))

    def _join_stock_auction(self, trade, at):
        """Its collar comes from the market ahead of its first trade."""
        picture, symbol, trade.taker = self.picture, trade.symbol, None
        if picture.stock_day.running is None:
            summary = next(event for event in self._events[at:] if isinstance(event, tape.StockAuctionHeld))
            quotes = [(picture.pbbo(symbol, 1), picture.pbbo(symbol, -1)) for _ in self._each_moment()]
            collars = [picture.stock_day.collar(symbol, *pbbo, self._now_ns) for pbbo in quotes]
            picture.stock_day.running = summary, collars

    def _meet_market(self, trade):
        """Nothing shows when an order that waited comes to the market, until it takes something."""
        picture, taker = self.picture, trade.taker
        if not taker.has_entered and trade.kind is not TradeKind.OPENING:
            picture.enter(taker, trade.price)
        elif taker.how.leg_symbols and taker is not self._last_taker and taker is not picture.sent:
            picture.meet_legs(taker)
        self._last_taker = taker

    def _count_legs(self, trade, fill, at):
        """What a package buys by legging, simple orders sell. Between two packages, each series gets a print."""
        if trade.kind is not TradeKind.LEGGED:
            self._leg_prints.update({k: abs(n) for k, n in legs_bought(fill, trade.legs).items()} if trade.legs else {})
        elif trade.legs:
            self._legged.update(legs_bought(fill, trade.legs))
        else:
            self._legged[trade.symbol, trade.price] += fill.sign * fill.last_quantity
            package = next(e for e in self._events[at:] if is_fill(e) and e.terms.instructions.leg_symbols)
            trade.taker, trade.execution = self._order_of(package), (self._serial, id(package))
            trade.orders.append(trade.taker)

    def _left_by_opening(self, series, at):
        rules, filled = self.picture.rules, set()
        for event in self._events[at:]:
            if isinstance(event, tape.Opened):
                break
            filled |= {event.order_id} if is_fill(event) and not event.leaves else set()
        takes_all = rules.roots[series] not in rules.in_global_hours
        left = [order for order in self.picture.books.of(series) if order.is_customer and order.id not in filled]
        return [o for o in left if (takes_all or o.how.all_sessions) and o.how.routing is not Routing.ROUTABLE]

    def _way_of(self, trade):
        taker = trade.taker
        if trade.kind in _WAYS:
            return _WAYS[trade.kind]
        if taker.how.stop_price and taker is not self.picture.sent:
            return table.STOPS
        if taker.is_queued or (trade.symbol in self._opened and taker.how.is_quote):
            return table.OPENINGS
        if trade.legs:
            return table.STRATEGY_BOOK
        return table.PEG_MOVES if taker.how.peg is not Peg.NONE and taker is not self.picture.sent else table.CONTINUOUS

    def _route(self, event):
        picture = self.picture
        self._post_day_iso()
        self._judge(Trade(table.ROUTES, event.symbol, event.price, event.quantity, [], route=event))
        orders = {}
        for order in self._may_have_routed(event):
            if not order.has_entered:
                order.routed_at = best(order.sign, [order.routed_at, picture.pbbo(event.symbol, -order.sign)])
            orders[order.id] = as_it_was = replace(order, bounds=dict(order.bounds))
            if not order.has_entered:
                picture.enter(as_it_was)
        self._routes[event.route_id] = Route(event, self._now_ns, orders)
        picture.away.routed(event, self._now_ns)

    def _away_fill(self, trade, fill):
        """The order is judged at the price that it was routed at. A late fill is the other venue's doing."""
        if self._answered and not fill.text:
            route = self._answered.event
            trade.way, trade.route, trade.price, trade.taker = table.ROUTES, route, route.price, None
            assert fill.order_id in self._answered.orders, "an order that is not routable was routed"
            trade.orders = [self._answered.orders[fill.order_id]]
            for protection in _OF_THE_ORDER:
                self._check(trade, protection)

    def _judge(self, trade):
        self.seen[trade.way] += 1
        for protection in CHECKS:
            self._check(trade, protection)

    def _check(self, trade, protection):
        cell, verdicts = (trade.way, protection), []
        for _ in self._each_moment():
            try:
                verdicts.append(CHECKS[protection](self.picture, trade))
            except Breach as breach:
                why = str(breach)
        if not verdicts and self._on_breach:
            self._on_breach(*cell)
        elif not verdicts:
            raise Breach(f"{trade.way} against {protection}: {trade}: {why}")
        elif (verdict := verdicts[0]) is not None:
            word = "yes" if verdict == HELD else str(verdict.value)
            assert self._on_breach or word in table.TABLE[cell], f"the table lacks {word!r} for {cell}: {trade}"
            self.seen[cell if verdict == HELD else (*cell, verdict)] += 1
