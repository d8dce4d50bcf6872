"""The steps from which an order case is written. It works on the client's first order, and grants what others ask.

Each report is followed by a probe, and each request is judged as it arrives, against what the client has been told by
then. A request that comes between a report and the probe's answer may have crossed the report. If such a one is at
fault the case is played again with other timing, which a coincidence does not survive.
"""

import time
from collections.abc import Callable
from decimal import Decimal

from openbell.certify import orders
from openbell.certify.connector import Connector
from openbell.certify.line import number
from openbell.certify.order_rules import Miscounts, doubt_in, fault_in
from openbell.certify.orders import CANCEL, NEW_ORDER, REPLACE, Order, decimal, plain
from openbell.certify.session import REJECT, RESEND_REQUEST, describe
from openbell.certify.verdicts import Doubtful, Failed, Skipped
from openbell.client.message import Message
from openbell.gateway.faults.spoiled import Fields

MAX_MISSES = 2  # cases that wait in vain for a first request, before the others that need one are not started
MAX_OTHER_REQUESTS = 5  # that are granted while a case waits for the kind that it needs

# The cues: what a case asks of the client next, in Text(58).
CANCEL_IT, RAISE, LOWER, REPRICE = "cancel if open", "raise", "lower", "reprice"
REPRICE_TWICE, REFILL = "reprice twice", "refill"
_WANTED = {
    CANCEL_IT: "cancel",
    RAISE: "replace with a larger quantity",
    LOWER: "replace with a smaller quantity",
    REPRICE: "replace",
}


