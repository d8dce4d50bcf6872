# mypyc: compile
"""Where events become reports: who gets each, and which request it answers. The dialects do the writing."""

from collections.abc import Callable
from functools import partial
from typing import Final, final

from openbell.engine.vocabulary.commands import Command, MassQuote
from openbell.engine.vocabulary.events import (
    CancelRejected,
    CrossRejected,
    MassCancelled,
    OrderRejected,
    Outcome,
    QuotesCancelled,
    QuotesPulled,
    QuotesTaken,
    Reason,
    Refusal,
    Reported,
    ScriptedRefusal,
    ScriptedReport,
    StatusRefused,
)
from openbell.engine.vocabulary.osi import is_series, root_of
from openbell.engine.vocabulary.tape import Event, TapeEvent
from openbell.gateway.acceptor.clients import Client
from openbell.gateway.acceptor.ignored import IgnoredTags
from openbell.gateway.acceptor.scripts import edited, edited_report
from openbell.gateway.codec.message import Message
from openbell.gateway.transport.refusals import Refusals
from openbell.marketdata.recent import PublicRecord

_SYMBOL_TAGS: Final = frozenset([55, 311, 600])


@final
class Reporter:
    def __init__(
        self,
        clients: dict[str, Client],
        public: PublicRecord,
        refusals: Refusals,
        ignored: IgnoredTags,
        elsewhere: dict[str, str],
        excuse: Callable[[str], str],
        on_other: Callable[[Event, int], None],
    ) -> None:
        """`on_other` gets the events that are not for a client."""
        self._clients = clients
        self._public = public
        self._refusals = refusals
        self._ignored = ignored
        self._elsewhere = elsewhere  # for each stock and class root of another matching unit, that unit
        self._excuse = excuse  # why naming a symbol did not list it
        self._on_other = on_other
        self._requester = ""
        self._request: Message | None = None
        self._command: Command | None = None
        self._is_counted = False  # a cross has an answer for each side, and is one request

    def begin_request(self, session: str, request: Message, command: Command | None) -> None:
        """Events may answer this request, and quote from it, until `end_request`. `command` is what it was read as."""
        self._requester, self._request, self._command = session, request, command
        self._is_counted = False

    def end_request(self) -> None:
        self._request = self._command = None

    def deliver(self, events: list[Event], time_ns: int) -> None:
        for event in events:
            if isinstance(event, Reported):
                self._report(event, time_ns)
            elif isinstance(event, TapeEvent):
                self._public.note(event, time_ns)
            else:
                self._deliver_other(event, time_ns)

    def _report(self, event: Reported, time_ns: int) -> None:
        session = event.terms.session
        is_answer = bool(event.orig_cl_ord_id) or event.outcome is Outcome.STATUS
        request = self._request if is_answer and session == self._requester else None
        client = self._clients[session]
        if event.orig_cl_ord_id or event.outcome is Outcome.ACCEPTED:
            self._review(client, event, time_ns)
        client.dialect.execution_report(client.outbox, event, time_ns, request, False)
        for name in client.copied_to:
            if event.outcome is not Outcome.STATUS:
                copy = self._clients[name]
                copy.dialect.execution_report(copy.outbox, event, time_ns, None, True)

    def _review(self, client: Client, event: Reported, time_ns: int) -> None:
        """The answer to a request names whatever it said that is not acted on."""
        request = self._request
        if request is None or self._command is None or client.name != self._requester:
            return
        remark = client.dialect.review(client.outbox, request, event.terms, event.filled, time_ns)
        if remark is None or (event.orig_cl_ord_id and event.cl_ord_id != request.text(11)):
            return
        if remark.text:
            event.text = f"{remark.text}; {event.text}" if event.text else remark.text
        if not self._is_counted:
            self._is_counted = True
            self._ignored.note(client.name, remark, event.cl_ord_id)

    def _deliver_other(self, event: Event, time_ns: int) -> None:
        request = self._request
        if isinstance(event, CancelRejected):
            client = self._clients[event.session]
            self._note(client, event.refusal, event.cl_ord_id)
            request = request if event.session == self._requester else None
            client.dialect.cancel_reject(client.outbox, event, time_ns, request)
        elif isinstance(event, QuotesPulled):
            client = self._clients[event.session]
            self._note(client, Refusal(Reason.RISK_LIMIT, event.text), "")
            client.dialect.announce_pull(client.outbox, event)
        elif isinstance(event, ScriptedReport):
            self._report_step(event)
        elif isinstance(event, ScriptedRefusal):
            self._refuse_by_step(event, time_ns)
        elif request is None:
            self._on_other(event, time_ns)
        elif isinstance(event, QuotesTaken):
            self._acknowledge_quotes(request, event)
        elif isinstance(event, (OrderRejected, StatusRefused, CrossRejected)):
            self.answer(request, 0, event.refusal, time_ns)
        elif isinstance(event, (MassCancelled, QuotesCancelled)):
            self.answer(request, event.count, event.refusal, time_ns)
            client = self._clients[self._requester]
            is_taken = event.refusal is None or event.count > 0
            remark = client.dialect.review_mass_cancel(client.outbox, request) if is_taken else None
            if remark is not None:
                self._ignored.note(client.name, remark, request.text(11) or request.text(117))
        else:
            self._on_other(event, time_ns)

    def _report_step(self, report: ScriptedReport) -> None:
        """The dialect writes it like any other, and the step's changes come after."""
        event, edit = report.as_reported(), partial(edited_report, report)
        client = self._clients[report.terms.session]
        if (event.orig_cl_ord_id or event.outcome is Outcome.ACCEPTED) and self._asked(
            client, event.cl_ord_id
        ) is not None:
            self._review(client, event, report.time_ns)
        client.outbox.edit_next(edit)
        request = self._asked(client, event.cl_ord_id) if event.orig_cl_ord_id else None
        client.dialect.execution_report(client.outbox, event, report.time_ns, request, False)
        client.outbox.edit_next(None)  # a dialect may have no message for this
        if report.outcome is Outcome.REJECTED and report.is_first:  # a drop copy never hears of a refused order
            return
        for name in client.copied_to:
            copy = self._clients[name]
            copy.outbox.edit_next(edit)
            copy.dialect.execution_report(copy.outbox, event, report.time_ns, None, True)
            copy.outbox.edit_next(None)

    def _refuse_by_step(self, refusal: ScriptedRefusal, time_ns: int) -> None:
        event, client = refusal.rejected, self._clients[refusal.rejected.session]
        client.outbox.edit_next(partial(edited, refusal.edits))
        client.dialect.cancel_reject(client.outbox, event, time_ns, self._asked(client, event.cl_ord_id))
        client.outbox.edit_next(None)

    def _asked(self, client: Client, cl_ord_id: str) -> Message | None:
        """The request in hand, if it is this one. A script may be answering an earlier one."""
        request = self._request
        return (
            request
            if request is not None and client.name == self._requester and request.text(11) == cl_ord_id
            else None
        )

    def _acknowledge_quotes(self, request: Message, event: QuotesTaken) -> None:
        client, quote = self._clients[self._requester], self._command
        assert isinstance(quote, MassQuote)
        for index in event.refused:
            refusal, symbol = event.refused[index], quote.entries[index].symbol
            if refusal.reason is Reason.UNKNOWN_SYMBOL:
                refusal = Refusal(refusal.reason, refusal.text + self._excuse(symbol), refusal.term)
            event.refused[index] = self._redirected(refusal, [symbol])
        for entry_id, refusal in client.dialect.acknowledge_quotes(client.outbox, request, event):
            self._note(client, refusal, entry_id)
        is_taken = len(event.refused) < len(quote.entries)
        remark = client.dialect.review_quote(client.outbox, request) if is_taken else None
        if remark is not None:
            self._ignored.note(client.name, remark, request.text(117))

    def answer(self, request: Message, count: int, refusal: Refusal | None, time_ns: int) -> None:
        """Answer a request that made no order. `count` is how many it cancelled."""
        client = self._clients[self._requester]
        if refusal is not None and self._elsewhere:
            named = [request.value_at(at) for at in range(request.count) if request.tags[at] in _SYMBOL_TAGS]
            refusal = self._redirected(refusal, [symbol.decode("latin1") for symbol in named])
        if refusal is not None:
            self._note(client, refusal, request.text(11) or request.text(117))
        client.dialect.answer(client.outbox, request, count, refusal, time_ns)

    def _redirected(self, refusal: Refusal, symbols: list[str]) -> Refusal:
        """A symbol that is unknown here may be another matching unit's."""
        for symbol in symbols if refusal.reason is Reason.UNKNOWN_SYMBOL else []:
            name = root_of(symbol).strip() if is_series(symbol) else symbol
            if name in self._elsewhere:
                return Refusal(refusal.reason, f"{name} trades on {self._elsewhere[name]}; send it there", refusal.term)
        return refusal

    def _note(self, client: Client, refusal: Refusal, cl_ord_id: str) -> None:
        text = client.dialect.explain(refusal, client.outbox.dictionary, self._request)
        self._refusals.note("order", refusal.reason.name.lower(), client.name, text, cl_ord_id=cl_ord_id[:80])
