# mypyc: compile
"""Where clients' messages become commands, and events become their reports."""

from collections.abc import Callable
from typing import Final, Protocol, final

from openbell.engine.commands import NoteRefusal
from openbell.engine.events import (
    CancelRejected,
    Liquidity,
    MassCancelled,
    OrderRejected,
    Outcome,
    Refusal,
    Reported,
    StatusRefused,
)
from openbell.engine.tape import Event, TapeEvent
from openbell.gateway.fix import normaliser
from openbell.gateway.fix.message import Message
from openbell.gateway.fix.normaliser import MAX_ID_LENGTH, UnacceptableError
from openbell.gateway.fix.outbox import Outbox
from openbell.gateway.fix.reports import ReportWriter, explain
from openbell.gateway.fix.session import Session
from openbell.gateway.sequencer import Sequencer

ORDER_TYPES: Final = frozenset([b"D", b"F", b"G", b"H", b"q"])


class RefusalLog(Protocol):
    def note(self, kind: str, reason: str, session: str, text: str, **details: str) -> None: ...


@final
class OrderEntry:
    def __init__(self, sequencer: Sequencer, refusals: RefusalLog, on_other: Callable[[Event, int], None]) -> None:
        """`on_other` gets the events that are not for a client."""
        self.outboxes: dict[str, Outbox] = {}
        self.min_qty_each: set[str] = set()
        self._sequencer = sequencer
        self._refusals = refusals
        self._on_other = on_other
        self._writer = ReportWriter(sequencer.state, sequencer.clock.timestamp_digits)
        self._request: Message | None = None  # the message being handled, which a refusal quotes from
        self._requester = ""

    def on_message(self, session: Session, message: Message) -> None:
        name = session.name
        if message.is_yes(97) and message.msg_type != b"H" and self._sequencer.engine.has_seen(name, message.text(11)):
            return
        self._request, self._requester = message, name
        try:
            self._submit(name, message)
        except UnacceptableError as error:
            self._refuse(session, message, error.refusal)
        finally:
            self._request = None

    def _submit(self, name: str, message: Message) -> None:
        sequencer, msg_type = self._sequencer, message.msg_type
        if msg_type == b"D":
            sequencer.submit(normaliser.new_order(name, message, name in self.min_qty_each))
        elif msg_type == b"F":
            sequencer.submit(normaliser.cancel_order(name, message))
        elif msg_type == b"G":
            sequencer.submit(normaliser.replace_order(name, message, name in self.min_qty_each))
        elif msg_type == b"H":
            sequencer.submit(normaliser.request_status(name, message))
        else:
            sequencer.submit(normaliser.mass_cancel(name, message))

    def _refuse(self, session: Session, message: Message, refusal: Refusal) -> None:
        sequencer, outbox, cl_ord_id = self._sequencer, session.outbox, message.text(11)
        if message.msg_type == b"F" or message.msg_type == b"G":
            sequencer.submit(normaliser.unreadable_request(session.name, message, explain(refusal, outbox.dictionary)))
            return
        if len(cl_ord_id) <= MAX_ID_LENGTH:
            sequencer.submit(NoteRefusal(session.name, cl_ord_id))
        self._note(outbox, refusal, cl_ord_id)
        if message.msg_type == b"q":
            self._writer.mass_cancel_report(outbox, message, 0, refusal)
        else:
            self._writer.order_reject(outbox, message, refusal, sequencer.now_ns())

    def deliver(self, events: list[Event], time_ns: int) -> None:
        for event in events:
            if isinstance(event, Reported):
                self._report(event, time_ns)
            elif not isinstance(event, TapeEvent):
                self._deliver_other(event, time_ns)

    def _report(self, event: Reported, time_ns: int) -> None:
        tally, session = self._sequencer.tally, event.terms.session
        if event.outcome is Outcome.ACCEPTED:
            tally.orders += 1
        elif event.liquidity is Liquidity.REMOVED:
            tally.trades += 1
            tally.traded_shares += event.last_quantity
        is_answer = bool(event.orig_cl_ord_id) or event.outcome is Outcome.STATUS
        request = self._request if is_answer and session == self._requester else None
        self._writer.execution_report(self.outboxes[session], event, time_ns, request)

    def _deliver_other(self, event: Event, time_ns: int) -> None:
        writer, request = self._writer, self._request
        if isinstance(event, CancelRejected):
            outbox = self.outboxes[event.session]
            self._note(outbox, event.refusal, event.cl_ord_id)
            writer.cancel_reject(outbox, event, time_ns, request if event.session == self._requester else None)
        elif isinstance(event, OrderRejected | StatusRefused):
            assert request is not None
            outbox = self.outboxes[self._requester]
            self._note(outbox, event.refusal, request.text(11))
            writer.order_reject(outbox, request, event.refusal, time_ns)
        elif isinstance(event, MassCancelled):
            assert request is not None
            outbox = self.outboxes[self._requester]
            if event.refusal is not None:
                self._note(outbox, event.refusal, request.text(11))
            writer.mass_cancel_report(outbox, request, event.count, event.refusal)
        else:
            self._on_other(event, time_ns)

    def _note(self, outbox: Outbox, refusal: Refusal, cl_ord_id: str) -> None:
        text = explain(refusal, outbox.dictionary)
        self._refusals.note("order", refusal.reason.name.lower(), outbox.state.key, text, cl_ord_id=cl_ord_id[:80])