class OrderFlow:
    def __init__(
        self, connector: Connector, needs_version: int = 40, needs_request: bool = True, cue: str = ""
    ) -> None:
        self._blotter = connector.blotter
        if self._blotter.waited_in_vain and not self._blotter.saw_order:
            raise Skipped("the client sends no orders")
        allowed = 1 if cue == CANCEL_IT else MAX_MISSES  # these come first, and leave a try for a replace
        if needs_request and self._blotter.requests_missed >= allowed and not self._blotter.saw_request:
            raise Skipped("the client sent no cancel or replace in the cases before")
        self.session = connector.log_on(fresh=True)
        self._miscounts: Miscounts = {}
        self._say = connector.say
        self._pause_s = self.session.timeout_s * (0.11 if connector.second_try else 0.043)  # off any round timer
        self._read = 0
        self._orders: list[Order] = []
        self._report_numbers: set[int] = set()
        self._last_report: dict[int, object] = {}
        self._earlier_requests: list[Message] = []
        self._may_not_know = False
        if self.session.application < needs_version:
            raise Skipped("this FIX version has no such report")
        self.order = self._first_order()

    def _first_order(self) -> Order:
        left_open = [order for order in self._blotter.unfinished if order.leaves]
        if left_open and not self._until(lambda: bool(self._orders), self.session.grace_s):
            for order in left_open:  # a client may work one order at a time
                order.ended = orders.CANCELED
                self._send(order, orders.CANCELED, {58: "Left over from an earlier case"})
        if not self._until(lambda: bool(self._orders), self.session.timeout_s, "an order"):
            self._blotter.waited_in_vain = True
            raise Skipped("the client sent no order")
        order = self._orders[0]
        if not order.client_id:
            raise Failed("the client's order has no ClOrdID")
        if order.quantity <= 0:
            raise Skipped("the client's order has no OrderQty to fill")
        return order

    def part(self, percent: int) -> Decimal:
        """A quantity that leaves some of the order open. The cases use odd shares, which no client picks by chance."""
        quantity = max(Decimal(1), self.order.quantity * percent // 100)
        if quantity >= self.order.leaves:
            raise Skipped(f"the client's order, for {plain(self.order.quantity)}, is too small to fill in parts")
        return quantity

    def accept(self, cue: str = "") -> None:
        self._report(orders.NEW, {}, cue)

    def fill(self, quantity: Decimal | None = None, cue: str = "") -> str:
        """By default the rest. Returns the ExecID."""
        order, exec_id = self.order, self._blotter.next_id()
        quantity = quantity or order.leaves
        self._pause()
        self._may_not_know |= quantity > order.leaves
        price = orders.MARKET_PRICE if order.price is None else order.price
        order.fills[exec_id] = (quantity, price)
        self._report(orders.TRADE, {17: exec_id, 32: plain(quantity), 31: plain(price)}, cue)
        return exec_id

    def repeat(self, cue: str, miscounts: Miscounts) -> None:
        self._expect_miscounts(miscounts)
        self._may_not_know = True
        self._deliver(orders.EXECUTION_REPORT, self._last_report, cue, {97: "Y"})

    def bust(self, exec_id: str, cue: str, miscounts: Miscounts) -> None:
        self._expect_miscounts(miscounts)
        quantity, price = self.order.fills.pop(exec_id)
        self._undo(orders.BUSTED, {19: exec_id, 32: plain(quantity), 31: plain(price)}, cue)

    def correct(self, exec_id: str, quantity: Decimal, cue: str, miscounts: Miscounts) -> None:
        self._expect_miscounts(miscounts)
        wrong, price = self.order.fills[exec_id]
        self.order.fills[exec_id] = (quantity, price)
        fields = {19: exec_id, 32: plain(quantity), 31: plain(price)}
        if self._blotter.dialect.undoes_by_ucc:
            if self.order.message.get(167) != "OPT":
                raise Skipped("in this dialect, only an option trade's size is corrected")
            fields |= {32: plain(wrong), 6655: plain(quantity), 9620: plain(price)}
        self._undo(orders.CORRECTED, fields, cue)

    def _undo(self, kind: str, more: Fields, cue: str) -> None:
        if self._blotter.dialect.undoes_by_ucc:
            body = orders.trade_cancel_correct(self.session, self.order, self._blotter.next_id(), kind, more)
            self._deliver(orders.TRADE_CANCEL_CORRECT, body, cue)
        else:
            self._report(kind, more, cue)

    def _expect_miscounts(self, miscounts: Miscounts) -> None:
        self._pause()
        self._miscounts = miscounts

    def restate(self, quantity: Decimal, cue: str) -> None:
        self._pause()
        self.order.quantity = quantity
        self._report(orders.RESTATED, {378: 5}, cue)  # a partial decline of OrderQty

    def end(self, status: str) -> None:
        self._pause()
        self.order.ended = status
        self._report(status, {}, CANCEL_IT)

    def hold(self, request: Message) -> None:
        self.order.pending = orders.PENDING_CANCEL if request[35] == CANCEL else orders.PENDING_REPLACE
        self._report(self.order.pending, {11: request[11], 41: self.order.client_id})

    def grant(self, request: Message, cue: str = "") -> None:
        self._report(*_grant(self.order, request), cue)

    def refuse(self, request: Message, cue: str = "") -> None:
        self.order.requests.remove(request)
        self.order.refused_ids.add(request[11])
        self.order.pending = ""
        self._deliver(orders.CANCEL_REJECT, orders.cancel_reject(self.session, self.order, request), cue)

    def request(self, cue: str) -> Message:
        """Waits for the request that the cue asked for."""
        for _ in range(MAX_OTHER_REQUESTS):
            if not self._until(lambda: bool(self.order.requests), self.session.timeout_s, f"a {_WANTED[cue]}"):
                break
            request = self.order.requests[0]
            quantity = decimal(request, 38) or self.order.quantity
            fits = {RAISE: quantity > self.order.quantity, LOWER: 0 < quantity < self.order.quantity}.get(cue, True)
            if fits and (request[35] == CANCEL) == (cue == CANCEL_IT):
                return request
            if request[35] == CANCEL or not self.order.leaves:
                break
            self.grant(request, cue)
            if not self.order.leaves:
                break
        self._blotter.requests_missed += 1
        raise Skipped(f"the client sent no {_WANTED[cue]}")

    def second_replace(self) -> Message:
        waited = self._until(lambda: len(self.order.requests) > 1, self.session.timeout_s, "a second replace")
        if not waited or self.order.requests[1][35] != REPLACE:
            raise Skipped("the client sent no second replace while the first was unanswered")
        return self.order.requests[1]

    def next_request(self, cue: str) -> str:
        """Ends a case that leaves the order open. Only a request that follows the last report shows anything."""
        for request in [*self._earlier_requests]:
            self.refuse(request, cue)
        if not self._until(lambda: bool(self.order.requests), self.session.timeout_s, "a cancel or a replace"):
            raise Skipped("the client took the reports, and sent no further cancel or replace to grade")
        request = self.order.requests[0]
        quantity = f" for {request[38]}" if 38 in request else ""
        return f"the client sent {describe(request)}{quantity}"

    def nothing_more(self) -> str:
        """Ends a case that finishes the order."""
        for request in [*self._earlier_requests]:
            self.refuse(request, CANCEL_IT)
        seconds = self.session.timeout_s / 3
        if self._until(lambda: bool(self.order.requests), seconds):
            return f"the client sent {describe(self.order.requests[0])}, which the standard allows"
        if not self.session.logged_out:
            self.session.expect_sign_of_life()
        return f"the client took the reports, and sent nothing for the order in {seconds:.2g} s"

    def _report(self, kind: str, more: Fields, cue: str = "") -> None:
        self._last_report = orders.execution_report(self.session, self.order, self._blotter.next_id(), kind, more)
        self._deliver(orders.EXECUTION_REPORT, self._last_report, cue)

    def _deliver(self, msg_type: str, body: Fields, cue: str, header: Fields | None = None) -> None:
        self._earlier_requests = [*self.order.requests]
        self.session.mark()
        self._report_numbers.add(self.session.send(msg_type, {**body, 58: f"Next: {cue}" if cue else None}, header))
        in_step = self.session.probe(may_ask=lambda _: False)
        self._take(crossing=True)
        if not in_step and not self._logged_out_when_done():
            raise Failed(f"after a sound report, {self.session.what_came()}")

    def _send(self, order: Order, kind: str, more: Fields) -> None:
        report = orders.execution_report(self.session, order, self._blotter.next_id(), kind, more)
        self.session.send(orders.EXECUTION_REPORT, report)

    def _pause(self) -> None:
        """Lets the client's reaction to the last report arrive, before one that would make it wrong."""
        self._until(lambda: False, self._pause_s)

    def _until(self, done: Callable[[], bool], seconds: float, awaited: str = "") -> bool:
        began = time.monotonic()
        self._take()
        while not done():
            waited = time.monotonic() - began
            if awaited and waited >= 1:
                self._say(f"waiting for {awaited}")
                awaited = ""
            self.session.wait(_not_a_resend_request, min(seconds - waited, 1) if awaited else seconds - waited)
            self._take()
            if (not self._orders and self.session.line.closed) or self._logged_out_when_done():
                break
            if self.session.line.closed or self.session.logged_out:
                raise Failed(self.session.what_came())
            if waited >= seconds:
                break
        return done()

    def _logged_out_when_done(self) -> bool:
        """A client may log out once it has no open order."""
        return self.session.logged_out and not any(order.leaves for order in self._orders[:1])

    def _take(self, crossing: bool = False) -> None:
        for message in self.session.heard[self._read :]:
            self._read += 1
            if message.get(43) == "Y":
                continue
            if message[35] == NEW_ORDER:
                self._orders.append(self._blotter.open(message))
                if len(self._orders) > 1:
                    self._send(self._orders[-1], orders.NEW, {})
            elif message[35] in (CANCEL, REPLACE) and self._orders:
                self._take_request(message, crossing)
            elif self._objects(message):
                raise Failed(f"the client answered a sound report with {describe(message)}")

    def _objects(self, message: Message) -> bool:
        if message[35] == orders.DONT_KNOW:
            return bool(self._orders) and message.get(37) == self._orders[0].order_id and not self._may_not_know
        return message[35] in (REJECT, "j") and number(message, 45) in self._report_numbers

    def _take_request(self, request: Message, crossing: bool) -> None:
        self._blotter.saw_request = True
        graded, named = self._orders[0], request.get(41)
        order = next(
            (one for one in reversed(self._orders) if named in one.used_ids or request.get(37) == one.order_id), None
        )
        if order is None and (named in self._blotter.client_ids or request.get(55) != graded.message.get(55)):
            return  # for an order from before this case
        if order is None or order is graded:
            order = graded
            if fault := fault_in(request, order, self._miscounts, self._blotter.dialect.reuses_ids):
                raise (Doubtful if crossing else Failed)(f"the client sent {describe(request)} that {fault}")
            if doubt := doubt_in(request, order):
                self.session.warnings.append(doubt)
        order.requests.append(request)
        order.used_ids.add(request.get(11, ""))
        self._blotter.client_ids.add(request.get(11, ""))
        if order is not graded:
            self._send(order, *_grant(order, request))


def _not_a_resend_request(message: Message) -> bool:
    return message[35] != RESEND_REQUEST


def _grant(order: Order, request: Message) -> tuple[str, Fields]:
    previous = order.client_id
    order.requests.remove(request)
    order.client_id, order.pending = request.get(11, previous), ""
    if request[35] == CANCEL:
        order.ended = orders.CANCELED
        return orders.CANCELED, {41: previous}
    order.quantity = max(decimal(request, 38) or order.quantity, order.filled)
    order.price = decimal(request, 44) or order.price
    return orders.REPLACED, {41: previous}
