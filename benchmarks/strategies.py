"""What a quote in one leg costs the engine, by the number of resting strategies and by how many contain that leg.

Each strategy has a resting bid below its implied offer. After the timing, a quote that reaches those bids must fill
exactly the ones with that leg.
"""

import time
from itertools import combinations, islice
from statistics import median

from benchmarks.engine import NOW_NS
from benchmarks.result import Result, expect
from openbell.engine.core import Engine
from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary.prices import CENT, DOLLAR
from openbell.engine.vocabulary.terms import Capacity, Instructions, Phase, Side

STRATEGY_COUNTS = (200, 10_000)
QUOTES_BY_CONTAINING = {0: 4_000, 1: 4_000, 10: 2_000, 100: 400}
SERIES = [f"XYZ270115C{strike * 1000:08}" for strike in range(1, 151)]
QUOTED = {count: f"XYZ270115P{(count + 1) * 1000:08}" for count in QUOTES_BY_CONTAINING}
BID = 5 * DOLLAR
TARGET_RATIO = 3  # a cost in proportion to all strategies would make it 50


def quote(symbol: str, bid: int) -> cmd.MassQuote:
    return cmd.MassQuote("MAKER", Capacity.FIRM, [cmd.QuoteEntry("Q", symbol, bid, 1_000, bid + 10 * CENT, 1_000)])


def open_engine(strategies: int) -> Engine:
    engine, symbols = Engine(), [*SERIES, *QUOTED.values()]
    commands: list[cmd.Command] = [
        cmd.DefineClass("XYZ", "XYZ", CENT, 0, CENT, [0], [DOLLAR]),
        cmd.SetPhase("XYZ", Phase.OPEN),
        cmd.ListSeries("XYZ", symbols, starts_open=True),
        *(quote(symbol, BID) for symbol in symbols),
    ]
    pairs = [(symbol, other) for count, symbol in QUOTED.items() for other in SERIES[:count]]
    pairs += islice(combinations(SERIES, 2), strategies - len(pairs))
    for number, pair in enumerate(pairs):
        legs = Instructions(leg_symbols=list(pair), leg_ratios=[1, -1], leg_ref_ids=["", ""])
        commands.append(
            cmd.NewOrder("FIRM", str(number), "", Side.BUY, 1, 0, capacity=Capacity.FIRM, instructions=legs)
        )
    for command in commands:
        engine.apply(command, NOW_NS)
    expect("strategies", engine.listings.classes["XYZ"].strategy_count, strategies)
    return engine


def quote_us(engine: Engine, symbol: str, bid: int) -> float:
    command, began_ns = quote(symbol, bid), time.perf_counter_ns()
    engine.apply(command, NOW_NS)
    return (time.perf_counter_ns() - began_ns) / 1000


def costs_us(strategies: int, scale: float) -> dict[str, float]:
    engine, costs = open_engine(strategies), {}
    for count, symbol in QUOTED.items():
        resting = engine.context.live_orders
        bids = [BID + CENT, BID] * max(int(QUOTES_BY_CONTAINING[count] * scale / 2), 1)
        costs[f"In {count}, µs"] = median(quote_us(engine, symbol, bid) for bid in bids)
        quote_us(engine, symbol, BID - 10 * CENT)
        expect("complex orders that legged", resting - engine.context.live_orders, count)
    return costs


def run(scale: float) -> Result:
    result = Result()
    few, many = (costs_us(strategies, scale) for strategies in STRATEGY_COUNTS)
    for strategies, costs in zip(STRATEGY_COUNTS, (few, many), strict=True):
        result.rows.append({"Resting strategies": strategies, **costs})
    ratio = max(many[key] / few[key] for key in few)
    result.target(ratio < TARGET_RATIO, f"under {TARGET_RATIO} times the cost with {STRATEGY_COUNTS[1]:,} strategies")
    return result
