# mypyc: compile
"""Where clients' messages become commands, and events become their reports."""

from collections.abc import Callable, Iterator
from typing import Final, Protocol, final

from openbell.engine.vocabulary.commands import Command, NoteRefusal
from openbell.engine.vocabulary.events import (
    CancelRejected,
    CrossRejected,
    Liquidity,
    MassCancelled,
    OrderRejected,
    Outcome,
    QuotesCancelled,
    QuotesTaken,
    Reason,
    Refusal,
    Reported,
    StatusRefused,
)
from openbell.engine.vocabulary.osi import is_series, root_of
from openbell.engine.vocabulary.tape import Event, TapeEvent
from openbell.gateway.acceptor.policy import SessionPolicy
from openbell.gateway.codec.message import Message
from openbell.gateway.dialects.openbell import normaliser
from openbell.gateway.dialects.openbell.fields import MAX_ID_LENGTH, UnacceptableError
from openbell.gateway.dialects.openbell.instruments import ENTRY
from openbell.gateway.dialects.openbell.quotes import QuoteReader, acknowledge_cancel, cancel_quotes
from openbell.gateway.dialects.openbell.reports import ReportWriter, explain
from openbell.gateway.session.outbox import Outbox
from openbell.gateway.session.session import Session
from openbell.marketdata.recent import PublicRecord
from openbell.venue.sequencer import Sequencer

ORDER_TYPES: Final = frozenset([b"D", b"F", b"G", b"H", b"q", b"i", b"Z", b"AB", b"AC", b"s", b"As"])
_SYMBOL_TAGS: Final = frozenset([55, 311, 600])
# A client must always be able to get out, and a refused status request would read as a rejected order.
_NEVER_THROTTLED: Final = frozenset([b"F", b"q", b"Z", b"H"])


class RefusalLog(Protocol):
    def note(self, kind: str, reason: str, session: str, text: str, **details: str) -> None: ...


def _sides(message: Message) -> Iterator[Message]:
    """Each side of a cross, or else the message itself."""
    sides = message.entries(552)
    if not sides:
        yield message
    for start, end in sides:
        ENTRY.view(message, start, end)
        yield ENTRY


