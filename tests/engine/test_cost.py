"""A command costs no more on a large book than on a small one. Lines of code run are counted, and nothing is timed."""

import sys

import pytest

from openbell.engine import core
from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary.prices import format_price
from openbell.engine.vocabulary.terms import Capacity, Phase, Side
from tests.support.engine import Rig

pytestmark = pytest.mark.skipif(not core.__file__.endswith(".py"), reason="compiled code cannot be traced")

BOOKS = {
    "one deep level": "buy 100 @10.00",
    "many levels": "buy 100 @{falling}",
    "hidden orders": "buy 100 @10.00 hidden",
    "reserve orders": "buy 300 @10.00 floor=100",
    "slid orders": "buy 100 @10.20",
    "stops": "buy 100 stop=10.50",
    "short sales": "short 100 @10.50 hidden",
    "pegs at their limits": "buy 100 @9.00 peg=midpoint",
    "pegs held by a quote": "buy 100 peg=primary offset=0.50",
    "pegs held by a band": "sell 100 peg=market offset=-1.00",
}
COMMANDS = [
    *["away X 9.91 10.10", "away X 9.90 10.10", "away Y 9.80 10.30", "wait 1000"],
    *["A buy 100 @9.95", "replace A 50", "replace A @9.94", "status A", "cancel A", "cancel O20"],
    *["B sell 150 @9.90", "C sell 900000 @0.01 iso fok", "D sell 900000 @9.99 ioc min=900000"],
]


def lines_run(rig, command):
    count = 0

    def trace(frame, event, arg):
        nonlocal count
        count += 1
        return trace

    parsed, previous = rig.parse(command) if isinstance(command, str) else command, sys.gettrace()
    sys.settrace(trace)
    try:
        rig.send(parsed)
    finally:
        sys.settrace(previous)
    return count


def costs(book, size):
    rig = Rig().given("away X 9.90 10.10", "rule201 on")
    if "band" in book:
        rig.given("bands 10.05 -")
    for number in range(size):
        rig.given(
            f"O{number} "
            + BOOKS[book].format(falling=format_price(100_000 - 100 * number if number < 900 else 10_000 - number))
        )
    return {command: lines_run(rig, command) for command in COMMANDS}


@pytest.mark.parametrize("book", BOOKS)
def test_thirty_times_the_orders_cost_less_than_twice_as_much(book):
    small, large = costs(book, 40), costs(book, 1200)
    assert {command: cost for command, cost in large.items() if cost > 2 * small[command]} == {}


def cancel_costs(size):
    """One session bids for a stock, and bids for and quotes many series. Each request then covers at most two."""
    many, few = [f"XYZ270115C{strike + 1:05}000" for strike in range(size)], "ABC270115C00001000"
    rig = Rig()
    for root, symbols in (("XYZ", many), ("ABC", [few])):
        rules = cmd.DefineClass(root, root, 100, 0, 100, [0], [10_000])
        rig.given(rules, cmd.SetPhase(root, Phase.OPEN), cmd.ListSeries(root, symbols, starts_open=True))
    for number, symbol in enumerate([*many, few]):
        rig.engine.apply(cmd.NewOrder("M", f"S{number}", "AAPL", Side.BUY, 100, 10_000), rig.now_ns)
        rig.engine.apply(cmd.NewOrder("M", f"O{number}", symbol, Side.BUY, 1, 100, capacity=Capacity.FIRM), rig.now_ns)
        rig.engine.apply(cmd.MassQuote("M", Capacity.FIRM, [cmd.QuoteEntry("Q", symbol, 100, 1, 0, 0)]), rig.now_ns)
    assert rig.engine.context.live_orders == 3 * (size + 1)
    requests = [
        cmd.MassCancel("M", "all sells", "", -1),
        cmd.MassCancel("M", "a stock's sells", "AAPL", -1),
        cmd.MassCancel("M", "a class's sells", "", -1, "XYZ"),
        cmd.MassCancel("M", "a series", many[0]),
        cmd.CancelQuotes("M", [], ["ABC"]),
        cmd.MassCancel("M", "a class", "", 0, "ABC"),
    ]
    counts = [lines_run(rig, request) for request in requests]
    assert rig.engine.context.live_orders == 3 * (size + 1) - 4
    return counts


def test_a_mass_cancel_costs_nothing_for_the_orders_that_it_leaves():
    cancel_costs(10)  # pays for what the rig sets up on first use
    small, large = cancel_costs(10), cancel_costs(300)
    assert [index for index, cost in enumerate(large) if cost > 1.1 * small[index]] == []
