"""What an away quote costs the engine, by the size of the book and by the number of orders that it moves.

The away bid steps up and down a cent. Primary pegs with no limit follow it; the rest of the book lies below it.
"""

import time
from statistics import median

from benchmarks.engine import NOW_NS, SESSION, open_engine
from benchmarks.flow import SYMBOL
from benchmarks.result import Result, expect
from openbell.engine.core import Engine
from openbell.engine.vocabulary.commands import AwayQuote, NewOrder
from openbell.engine.vocabulary.events import Outcome, Reported
from openbell.engine.vocabulary.prices import CENT, DOLLAR, NO_PRICE
from openbell.engine.vocabulary.terms import PLAIN, Display, Instructions, OrdType, Peg, Side

BOOK_SIZES = (1_000, 100_000)
QUOTES_BY_MOVED = {0: 5_000, 10: 1_000, 1_000: 50}
LEVELS = 5_000
BID = 100 * DOLLAR
TARGET_RATIO = 3  # a cost in proportion to the book would make it 100
PEGGED = (OrdType.PEGGED, Instructions(display=Display.HIDDEN, peg=Peg.PRIMARY))
KINDS = {
    "Plain": (OrdType.LIMIT, PLAIN),
    "Hidden": (OrdType.LIMIT, Instructions(display=Display.HIDDEN)),
    "Pegs at their limits": PEGGED,
}


def quote(bid: int) -> AwayQuote:
    return AwayQuote("AWAY", SYMBOL, bid, 100, BID + 10 * CENT, 100)


def add_bids(engine: Engine, prices: list[int], kind: tuple[OrdType, Instructions]) -> None:
    before = engine.context.live_orders
    for number, price in enumerate(prices, before):
        engine.apply(
            NewOrder(SESSION, str(number), SYMBOL, Side.BUY, 100, price, kind[0], instructions=kind[1]), NOW_NS
        )
    expect("orders added", engine.context.live_orders - before, len(prices))


def quote_us(engine: Engine, bid: int, moved: int) -> float:
    command, began_ns = quote(bid), time.perf_counter_ns()
    events = engine.apply(command, NOW_NS)
    elapsed_ns = time.perf_counter_ns() - began_ns
    prices = [event.price for event in events if isinstance(event, Reported) and event.outcome is Outcome.REPRICED]
    expect("orders re-priced, and those at the new bid", (len(prices), prices.count(bid)), (moved, moved))
    return elapsed_ns / 1000


def costs_us(kind: tuple[OrdType, Instructions], still: int, scale: float) -> dict[str, float]:
    engine, costs = open_engine(), {}
    engine.apply(quote(BID), NOW_NS)
    add_bids(engine, [BID - CENT * (1 + number % LEVELS) for number in range(still)], kind)
    for moved, quotes in QUOTES_BY_MOVED.items():
        add_bids(engine, [NO_PRICE] * (still + moved - engine.context.live_orders), PEGGED)
        bids = [BID + CENT, BID] * max(int(quotes * scale / 2), 1)
        costs[f"Moves {moved:,}, µs"] = median(quote_us(engine, bid, moved) for bid in bids)
    return costs


def run(scale: float) -> Result:
    result = Result()
    for name, kind in KINDS.items():
        small, large = (costs_us(kind, still, scale) for still in BOOK_SIZES)
        for still, costs in zip(BOOK_SIZES, (small, large), strict=True):
            result.rows.append({"Orders that stay": name, "Count": still, **costs})
        ratio = max(large[key] / small[key] for key in small)
        result.target(ratio < TARGET_RATIO, f"{name}: under {TARGET_RATIO} times the cost in the larger book")
    return result
