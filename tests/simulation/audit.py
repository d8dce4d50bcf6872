"""What must be true of the reports once everything has settled."""

import re
from collections import Counter, defaultdict
from decimal import Decimal

from tests.simulation.traders import SERIES

_TRADE_ID = re.compile(r"\d+")


def audit(traders, away, engine):
    reports = [report for trader in traders for report in trader.reports if report["35"] == "8"]
    repeated = [exec_id for exec_id, times in Counter(report["17"] for report in reports).items() if times > 1]
    assert not repeated, f"ExecIDs were used twice: {repeated}"
    for trader in traders:
        _check_answers(trader)
        _check_orders(trader, engine)
    fills = [report for report in reports if "32" in report]
    _check_trades([fill for fill in fills if "375" not in fill])
    _check_routed([fill for fill in fills if "375" in fill], away, engine)


def _check_answers(trader):
    for cl_ord_id, msg_type in trader.requests.items():
        # A cancel that is pending gets a second answer if the order then fills.
        allowed = (1, 2) if msg_type == "F" else (1,)
        times = trader.answers[cl_ord_id]
        assert times in allowed, f"{trader.name}'s request {cl_ord_id} ({msg_type}) was answered {times} times"


def _check_orders(trader, engine):
    by_order = defaultdict(list)
    for report in trader.reports:
        if report["35"] == "8" and report["37"] != "NONE" and report["11"][0] != "Q" and report.get("442") != "2":
            by_order[int(report["37"])].append(report)
    told = {order_id: leaves for order_id, reports in by_order.items() if (leaves := _add_up(reports))}
    held = {order.id: order.terms.quantity - order.filled for order in engine.orders.owners[trader.name].by_id.values()}
    assert told == held, f"{trader.name}'s reports and the engine differ on {told.items() ^ held.items()}"


def _add_up(reports):
    """Returns what is left of the order."""
    filled, leaves = 0, None
    for report in reports:
        filled += int(report.get("32", 0))
        due = 0 if report["39"] in "4C" else max(int(report["38"]) - filled, 0)
        in_turn = leaves != 0 and (leaves is None) == (report["150"] == "0")
        leaves = int(report["151"])
        assert in_turn and (int(report["14"]), leaves) == (filled, due), f"an order's reports do not add up: {reports}"
    return leaves


def _check_trades(fills):
    """A strategy that trades with its legs' books has one trade ID, and each order that it meets there has another."""
    trades = defaultdict(list)
    for fill in fills:
        if fill.get("442") != "3":
            trades[_TRADE_ID.match(fill["17"])[0], fill["55"]].append(fill)
    legged = defaultdict(list)
    for (_, symbol), sides in trades.items():
        if len(sides) == 1 and symbol in SERIES:
            legged[symbol] += sides
        else:
            assert len(sides) == 2 and _is_balanced(sides), f"the sides of a trade disagree: {sides}"
    for sides in legged.values():
        assert _is_balanced(sides), f"the sides of a trade disagree: {sides}"


def _is_balanced(fills):
    net = Counter()
    for fill in fills:
        net[Decimal(fill["31"])] += int(fill["32"]) * (1 if fill["54"] == "1" else -1)
    return not any(net.values())


def _check_routed(fills, away, engine):
    assert not engine.context.routes, f"routed orders never ended: {list(engine.context.routes)}"
    relayed, made = Counter(), Counter()
    for fill in fills:
        relayed[fill["55"], fill["54"], Decimal(fill["31"])] += int(fill["32"])
    for symbol, side, shares, price in away.fills:
        made[symbol, side, Decimal(price)] += shares
    assert relayed == made, f"the away venue's fills and ours disagree: {relayed.items() ^ made.items()}"