@final
class OrderEntry:
    def __init__(self, sequencer: Sequencer, refusals: RefusalLog, on_other: Callable[[Event, int], None]) -> None:
        """`on_other` gets the events that are not for a client."""
        self.policies: dict[str, SessionPolicy] = {}
        self.public = PublicRecord()
        self.elsewhere: dict[str, str] = {}  # for each stock and class root of another matching unit, that unit
        self.on_market_data: Callable[[Outbox, Message], None]
        self._sequencer = sequencer
        self._refusals = refusals
        self._on_other = on_other
        self._writer = ReportWriter(sequencer.state, sequencer.clock.timestamp_digits)
        self._request: Message | None = None  # the message being handled, which a refusal quotes from
        self._requester = ""
        self._quotes = QuoteReader()
        self._last_trade_id = 0

    def on_message(self, session: Session, message: Message) -> None:
        name = session.name
        if message.msg_type == b"V" or message.msg_type == b"x":
            self.on_market_data(session.outbox, message)
            return
        if message.is_yes(97) and message.msg_type != b"H" and self._sequencer.engine.has_seen(name, message.text(11)):
            return
        self._request, self._requester = message, name
        try:
            policy = self.policies[name]
            if policy.is_drop_copy or policy.throttle is not None:
                self._check_policy(policy, message)
            command = self._read(name, message, policy.min_qty_each)
            if self._sequencer.is_quarantined(command):
                raise UnacceptableError(
                    Reason.QUARANTINED, "this very request made the venue fail, and is not tried again", ""
                )
            self._sequencer.submit(command)
        except UnacceptableError as error:
            self._refuse(session, message, error.refusal)
        finally:
            self._request = None

    def _check_policy(self, policy: SessionPolicy, message: Message) -> None:
        if policy.is_drop_copy:
            raise UnacceptableError(Reason.UNSUPPORTED, "this is a drop-copy session, which only receives reports", "")
        throttle, now_ns = policy.throttle, self._sequencer.clock.monotonic_ns
        if throttle is not None and message.msg_type not in _NEVER_THROTTLED and not throttle.spend(1, now_ns):
            text = f"this session may send {throttle.per_second} messages a second (max_messages_per_s); slow down"
            raise UnacceptableError(Reason.THROTTLED, text, "")

    def _read(self, name: str, message: Message, min_qty_each: bool) -> Command:
        msg_type = message.msg_type
        if msg_type == b"D" or msg_type == b"AB":
            return normaliser.new_order(name, message, min_qty_each)
        if msg_type == b"F":
            return normaliser.cancel_order(name, message)
        if msg_type == b"G" or msg_type == b"AC":
            return normaliser.replace_order(name, message, min_qty_each)
        if msg_type == b"i":
            return self._quotes.read(name, message)
        if msg_type == b"H":
            return normaliser.request_status(name, message)
        if msg_type == b"Z":
            return cancel_quotes(name, message)
        if msg_type == b"q":
            return normaliser.mass_cancel(name, message)
        return normaliser.new_cross(name, message)

    def _refuse(self, session: Session, message: Message, refusal: Refusal) -> None:
        sequencer, outbox = self._sequencer, session.outbox
        if message.msg_type in (b"F", b"G", b"AC"):
            sequencer.submit(normaliser.unreadable_request(session.name, message, explain(refusal, outbox.dictionary)))
            return
        for side in _sides(message):
            if 0 < len(cl_ord_id := side.text(11)) <= MAX_ID_LENGTH:
                sequencer.submit(NoteRefusal(session.name, cl_ord_id))
        self._answer(message, 0, refusal, sequencer.now_ns())

    def _answer(self, request: Message, count: int, refusal: Refusal | None, time_ns: int) -> None:
        """Answer a request that made no order. `count` is how many it cancelled."""
        outbox = self.policies[self._requester].outbox
        if refusal is not None and self.elsewhere:
            named = [request.value_at(at) for at in range(request.count) if request.tags[at] in _SYMBOL_TAGS]
            refusal = self._redirected(refusal, [symbol.decode("latin1") for symbol in named])
        if refusal is not None:
            self._note(outbox, refusal, request.text(11) or request.text(117))
        if request.msg_type == b"q":
            self._writer.mass_cancel_report(outbox, request, count, refusal)
        elif request.msg_type == b"Z" or request.msg_type == b"i":
            acknowledge_cancel(outbox, request, refusal)
        elif refusal is not None:
            for side in _sides(request):
                self._writer.order_reject(outbox, request, side, refusal, time_ns)

    def _redirected(self, refusal: Refusal, symbols: list[str]) -> Refusal:
        """A symbol that is unknown here may be another matching unit's."""
        for symbol in symbols if refusal.reason is Reason.UNKNOWN_SYMBOL else []:
            name = root_of(symbol).strip() if is_series(symbol) else symbol
            if name in self.elsewhere:
                return Refusal(refusal.reason, f"{name} trades on {self.elsewhere[name]}; send it there", refusal.term)
        return refusal

    def deliver(self, events: list[Event], time_ns: int) -> None:
        for event in events:
            if isinstance(event, Reported):
                self._report(event, time_ns)
            elif isinstance(event, TapeEvent):
                self.public.note(event, time_ns)
            else:
                self._deliver_other(event, time_ns)

    def _report(self, event: Reported, time_ns: int) -> None:
        counters, session = self._sequencer.counters, event.terms.session
        if event.outcome is Outcome.ACCEPTED:
            counters.orders += 1
        elif (
            event.outcome is Outcome.TRADED
            and event.trade_id != self._last_trade_id
            and event.liquidity is not Liquidity.ROUTED
        ):
            self._last_trade_id = event.trade_id
            counters.trades += 1
            counters.traded_shares += event.last_quantity
        is_answer = bool(event.orig_cl_ord_id) or event.outcome is Outcome.STATUS
        request = self._request if is_answer and session == self._requester else None
        policy = self.policies[session]
        self._writer.execution_report(policy.outbox, event, time_ns, request)
        for outbox in policy.copies:
            if event.outcome is not Outcome.STATUS:
                self._writer.execution_report(outbox, event, time_ns, None, True)

    def _deliver_other(self, event: Event, time_ns: int) -> None:
        writer, request = self._writer, self._request
        if isinstance(event, CancelRejected):
            outbox = self.policies[event.session].outbox
            self._note(outbox, event.refusal, event.cl_ord_id)
            writer.cancel_reject(outbox, event, time_ns, request if event.session == self._requester else None)
        elif request is None:
            self._on_other(event, time_ns)
        elif isinstance(event, QuotesTaken):
            for index in event.refused:
                event.refused[index] = self._redirected(event.refused[index], [self._quotes.symbol_at(index)])
            outbox = self.policies[self._requester].outbox
            for entry_id, refusal in self._quotes.acknowledge(outbox, request, event):
                self._note(outbox, refusal, entry_id)
        elif isinstance(event, (OrderRejected, StatusRefused, CrossRejected)):
            self._answer(request, 0, event.refusal, time_ns)
        elif isinstance(event, (MassCancelled, QuotesCancelled)):
            self._answer(request, event.count, event.refusal, time_ns)
        else:
            self._on_other(event, time_ns)

    def _note(self, outbox: Outbox, refusal: Refusal, cl_ord_id: str) -> None:
        text = explain(refusal, outbox.dictionary)
        self._refusals.note("order", refusal.reason.name.lower(), outbox.state.key, text, cl_ord_id=cl_ord_id[:80])
