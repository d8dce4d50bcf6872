"""A command costs no more on a large book than on a small one. Lines of code run are counted, and nothing is timed."""

import sys

import pytest

from openbell.engine import core
from openbell.engine.prices import format_price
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

    parsed, previous = rig.parse(command), sys.gettrace()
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
