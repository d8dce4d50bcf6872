"""The order state matrices of FIX 4.2's Appendix D, and the reports that a client does not ask for."""

from decimal import Decimal

from openbell.certify.connector import Connector
from openbell.certify.order_flow import CANCEL_IT, LOWER, RAISE, REFILL, REPRICE, REPRICE_TWICE, OrderFlow
from openbell.certify.orders import CANCELED, DONE_FOR_DAY, decimal
from openbell.certify.verdicts import Skipped
from openbell.client.message import Message


def _accepted(connector: Connector, cue: str = "") -> OrderFlow:
    flow = OrderFlow(connector, cue=cue)
    flow.accept(cue)
    return flow


def _part_filled(connector: Connector, cue: str = "") -> OrderFlow:
    flow = OrderFlow(connector, cue=cue)
    flow.accept()
    flow.fill(flow.part(23), cue)
    return flow


def fills_in_parts(connector: Connector) -> str:
    flow = _part_filled(connector)
    flow.fill(flow.part(14))
    flow.fill(cue=CANCEL_IT)
    return flow.nothing_more()


def done_for_day(connector: Connector) -> str:
    if not connector.blotter.dialect.has_done_for_day:
        raise Skipped("this dialect has no such report")
    flow = _part_filled(connector)
    flow.end(DONE_FOR_DAY)
    return flow.nothing_more()


def cancel(connector: Connector) -> str:
    flow = _accepted(connector, CANCEL_IT)
    request = flow.request(CANCEL_IT)
    flow.hold(request)
    flow.grant(request, CANCEL_IT)
    return flow.nothing_more()


def fills_during_cancel(connector: Connector) -> str:
    flow = _part_filled(connector, CANCEL_IT)
    request = flow.request(CANCEL_IT)
    flow.fill(flow.part(14))
    flow.hold(request)
    flow.fill(flow.part(6))
    flow.grant(request, CANCEL_IT)
    return flow.nothing_more()


def fill_crosses_cancel(connector: Connector) -> str:
    flow = _part_filled(connector, CANCEL_IT)
    request = flow.request(CANCEL_IT)
    flow.hold(request)
    flow.fill()
    flow.refuse(request, CANCEL_IT)
    return flow.nothing_more()


def _raised(flow: OrderFlow, cue: str) -> str:
    request = flow.request(RAISE)
    flow.hold(request)
    if flow.order.fills and flow.order.leaves:
        flow.fill(flow.part(14))
    flow.grant(request, cue)
    return flow.next_request(cue)


def raise_unfilled(connector: Connector) -> str:
    return _raised(_accepted(connector, RAISE), CANCEL_IT)


def raise_part_filled(connector: Connector) -> str:
    return _raised(_part_filled(connector, RAISE), REPRICE)


def raise_filled(connector: Connector) -> str:
    flow = _accepted(connector)
    flow.fill(cue=RAISE)
    return _raised(flow, CANCEL_IT)


def fill_crosses_replace(connector: Connector) -> str:
    flow = _part_filled(connector, REPRICE)
    request = flow.request(REPRICE)
    flow.fill()
    flow.refuse(request, CANCEL_IT)
    return flow.nothing_more()


def _lowered(connector: Connector) -> tuple[OrderFlow, Message, Decimal]:
    flow = _accepted(connector, LOWER)
    request = flow.request(LOWER)
    return flow, request, decimal(request, 38) or flow.order.quantity


def lower_above_fills(connector: Connector) -> str:
    flow, request, quantity = _lowered(connector)
    if quantity <= 1:
        raise Skipped("the client's new quantity is too small to fill in parts")
    flow.fill(max(Decimal(1), quantity * 37 // 100))
    flow.grant(request, REPRICE)
    return flow.next_request(REPRICE)


def lower_to_fills(connector: Connector) -> str:
    flow, request, quantity = _lowered(connector)
    flow.fill(quantity)
    flow.grant(request, CANCEL_IT)
    return flow.nothing_more()


def lower_below_fills(connector: Connector) -> str:
    flow, request, quantity = _lowered(connector)
    flow.fill(min(flow.order.quantity, quantity + max(Decimal(1), (flow.order.quantity - quantity) // 3)))
    flow.grant(request, CANCEL_IT)
    return flow.nothing_more()


def replaces_in_turn(connector: Connector) -> str:
    flow = _part_filled(connector, REPRICE)
    for cue in (REPRICE, CANCEL_IT):
        request = flow.request(REPRICE)
        flow.hold(request)
        flow.grant(request, cue)
    return flow.next_request(CANCEL_IT)


def replace_refused(connector: Connector) -> str:
    flow = _part_filled(connector, REPRICE)
    flow.refuse(flow.request(REPRICE), REPRICE)
    return flow.next_request(REPRICE)


def pending_replace_refused(connector: Connector) -> str:
    flow = _part_filled(connector, REPRICE)
    request = flow.request(REPRICE)
    flow.hold(request)
    flow.fill(flow.part(14))
    flow.refuse(request, REPRICE)
    return flow.next_request(REPRICE)


def replaces_at_once(connector: Connector) -> str:
    flow = _part_filled(connector, REPRICE_TWICE)
    first, second = flow.request(REPRICE), flow.second_replace()
    flow.hold(first)
    flow.grant(first)
    flow.hold(second)
    flow.grant(second, CANCEL_IT)
    return flow.next_request(CANCEL_IT)


def unsolicited_cancel(connector: Connector) -> str:
    flow = OrderFlow(connector, needs_request=False)
    flow.accept()
    flow.end(CANCELED)
    return flow.nothing_more()


def restatement(connector: Connector) -> str:
    flow = OrderFlow(connector, needs_version=42)
    flow.accept()
    flow.restate(flow.part(71), CANCEL_IT)
    return flow.next_request(CANCEL_IT)


def bust(connector: Connector) -> str:
    flow = _part_filled(connector)
    exec_id = flow.fill(quantity := flow.part(14))
    filled = flow.order.filled
    flow.bust(exec_id, REFILL, {filled: "counts the busted fill", filled + quantity: "counts the bust as a fill"})
    return flow.next_request(REFILL)


def correction(connector: Connector) -> str:
    flow = _accepted(connector)
    wrong, right = flow.part(37), flow.part(21)
    mistakes = {wrong: "leaves out the correction", wrong + right: "counts the correction as a fill"}
    flow.correct(flow.fill(wrong), right, REFILL, mistakes)
    return flow.next_request(REFILL)


def repeated_fill(connector: Connector) -> str:
    flow = _part_filled(connector)
    flow.repeat(REFILL, {2 * flow.order.filled: "counts the fill twice"})
    return flow.next_request(REFILL)


def overfill(connector: Connector) -> str:
    flow = OrderFlow(connector, needs_request=False)
    flow.accept()
    flow.fill(flow.order.quantity + max(Decimal(1), flow.order.quantity // 10), CANCEL_IT)
    return flow.nothing_more()
