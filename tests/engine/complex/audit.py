"""Holds each command's events, and the books that it leaves, against rules C1 to C6."""

from collections import Counter, defaultdict

from openbell.engine.complex.strategy import StrategyMarket
from openbell.engine.vocabulary import tape
from openbell.engine.vocabulary.events import Liquidity, Outcome, QuotesPulled, Reported
from openbell.engine.vocabulary.prices import CENT, NO_PRICE
from openbell.engine.vocabulary.terms import Capacity, CrossType, Feed, Side, Status, TradingState
from openbell.marketdata.pitch.encoder import PitchEncoder
from openbell.marketdata.pitch.reader import PitchBook

STOCK = "XYZ"


def sign_of(terms):
    return 1 if terms.side is Side.BUY else -1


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
        self._starting_legs = {}  # by the order ID of a cPRIME's agency order
        self._feeds = {f: (PitchEncoder(1, 1, 1500, f), PitchBook(feed=f)) for f in (Feed.OPTIONS, Feed.COMPLEX)}
        self._bounds = {}

    def follow(self, events, now_ns):
        reports = [event for event in events if isinstance(event, Reported)]
        before, self._bounds = self._bounds, {s: bounds(m) for s, m in self.engine.markets.items()}
        self._check_fills(reports)
        self._check_leg_bounds(events, before)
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

    def _check_fills(self, reports):
        """Legs follow the ratios and add up. What is bought is sold, at the same price, so none is partly legged."""
        bought = Counter()
        for at, fill in enumerate(reports):
            if fill.outcome is not Outcome.TRADED or fill.leg >= 0 or fill.liquidity is Liquidity.ROUTED:
                continue
            terms, sign = fill.terms, sign_of(fill.terms)
            symbols, ratios = terms.instructions.leg_symbols, terms.instructions.leg_ratios
            if not terms.cl_ord_id.startswith("Contra") and terms.price != NO_PRICE:
                assert (terms.price - fill.last_price) * sign >= 0
            if symbols is None:
                bought[terms.symbol, fill.last_price] += sign * fill.last_quantity
                continue
            net = 0
            for symbol, ratio, leg in zip(symbols, ratios, reports[at + 1 : at + 1 + len(ratios)], strict=True):
                assert (leg.order_id, leg.last_quantity) == (fill.order_id, fill.last_quantity * abs(ratio))
                assert leg.filled == fill.filled * abs(ratio) and leg.last_price >= CENT and not leg.last_price % CENT
                bought[symbol, leg.last_price] += sign * ratio * fill.last_quantity
                net += ratio * leg.last_price // (100 if symbol == STOCK else 1)
            assert net == fill.last_price
        assert not any(bought.values())

    def _check_leg_bounds(self, events, before):
        """Judged where the leg's market stood still. A guarantee keeps the leg prices that it started with."""
        touched = {e.listing.symbol for e in events if isinstance(e, tape.TapeEvent) and not is_leg_print(e)}
        guaranteed = {prices for legs in self._starting_legs.values() for prices in legs}
        for fill in events:
            if isinstance(fill, Reported) and fill.leg >= 0:
                symbol = fill.terms.instructions.leg_symbols[fill.leg]
                if symbol not in touched and before[symbol] == self._bounds[symbol]:
                    self.seen["bounded"] += 1
                    is_guarantee = fill.liquidity is Liquidity.AUCTION and (symbol, fill.last_price) in guaranteed
                    limits = before[symbol]
                    if fill.terms.instructions.cross_type is CrossType.QCC:
                        limits = [max(self.engine.markets[symbol].quote(sign), 0) for sign in (1, -1)]
                    assert is_guarantee or is_within(fill.last_price, limits)
        self._starting_legs = {}
        for market in self.engine.markets.values():
            if prices := getattr(getattr(market, "auction", None), "starting_leg_prices", None):
                symbols = [leg.market.listing.symbol for leg in market.legs]
                self._starting_legs[market.auction.agency.id] = list(zip(symbols, prices, strict=True))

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


def is_leg_print(event):
    return isinstance(event, tape.HiddenTraded) and event.kind.name.startswith("COMPLEX")


def orders_at(market, price):
    return [order for order in market.bids.all_orders() + market.asks.all_orders() if order.price == price]


def displayed(side):
    return sorted((o.feed_id, o.display_price, o.leaves) for o in side.all_orders() if o.display_price != NO_PRICE)
