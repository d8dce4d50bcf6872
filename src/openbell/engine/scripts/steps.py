"""What each step does to an order, and when it cannot be taken."""

from dataclasses import replace
from typing import Final, final

from openbell.engine.lifecycle.context import Context
from openbell.engine.lifecycle.refusals import TOO_LATE
from openbell.engine.scripts.order import Fill, Run, ScriptedOrder
from openbell.engine.scripts.plans import Step
from openbell.engine.vocabulary.commands import NewOrder, ReplaceOrder
from openbell.engine.vocabulary.events import (
    CancelRejected,
    Cause,
    Outcome,
    Reason,
    Refusal,
    ScriptedRefusal,
    ScriptedReport,
)
from openbell.engine.vocabulary.prices import NO_PRICE
from openbell.engine.vocabulary.terms import OrdType, Side, Status

MAX_FILLS: Final = 1000  # of one order; each report adds them up

_ENDINGS: Final = {
    "reject": (Status.REJECTED, Outcome.REJECTED, "rejected by a script"),
    "cancel": (Status.CANCELLED, Outcome.CANCELLED, "cancelled by a script"),
    "expire": (Status.EXPIRED, Outcome.EXPIRED, "expired by a script"),
    "done_for_day": (Status.DONE_FOR_DAY, Outcome.DONE_FOR_DAY, ""),
}
_CAUSES: Final = {
    Outcome.CANCELLED: Cause.ADMIN,
    Outcome.EXPIRED: Cause.EXPIRED,
    Outcome.DONE_FOR_DAY: Cause.SESSION_END,
}
_ANSWERS: Final = {
    "pending_cancel": "cancel",
    "pending_replace": "replace",
    "replace": "replace",
    "refuse": "cancel or replace",
}
_REPLACEABLE: Final = ("side", "quantity", "price", "ord_type", "time_in_force", "capacity", "account")
_REPLACEABLE_INSTRUCTIONS: Final = ("stop_price", "min_qty", "max_floor", "peg_offset", "expire_ns")
_REFUSED: Final = Refusal(Reason.NOT_REPLACEABLE, "refused by a script")
_ANOTHER_IS_PENDING: Final = Refusal(Reason.PENDING, "another request for the order is pending")
_OVERTAKEN: Final = Refusal(Reason.NOT_REPLACEABLE, "a later replace has been granted")
_DONE: Final = "the order is no longer live"


def request_for(order: ScriptedOrder, action: str, run: Run | None) -> Run | None:
    """The request that a step answers: the one whose step it is, or else the oldest of the right kind."""
    if run is not None and run.cl_ord_id:
        return run if run.is_open else None
    for request in order.open_requests():
        if action == "refuse" or action.endswith("cancel" if request.replace is None else "replace"):
            return request
    return None


def _fill_for(order: ScriptedOrder, step: Step) -> Fill | None:
    fills = order.fills[step.fill - 1 : step.fill] if step.fill else order.fills
    standing = [fill for fill in fills if fill.quantity]
    return standing[-1] if standing else None


def why_not(order: ScriptedOrder, step: Step, run: Run | None) -> str:
    """Empty if the step can be taken. `run` is None for an operator's step."""
    action, request = step.action, request_for(order, step.action, run)
    if action == "wait" or action == "hold":
        return ""
    if action == "repeat":
        return "the order has had no report" if order.last_report is None else ""
    if action == "bust" or action == "correct":
        return "the order has no such fill, or it has been busted" if _fill_for(order, step) is None else ""
    if action == "fill" or action == "overfill":
        return _why_no_fill(order, action, run)
    if action in _ANSWERS and request is None:
        return f"no {_ANSWERS[action]} request is waiting for an answer"
    if request is not None and action in ("cancel", "replace", "refuse"):
        return ""
    if action == "pending_replace":
        return _DONE if order.has_ended() else ""
    if not order.leaves():
        return _DONE
    if action in ("pending_new", "accept") and order.state is not Status.PENDING_NEW:
        return "the order has already been acknowledged"
    return "the order has fills, so cancel it instead" if action == "reject" and order.filled() else ""


