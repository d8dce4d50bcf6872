"""Scripts, and the orders that they have taken."""

from typing import Any

from openbell.engine.saved.rows import Row, State, from_values, terms_from_row, to_row, values_of
from openbell.engine.scripts.order import Fill, Run, ScriptedOrder
from openbell.engine.scripts.orders import ScriptedOrders
from openbell.engine.scripts.plans import Script
from openbell.engine.vocabulary.commands import ReplaceOrder
from openbell.engine.vocabulary.events import ScriptedReport
from openbell.engine.vocabulary.terms import Status


def save_scripts(scripted: ScriptedOrders) -> State:
    """A script is saved once, however many orders follow it, and even if it has been removed."""
    scripts, orders = scripted.scripts, list(scripted.active.values()) + list(scripted.finished.values())
    listed = list(scripts.waiting.values()) + scripts.used_up
    every = {script.id: script for script in listed + [order.script for order in orders] if script.id}
    return {
        "counters": [scripts.last_id, scripted.steps.last_number],
        "scripts": [[script.id, script.stored, script.is_configured, script.taken] for script in every.values()],
        "listed": [script.id for script in listed],
        "orders": [_save_order(order) for order in orders],
    }


def load_scripts(scripted: ScriptedOrders, saved: State) -> None:
    scripted.scripts.last_id, scripted.steps.last_number = saved["counters"]
    every: dict[int, Script] = {}
    for script_id, stored, is_configured, taken in saved["scripts"]:
        every[script_id] = Script(script_id, stored, is_configured)
        every[script_id].taken = taken
    for script_id in saved["listed"]:
        scripted.scripts.keep(every[script_id])
    for row in saved["orders"]:
        scripted.file(_load_order(row, every))


def _save_order(order: ScriptedOrder) -> Row:
    return [
        order.id,
        to_row(order.terms),
        order.script.id or order.script.stored,
        [order.market_price, int(order.state), order.is_held, order.cancels, order.replaces],
        [values_of(fill) for fill in order.fills],
        [_save_run(run) for run in [order.own, *order.requests]],
        None if order.last_report is None else _save_report(order.last_report),
    ]


def _load_order(row: list[Any], scripts: dict[int, Script]) -> ScriptedOrder:
    script = scripts[row[2]] if isinstance(row[2], int) else Script(0, row[2])
    order = ScriptedOrder(row[0], terms_from_row(row[1]), script, row[3][0])
    order.state, order.is_held, order.cancels, order.replaces = Status(row[3][1]), row[3][2], row[3][3], row[3][4]
    order.fills = [from_values(Fill, fill) for fill in row[4]]
    runs = [_load_run(run) for run in row[5]]
    order.own, order.requests = runs[0], runs[1:]
    if row[6] is not None:
        order.last_report = from_values(ScriptedReport, [*row[6][:6], int(row[6][6]), *row[6][7:]])
    return order


def _save_report(report: ScriptedReport) -> Row:
    values = values_of(report)
    values[6] = str(report.notional)  # which can pass 64 bits
    return values


def _save_run(run: Run) -> Row:
    replace = None if run.replace is None else values_of(run.replace)
    return [run.cl_ord_id, replace, run.nth, run.next_step, run.due_ns, run.is_open, run.is_pending, run.ended_order]


def _load_run(row: list[Any]) -> Run:
    run = Run(row[0], None if row[1] is None else from_values(ReplaceOrder, row[1]), row[2])
    run.next_step, run.due_ns, run.is_open, run.is_pending, run.ended_order = row[3:8]
    return run
