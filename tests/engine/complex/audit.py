"""Holds reports and books against rules C1 to C6, after each command. The trades are `tests.audit`'s."""

from collections import Counter, defaultdict

from openbell.engine.complex.strategy import StrategyMarket
from openbell.engine.vocabulary import tape
from openbell.engine.vocabulary.events import Outcome, QuotesPulled, Reported
from openbell.engine.vocabulary.prices import CENT, NO_PRICE
from openbell.engine.vocabulary.terms import Capacity, CrossType, Feed, Status, TradingState
from openbell.marketdata.pitch.encoder import PitchEncoder
from openbell.marketdata.pitch.reader import PitchBook

STOCK = "XYZ"


def bounds(market):
    """A leg's own best bid and offer, or a stock's national ones, with None for a side that it lacks."""
    is_stock = market.listing.symbol == STOCK
    prices = [market.quote(sign) if is_stock else market.side(sign).best() for sign in (1, -1)]
    return tuple(None if price == NO_PRICE else price for price in prices)


def is_within(price, limits):
    return (limits[0] or CENT) <= price <= (limits[1] or price)


class Audit:
    def __init__(self, engine):
        self.engine = engine
        self.seen = Counter()  # of the cases met, so that a test can tell that it was not idle
        self._live = {}  # by order ID: its latest report
        self._feeds = {f: (PitchEncoder(1, 1, 1500, f), PitchBook(feed=f)) for f in (Feed.OPTIONS, Feed.COMPLEX)}
        self._bounds = {}

    def follow(self, events, now_ns):
        reports = [event for event in events if isinstance(event, Reported)]
        self._bounds = {symbol: bounds(market) for symbol, market in self.engine.markets.items()}
        self._check_orders([report for report in reports if report.leg < 0])
        self._check_feeds(events, now_ns)
        for market in self.engine.markets.values():
            if isinstance(market, StrategyMarket) and market.state is TradingState.OPEN:
                self._check_nothing_could_trade(market)
            elif market.state is TradingState.OPEN and None not in (best := self._bounds[market.listing.symbol]):
                assert best[0] < best[1]
        self.seen["risk pull"] += any(isinstance(event, QuotesPulled) for event in events)
        for firm, _ in self.engine.listings.quote_risk.stopped:
            assert not self.engine.orders.owners[firm].quotes
        self.seen.update(event.kind.name for event in events if hasattr(event, "kind"))

    def _check_orders(self, reports):
        """An order's reports add up, and it is live exactly until its owner is told otherwise."""
        for report in reports:
            terms = report.terms
            if terms.instructions.is_quote:
                continue
            earlier = self._live.pop(report.order_id, None)
            assert (earlier is None) == (report.outcome is Outcome.ACCEPTED)
            assert report.filled == (earlier.filled if earlier else 0) + report.last_quantity
            if report.status in (Status.LIVE, Status.CANCEL_PENDING, Status.REPLACE_PENDING):
                assert 0 < report.leaves == terms.quantity - report.filled
                self._live[report.order_id] = report
            elif terms.instructions.cross_type is CrossType.PRIME and terms.cl_ord_id.startswith("Agency"):
                self.seen[f"agency {report.status.name}"] += 1
                assert report.filled == terms.quantity or (not report.filled and "trading was" in report.text)
        held = {
            o.id for m in self.engine.markets.values() for o in m.live_orders() if not o.terms.instructions.is_quote
        }
        assert held == set(self._live)

    def _check_feeds(self, events, now_ns):
        for feed, (encoder, book) in self._feeds.items():
            for event in events:
                if isinstance(event, tape.TapeEvent) and event.listing.feed is feed:
                    encoder.add(event, now_ns)
            for packet in encoder.take():
                book.apply_packet(packet)
            for market in self.engine.markets.values():
                if market.listing.feed is feed:
                    heard = [sorted(side) for side in book.orders(market.listing.symbol)]
                    assert heard == [displayed(market.bids), displayed(market.asks)]

    def _check_nothing_could_trade(self, strategy):
        bid, ask = strategy.bids.best(), strategy.asks.best()
        for sign, limit in ((1, bid), (-1, ask)):
            net = self._legging_price(strategy, sign)
            assert limit == NO_PRICE or net is None or (limit - net) * sign < 0
        is_limited = strategy.option_class.rules.complex_protection or strategy.restricts_stock_leg()
        if NO_PRICE not in (bid, ask) and bid >= ask and not is_limited:
            self.seen["crossed"] += 1
            assert not [net for net in self._free_net_prices(strategy) if ask <= net <= bid]

    def _legging_price(self, strategy, sign):
        net = 0
        for leg in strategy.legs:
            market, buys = leg.market, sign * leg.ratio > 0
            price = self._bounds[market.listing.symbol][buys]
            if leg.series is None or market.auction is not None or price is None:
                return None
            away = [None if price == NO_PRICE else price for price in (market.away.bid, market.away.ask)]
            if not is_within(price, away) or sum(o.leaves for o in orders_at(market, price)) < abs(leg.ratio):
                return None
            net += leg.ratio * price
        return net

    def _free_net_prices(self, strategy):
        """By brute force, where every leg is two-sided: those with a split that steps ahead of no customer."""
        limits = [self._bounds[leg.market.listing.symbol] for leg in strategy.legs]
        if any(None in pair for pair in limits):
            return set()
        nets, edges = {0}, defaultdict(list)
        for leg, (low, high) in zip(strategy.legs, limits, strict=True):
            nets = {net + leg.weight * price for net in nets for price in range(low, high + 1, CENT)}
            for edge, price in zip((min, max), (low, high) if leg.ratio > 0 else (high, low), strict=True):
                edges[edge] += [order.terms.capacity for order in orders_at(leg.market, price)]
        return nets - {edge(nets) for edge, there in edges.items() if Capacity.PRIORITY_CUSTOMER in there}


def orders_at(market, price):
    return [order for order in market.bids.all_orders() + market.asks.all_orders() if order.price == price]


def displayed(side):
    return sorted((o.feed_id, o.display_price, o.leaves) for o in side.all_orders() if o.display_price != NO_PRICE)