def _why_no_fill(order: ScriptedOrder, action: str, run: Run | None) -> str:
    if order.state is Status.REJECTED or (order.has_ended() and run is not None and not run.ended_order):
        return _DONE
    if len(order.fills) >= MAX_FILLS:
        return f"a scripted order may have {MAX_FILLS} fills"
    return "the order is filled; overfill goes past its size" if action == "fill" and not order.unfilled() else ""


def replaced_terms(old: NewOrder, request: ReplaceOrder) -> NewOrder:
    new, asked = old.copy(), request.terms
    new.cl_ord_id, new.instructions = asked.cl_ord_id, replace(old.instructions)
    new.reply_to, new.echoed = asked.reply_to or old.reply_to, asked.echoed or old.echoed
    for term in request.given:
        if term in _REPLACEABLE:
            setattr(new, term, getattr(asked, term))
        elif term in _REPLACEABLE_INSTRUCTIONS:
            setattr(new.instructions, term, getattr(asked.instructions, term))
    if (new.side is Side.BUY) != (old.side is Side.BUY):  # which only a session with lenient replaces may ask
        new.side = old.side
    if new.ord_type is OrdType.MARKET or new.ord_type is OrdType.STOP:
        new.price = NO_PRICE
    return new


@final
class Steps:
    def __init__(self, context: Context) -> None:
        self._context = context
        self.last_number = 0

    def take(self, order: ScriptedOrder, step: Step, run: Run | None) -> None:
        """For any step that sends a message, once `why_not` has passed it."""
        action, edits, request = step.action, step.edits, request_for(order, step.action, run)
        had_ended = order.has_ended()
        if request is not None and (action in _ANSWERS or action == "cancel"):
            self._answer(order, request, step)
        elif action in _ENDINGS:
            status, outcome, text = _ENDINGS[action]
            order.state = status
            self._report(order, outcome, edits).text = text
        elif action == "pending_new":
            self._report(order, Outcome.PENDING_NEW, edits)
        elif action == "accept":
            order.state = Status.LIVE
            self._report(order, Outcome.ACCEPTED, edits)
        elif action == "fill" or action == "overfill":
            self._fill(order, step)
        elif action == "bust" or action == "correct":
            self._amend_fill(order, step)
        elif action == "restate":
            self._restate(order, step)
        else:
            last = order.last_report
            assert action == "repeat" and last is not None
            self._context.events.append(replace(last, edits={**last.edits, **edits}, is_repeat=True))
        if run is not None and order.has_ended() and not had_ended:
            run.ended_order = True

    def end(self, order: ScriptedOrder, cause: Cause, text: str) -> None:
        """For the venue's own reasons."""
        expires = cause is Cause.EXPIRED or cause is Cause.SESSION_END
        order.state = Status.EXPIRED if expires else Status.CANCELLED
        report = self._report(order, Outcome.EXPIRED if expires else Outcome.CANCELLED, {})
        report.text, report.cause = text, cause

    def _report(self, order: ScriptedOrder, outcome: Outcome, edits: dict[str, str]) -> ScriptedReport:
        self.last_number += 1
        report = ScriptedReport(
            outcome,
            order.id,
            order.terms,
            order.status(),
            order.leaves(),
            order.filled(),
            order.notional(),
            self.last_number,
            self._context.now_ns,
            edits,
        )
        report.is_first, order.last_report = order.last_report is None, report
        report.cause = _CAUSES.get(outcome, Cause.NONE)
        self._context.events.append(report)
        return report

    def _set_working(self, order: ScriptedOrder) -> None:
        if not order.has_ended():
            order.state = Status.LIVE

    def _fill(self, order: ScriptedOrder, step: Step) -> None:
        rest, whole = order.unfilled(), order.terms.quantity
        quantity = min(step.size(whole, rest), rest) if step.action == "fill" else rest + step.size(whole, 1)
        fill = Fill(0, quantity, order.fill_price() if step.price == NO_PRICE else step.price)
        order.fills.append(fill)
        self._set_working(order)
        report = self._report(order, Outcome.TRADED, step.edits)
        fill.number, report.last_quantity, report.last_price = report.number, quantity, fill.price

    def _amend_fill(self, order: ScriptedOrder, step: Step) -> None:
        fill, is_bust = _fill_for(order, step), step.action == "bust"
        assert fill is not None
        quantity, earlier = step.size(fill.quantity, fill.quantity), (fill.quantity, fill.price)
        fill.quantity, fill.price = 0 if is_bust else quantity, fill.price if step.price == NO_PRICE else step.price
        report = self._report(order, Outcome.BUSTED if is_bust else Outcome.CORRECTED, step.edits)
        report.last_quantity, report.last_price, report.refers_to = quantity, fill.price, fill.number
        report.earlier_quantity, report.earlier_price = earlier
        fill.number = report.number

    def _restate(self, order: ScriptedOrder, step: Step) -> None:
        old, new = order.terms, order.terms.copy()
        new.quantity = max(step.size(old.quantity, old.quantity), order.filled())
        new.price = old.price if step.price == NO_PRICE else step.price
        order.terms = new
        self._set_working(order)
        outcome = Outcome.DECREMENTED if new.quantity < old.quantity else Outcome.RESTATED
        self._report(order, Outcome.REPRICED if new.price != old.price else outcome, step.edits)

    def _answer(self, order: ScriptedOrder, request: Run, step: Step) -> None:
        action, asked = step.action, request.replace
        if action.startswith("pending"):
            request.is_pending = True
            outcome = Outcome.CANCEL_PENDING if asked is None else Outcome.REPLACE_PENDING
            report = self._report(order, outcome, step.edits)
            report.cl_ord_id, report.orig_cl_ord_id = request.cl_ord_id, order.terms.cl_ord_id
        elif action == "refuse":
            is_behind = any(other.is_pending and other is not request for other in order.open_requests())
            refusal = TOO_LATE if not order.leaves() else _ANOTHER_IS_PENDING if is_behind else _REFUSED
            self.refuse(order, request, refusal, step.edits)
        elif action == "replace" and asked is not None:
            self._replace(order, request, replaced_terms(order.terms, asked), step.edits)
        elif order.leaves():
            terms = order.terms.copy()
            terms.cl_ord_id, order.state = request.cl_ord_id, Status.CANCELLED
            self._grant(order, request, terms, Outcome.CANCELLED, step.edits)
        else:
            self.refuse(order, request, TOO_LATE, {})

    def _replace(self, order: ScriptedOrder, request: Run, terms: NewOrder, edits: dict[str, str]) -> None:
        """A larger size reopens a filled order, and one below what has filled becomes that."""
        if order.has_ended() or (not order.leaves() and terms.quantity <= order.filled()):
            self.refuse(order, request, TOO_LATE, {})
            return
        for earlier in order.open_requests():
            if earlier.replace is not None and earlier.nth < request.nth:
                self._send_refusal(order, earlier, _OVERTAKEN, {})
        terms.quantity = max(terms.quantity, order.filled())
        self._set_working(order)
        self._grant(order, request, terms, Outcome.REPLACED, edits)

    def _grant(
        self, order: ScriptedOrder, request: Run, terms: NewOrder, outcome: Outcome, edits: dict[str, str]
    ) -> None:
        orig_cl_ord_id, order.terms, request.is_open = order.terms.cl_ord_id, terms, False
        report = self._report(order, outcome, edits)
        report.orig_cl_ord_id = orig_cl_ord_id
        if outcome is Outcome.CANCELLED:
            report.cause = Cause.REQUESTED

    def refuse(self, order: ScriptedOrder, request: Run, refusal: Refusal, edits: dict[str, str]) -> None:
        self._send_refusal(order, request, refusal, edits)
        if request.replace is not None and request.replace.cancel_on_reject:
            self.cancel_on_reject(order)

    def cancel_on_reject(self, order: ScriptedOrder) -> None:
        if order.leaves():
            text = "the replace was refused, and asked that the order be cancelled if so"
            self.end(order, Cause.REPLACE_REFUSED, text)

    def _send_refusal(self, order: ScriptedOrder, request: Run, refusal: Refusal, edits: dict[str, str]) -> None:
        request.is_open = False
        event = cancel_rejected(order, request.cl_ord_id, "", request.replace is not None, refusal)
        self._context.events.append(ScriptedRefusal(event, edits))


def cancel_rejected(
    order: ScriptedOrder, cl_ord_id: str, orig: str, was_replace: bool, refusal: Refusal
) -> CancelRejected:
    terms, status = order.terms, order.status()
    orig = orig or terms.cl_ord_id
    return CancelRejected(terms.session, cl_ord_id, orig, order.id, terms, status, order.filled(), was_replace, refusal)
