"""What each client has traded in a replay, against the midpoint that each of its orders found on arriving."""

from dataclasses import dataclass
from typing import final

from openbell.engine.lifecycle.market import Market
from openbell.engine.vocabulary.events import Outcome, Reported
from openbell.engine.vocabulary.prices import NO_PRICE
from openbell.engine.vocabulary.tape import Event


@dataclass
class Result:
    """Of one session, stock and side. Midpoints are kept doubled, so that they stay whole numbers."""

    fills: int = 0
    shares: int = 0
    notional: int = 0
    # Of the orders that found both a bid and an offer.
    compared_shares: int = 0
    compared_notional: int = 0
    twice_arrival_notional: int = 0


@final
class Results:
    def __init__(self) -> None:
        self.totals: dict[tuple[str, str, int], Result] = {}
        self.arrivals: dict[int, int] = {}  # by order: bid plus offer, or zero. Kept once it has traded, for a bust
        self._arriving = 0

    def arriving(self, market: Market | None) -> None:
        """An order for this market is about to be looked at."""
        self._arriving = 0
        if market is not None:
            bid, ask = market.bids.quote(market.ticks), market.asks.quote(market.ticks)
            self._arriving = 0 if bid == NO_PRICE or ask == NO_PRICE else bid + ask

    def follow(self, events: list[Event], symbols: set[str]) -> None:
        for event in events:
            if isinstance(event, Reported) and event.terms.symbol in symbols:
                outcome = event.outcome
                if outcome is Outcome.ACCEPTED:
                    self.arrivals[event.order_id] = self._arriving
                elif outcome is Outcome.TRADED or outcome is Outcome.BUSTED:
                    self._count(event, 1 if outcome is Outcome.TRADED else -1)
                elif not event.leaves and not event.filled:
                    self.arrivals.pop(event.order_id, 0)
        self._arriving = 0

    def _count(self, fill: Reported, way: int) -> None:
        result = self.totals.setdefault((fill.terms.session, fill.terms.symbol, int(fill.sign)), Result())
        shares, arrival = way * fill.last_quantity, self.arrivals.get(fill.order_id, 0)
        result.fills += way
        result.shares += shares
        result.notional += shares * fill.last_price
        if arrival:
            result.compared_shares += shares
            result.compared_notional += shares * fill.last_price
            result.twice_arrival_notional += shares * arrival
