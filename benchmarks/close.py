"""The closing auction of many stocks, and what its updates cost, in the engine alone."""

import time
from random import Random

from benchmarks.result import Result, Row, expect
from openbell.engine.core import Engine
from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary.events import Outcome, Reported
from openbell.engine.vocabulary.prices import CENT, DOLLAR, NO_PRICE
from openbell.engine.vocabulary.tape import Event, StockAuctionHeld, StockAuctionUpdated, Traded
from openbell.engine.vocabulary.terms import SECOND_NS, OrdType, Phase, Side, TimeInForce

STOCKS = 5000
ORDERS_EACH = 100
CHANGED = 50
CLOSES_NS = 1_799_096_400 * SECOND_NS  # 2027-01-04, 16:00 in New York
_MIDDLE = 40 * DOLLAR


def _order(random: Random, symbol: str, number: int) -> cmd.NewOrder:
    """A fifth are market orders, and the rest have limits within 25 cents of the middle."""
    price = NO_PRICE if random.random() < 0.2 else _MIDDLE + random.randint(-25, 25) * CENT
    side, size = random.choice((Side.BUY, Side.SELL)), 100 * random.randint(1, 10)
    ord_type = OrdType.MARKET if price == NO_PRICE else OrdType.LIMIT
    return cmd.NewOrder(
        f"S{number % 10}", f"{symbol}-{number}", symbol, side, size, price, ord_type, TimeInForce.AT_THE_CLOSE
    )


def _timed(engine: Engine, step: str, command: cmd.Command, now_ns: int, rows: list[Row]) -> list[Event]:
    began_s, began_cpu_s = time.perf_counter(), time.process_time()
    events = engine.apply(command, now_ns)
    ms, cpu_ms = (time.perf_counter() - began_s) * 1000, (time.process_time() - began_cpu_s) * 1000
    rows.append({"Step": step, "Events": len(events), "ms": ms, "CPU ms": cpu_ms})
    return events


def run(scale: float) -> Result:
    engine, random, now_ns = Engine(), Random(1), CLOSES_NS - 1800 * SECOND_NS
    symbols = [f"S{number}" for number in range(max(int(STOCKS * scale), CHANGED))]
    for command in (cmd.SetStockHours(0, CLOSES_NS), cmd.SetPhase("", Phase.OPEN)):
        engine.apply(command, now_ns)
    for symbol in symbols:
        engine.apply(cmd.ListEquity(symbol, auctions=True), now_ns)
        engine.apply(cmd.AwayQuote("X", symbol, _MIDDLE - CENT, 100, _MIDDLE + CENT, 100), now_ns)
    for number in range(ORDERS_EACH):
        for symbol in symbols:
            engine.apply(_order(random, symbol, number), now_ns)
    expect("orders waiting", engine.context.live_orders, len(symbols) * ORDERS_EACH)

    rows: list[Row] = []
    for changed in (len(symbols), CHANGED, 0):
        for symbol in symbols[:changed] if changed == CHANGED and rows else []:
            terms = cmd.NewOrder(
                "S0", symbol, symbol, Side.BUY, 100, NO_PRICE, OrdType.MARKET, TimeInForce.AT_THE_CLOSE
            )
            engine.apply(terms, now_ns)
        now_ns += 5 * SECOND_NS
        events = _timed(engine, f"Updates, {changed:,} stocks changed", cmd.Tick(), now_ns, rows)
        expect("updates", sum(isinstance(event, StockAuctionUpdated) for event in events), changed)

    events = _timed(engine, f"Close, {len(symbols):,} stocks", cmd.SetPhase("", Phase.CLOSED), CLOSES_NS, rows)
    matched = [event.quantity for event in events if isinstance(event, StockAuctionHeld)]
    filled = sum(e.last_quantity for e in events if isinstance(e, Reported) and e.outcome is Outcome.TRADED)
    expect("auctions that traded", sum(map(bool, matched)), len(symbols))
    expect("shares printed", sum(event.quantity for event in events if isinstance(event, Traded)), sum(matched))
    expect("shares filled", filled, 2 * sum(matched))
    expect("orders left", engine.context.live_orders, 0)
    result = Result(rows, ["The engine alone: writing the reports, the feed and the journal comes on top."])
    every, some, _, close = (float(row["ms"]) for row in rows)
    result.target(close < 2000, "the close in under two seconds")
    result.target(some < every * 5 * CHANGED / len(symbols), "updates that cost only for the stocks that changed")
    return result
