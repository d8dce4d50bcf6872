# mypyc: compile
"""Which reader takes each of Openbell's requests, and which report answers it."""

from collections.abc import Iterator
from typing import Final, final

from openbell.config.sessions import SessionConfig
from openbell.engine.vocabulary.commands import Command, NewOrder, ReplaceOrder
from openbell.engine.vocabulary.events import CancelRejected, QuotesPulled, QuotesTaken, Reason, Refusal, Reported
from openbell.gateway.codec.dictionary import Dictionary
from openbell.gateway.codec.message import Message
from openbell.gateway.dialects.common.fields import MAX_ID_LENGTH
from openbell.gateway.dialects.common.reports import ReportStamps
from openbell.gateway.dialects.dialect import Dialect, Remark
from openbell.gateway.dialects.openbell.dictionaries import DICTIONARIES
from openbell.gateway.dialects.openbell.mass_cancels import review_mass_cancel
from openbell.gateway.dialects.openbell.quotes import (
    QuoteReader,
    acknowledge_cancel,
    announce_pull,
    cancel_quotes,
    review_mass_quote,
)
from openbell.gateway.dialects.openbell.reports import ReportWriter, business_reject, explain
from openbell.gateway.dialects.openbell.requests import (
    cancel_order,
    fit_replace,
    mass_cancel,
    new_cross,
    new_order,
    replace_order,
    request_status,
    unreadable_request,
)
from openbell.gateway.dialects.openbell.review import review
from openbell.gateway.dialects.openbell.single_quotes import acknowledge_quote, read_quote, review_quote
from openbell.gateway.session.outbox import Outbox

_REQUEST_TYPES: Final = frozenset([b"D", b"F", b"G", b"H", b"q", b"i", b"Z", b"AB", b"AC", b"s", b"As", b"AF", b"S"])
# A client must always be able to get out, and a refused status request would read as a rejected order.
_NEVER_THROTTLED: Final = frozenset([b"F", b"q", b"Z", b"H"])


@final
class OpenbellDialect(Dialect):
    def __init__(self, config: SessionConfig, stamps: ReportStamps) -> None:
        super().__init__(DICTIONARIES, _REQUEST_TYPES, _NEVER_THROTTLED)
        self._min_qty_each: bool = config.min_qty_each
        self._writer = ReportWriter(stamps)
        self._quotes = QuoteReader()

    def read(self, session: str, request: Message) -> Command:
        msg_type = request.msg_type
        if msg_type == b"D" or msg_type == b"AB":
            return new_order(session, request, self._min_qty_each)
        if msg_type == b"F":
            return cancel_order(session, request)
        if msg_type == b"G" or msg_type == b"AC":
            return replace_order(session, request, self._min_qty_each)
        if msg_type == b"i":
            return self._quotes.read(session, request)
        if msg_type == b"H":
            return request_status(session, request)
        if msg_type == b"Z":
            return cancel_quotes(session, request)
        if msg_type == b"q":
            return mass_cancel(session, request)
        if msg_type == b"S":
            return read_quote(session, request)
        return new_cross(session, request)

    def fit_replace(self, command: ReplaceOrder, request: Message, old: NewOrder) -> None:
        fit_replace(command, request, old)

    def review(self, outbox: Outbox, request: Message, terms: NewOrder, filled: int, now_ns: int) -> Remark | None:
        return review(request, terms, filled, now_ns, outbox.dictionary)

    def review_quote(self, outbox: Outbox, request: Message) -> Remark | None:
        if request.msg_type == b"S":
            return review_quote(request, outbox.dictionary)
        return review_mass_quote(request, outbox.dictionary)

    def review_mass_cancel(self, outbox: Outbox, request: Message) -> Remark | None:
        return review_mass_cancel(request, outbox.dictionary)

    def begin_mass_status(self, outbox: Outbox, request: Message, count: int, time_ns: int) -> None:
        self._writer.begin_mass_status(outbox, request, count, time_ns)

    def refuse_in_engine(self, session: str, request: Message, text: str) -> Command | None:
        return unreadable_request(session, request, text) if request.msg_type in (b"F", b"G", b"AC") else None

    def cl_ord_ids(self, request: Message) -> list[str]:
        given = [side.text(11) for side in _sides(request)]
        return [cl_ord_id for cl_ord_id in given if 0 < len(cl_ord_id) <= MAX_ID_LENGTH]

    def explain(self, refusal: Refusal, dictionary: Dictionary, request: Message | None) -> str:
        return explain(refusal, dictionary, request)

    def execution_report(
        self, outbox: Outbox, event: Reported, time_ns: int, request: Message | None, is_copy: bool
    ) -> None:
        self._writer.execution_report(outbox, event, time_ns, request, is_copy)

    def cancel_reject(self, outbox: Outbox, event: CancelRejected, time_ns: int, request: Message | None) -> None:
        self._writer.cancel_reject(outbox, event, time_ns, request)

    def answer(self, outbox: Outbox, request: Message, count: int, refusal: Refusal | None, time_ns: int) -> None:
        if request.msg_type == b"q":
            remark = review_mass_cancel(request, outbox.dictionary)
            self._writer.mass_cancel_report(outbox, request, count, refusal, "" if remark is None else remark.text)
        elif request.msg_type == b"Z" or request.msg_type == b"i":
            acknowledge_cancel(outbox, request, count, refusal)
        elif request.msg_type == b"S":
            acknowledge_quote(outbox, request, refusal)
        elif refusal is not None and request.msg_type == b"AF":
            reason = b"2" if refusal.reason is Reason.UNKNOWN_SYMBOL else b"0"
            business_reject(outbox, request, request.raw(584), reason, explain(refusal, outbox.dictionary, request))
        elif refusal is not None:
            for side in _sides(request):
                self._writer.order_reject(outbox, request, side, refusal, time_ns)

    def acknowledge_quotes(self, outbox: Outbox, request: Message, event: QuotesTaken) -> list[tuple[str, Refusal]]:
        if request.msg_type == b"S":
            acknowledge_quote(outbox, request, event.refused.get(0))
            return [(request.text(117), refusal) for refusal in event.refused.values()]
        return self._quotes.acknowledge(outbox, request, event)

    def announce_pull(self, outbox: Outbox, event: QuotesPulled) -> None:
        announce_pull(outbox, event)


def _sides(message: Message) -> Iterator[Message]:
    """Each side of a cross, or else the message itself."""
    sides = message.entries(552)
    if not sides:
        yield message
    for start, end in sides:
        yield message.view(start, end)
