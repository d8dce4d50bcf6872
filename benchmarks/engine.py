"""The engine alone, on the flow that `fix` sends: commands in, events out."""

import time
from collections import Counter
from statistics import median

from benchmarks.flow import SYMBOL, Answers, Cancel, Flow, Order
from benchmarks.result import Result
from openbell.engine.core import Engine
from openbell.engine.vocabulary.commands import CancelOrder, Command, ListEquity, NewOrder
from openbell.engine.vocabulary.events import Reported
from openbell.engine.vocabulary.prices import CENT
from openbell.engine.vocabulary.terms import Side

COMMANDS = 200_000
RUNS = 5
SESSION = "CLIENT1"
NOW_NS = 1


def open_engine() -> Engine:
    engine = Engine()
    engine.apply(ListEquity(SYMBOL), NOW_NS)
    return engine


def to_command(request: Order | Cancel) -> Command:
    if isinstance(request, Cancel):
        return CancelOrder(SESSION, request.cl_ord_id, request.order.cl_ord_id)
    side = Side.BUY if request.sign > 0 else Side.SELL
    return NewOrder(SESSION, request.cl_ord_id, SYMBOL, side, request.quantity, request.cents * CENT)


def answers_to(commands: list[Command]) -> Answers:
    engine = open_engine()
    return Counter(
        (event.terms.cl_ord_id, event.outcome.name.lower(), event.last_quantity)
        for command in commands
        for event in engine.apply(command, NOW_NS)
        if isinstance(event, Reported)
    )


def seconds_for(commands: list[Command]) -> float:
    apply, began_s = open_engine().apply, time.perf_counter()
    for command in commands:
        apply(command, NOW_NS)
    return time.perf_counter() - began_s


def run(scale: float) -> Result:
    flow = Flow(int(COMMANDS * scale))
    commands = [to_command(request) for request in flow.requests]
    flow.check(answers_to(commands))  # the engine is deterministic, so the timed runs give these answers too
    each_s = median(seconds_for(commands) for _ in range(RUNS)) / len(commands)
    return Result([{"Flow": "Plain orders and cancels", "Commands/s": 1 / each_s, "ns each": each_s * 1e9}])
