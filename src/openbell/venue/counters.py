# mypyc: compile
"""Counting in plain integers on the hot path. The metrics collector reads them at scrape time."""

from typing import Final, final

from openbell.engine.vocabulary.events import Liquidity, Outcome, Reported, Routed
from openbell.engine.vocabulary.tape import Event

_LATENCY_BOUNDS_NS: Final = [micros * 1000 for micros in (50, 200, 1000, 5000, 25_000, 50_000, 100_000, 1_000_000)]


@final
class Histogram:
    def __init__(self, bounds: list[int]) -> None:
        self.bounds = bounds
        self.counts = [0] * (len(bounds) + 1)
        self.total = 0

    def observe(self, value: int) -> None:
        index = 0
        while index < len(self.bounds) and value > self.bounds[index]:
            index += 1
        self.counts[index] += 1
        self.total += value


@final
class Counters:
    def __init__(self) -> None:
        self.commands = 0
        self.orders = 0
        self.trades = 0
        self.traded_shares = 0
        self.routed_orders = 0
        self.journal_bytes = 0
        self.batch_commands = Histogram([1, 8, 64, 512, 4096])
        self.batch_ns = Histogram(_LATENCY_BOUNDS_NS)
        self.journal_ns = Histogram(_LATENCY_BOUNDS_NS)
        self.loop_lag_ns = Histogram(_LATENCY_BOUNDS_NS[2:])
        self._last_trade_id = 0

    def count(self, event: Event) -> None:
        if isinstance(event, Reported):
            if event.outcome is Outcome.ACCEPTED:
                self.orders += 1
            elif event.outcome is Outcome.TRADED and event.liquidity is not Liquidity.ROUTED:
                self._count_trade(event)
        elif isinstance(event, Routed):
            self.routed_orders += 1

    def _count_trade(self, fill: Reported) -> None:
        """Both sides report it."""
        if fill.trade_id != self._last_trade_id:
            self._last_trade_id = fill.trade_id
            self.trades += 1
            self.traded_shares += fill.last_quantity
