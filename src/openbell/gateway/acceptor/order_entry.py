# mypyc: compile
"""Where clients' messages become commands. The dialects do the reading."""

from collections.abc import Callable
from typing import final

from openbell.engine.vocabulary.commands import (
    CancelOrder,
    CancelQuotes,
    Command,
    DefineStrategy,
    MassCancel,
    MassQuote,
    NewCross,
    NewOrder,
    NoteRefusal,
    ReplaceOrder,
    RequestStatus,
)
from openbell.engine.vocabulary.events import Reason, Refusal
from openbell.engine.vocabulary.terms import TEST_SYMBOL
from openbell.gateway.acceptor.clients import Client
from openbell.gateway.acceptor.definitions import add_legs_of_strategy
from openbell.gateway.acceptor.mass_status import MassStatus
from openbell.gateway.acceptor.new_symbols import NewSymbols
from openbell.gateway.acceptor.reporter import Reporter
from openbell.gateway.acceptor.scripts import offer_to_scripts
from openbell.gateway.codec.message import Message
from openbell.gateway.dialects.common.fields import UnacceptableError
from openbell.gateway.dialects.dialect import Remark
from openbell.gateway.sequencing import Sequencing
from openbell.gateway.session.outbox import Outbox
from openbell.gateway.session.session import Session


@final
class OrderEntry:
    def __init__(
        self,
        sequencer: Sequencing,
        clients: dict[str, Client],
        reporter: Reporter,
        on_market_data: Callable[[Outbox, Message], None],
        new_symbols: NewSymbols,
    ) -> None:
        self._sequencer = sequencer
        self._clients = clients
        self._reporter = reporter
        self._on_market_data = on_market_data
        self._new_symbols = new_symbols if new_symbols.is_automatic else None
        self._markets = sequencer.engine.markets
        self._scripts = sequencer.engine.scripted.scripts
        self._mass_status = MassStatus(sequencer.engine, sequencer.clock)

    def on_message(self, session: Session, message: Message) -> None:
        name = session.name
        client = self._clients[name]
        if message.msg_type != b"D" and message.msg_type != b"F" and message.msg_type in client.inquiry_types:
            if self._new_symbols is not None:
                self._new_symbols.before_inquiry(name, message)
            self._on_market_data(session.outbox, message)
            return
        if message.is_yes(97) and message.msg_type != b"H" and self._sequencer.engine.has_seen(name, message.text(11)):
            return
        try:
            if message.msg_type == b"AF":
                self._report_statuses(client, message)
                return
            command = self._read(client, message)
            self._reporter.begin_request(name, message, command)
            self._sequencer.submit(command)
            if isinstance(command, DefineStrategy):
                client.dialect.describe_strategy(client.outbox, message, command, self._sequencer.now_ns())
        except UnacceptableError as error:
            self._reporter.begin_request(name, message, None)
            self._refuse(client, message, error.refusal)
        finally:
            self._reporter.end_request()

    def _read(self, client: Client, message: Message) -> Command:
        if client.is_drop_copy or client.throttle is not None:
            self._check_limits(client, message)
        command = client.dialect.read(client.name, message)
        if isinstance(command, NewOrder):
            if not command.symbol and not command.instructions.leg_symbols:
                add_legs_of_strategy(self._sequencer.engine, command, message.text(55))
        elif isinstance(command, ReplaceOrder):
            terms, _ = self._find(client, command.orig_cl_ord_id, command.order_id)
            if terms is not None:
                client.dialect.fit_replace(command, message, terms)
        if client.is_strict and (remark := self._review(client, message, command)) is not None and remark.text:
            raise UnacceptableError(Reason.UNSUPPORTED, f"{remark.text}; refused, since this session is strict", "")
        if isinstance(command, NewOrder) and (len(self._scripts.waiting) or command.symbol == TEST_SYMBOL):
            command = offer_to_scripts(self._sequencer.engine, command, message, client.is_bystander)
        if text := self._sequencer.why_quarantined(command):
            raise UnacceptableError(Reason.QUARANTINED, text, "")
        if self._new_symbols is not None and self._names_something_new(command):
            self._new_symbols.before_command(command.terms if isinstance(command, DefineStrategy) else command)
        return command

    def _names_something_new(self, command: Command) -> bool:
        """Or may: a cross, and an order with legs, are always looked into."""
        if isinstance(command, NewOrder):
            return command.instructions.leg_symbols is not None or command.symbol not in self._markets
        if isinstance(command, MassQuote):
            return any(entry.symbol not in self._markets for entry in command.entries)
        return isinstance(command, (NewCross, DefineStrategy))

    def _find(self, client: Client, cl_ord_id: str, order_id: int) -> tuple[NewOrder | None, int]:
        """An order's terms, and how much of it has filled."""
        engine = self._sequencer.engine
        if (scripted := engine.scripted.find(client.name, cl_ord_id, order_id)) is not None:
            return scripted.terms, scripted.filled()
        order = engine.orders.owners[client.name].find(cl_ord_id, order_id)
        return (None, 0) if order is None else (order.terms, order.filled)

    def _review(self, client: Client, message: Message, command: Command) -> Remark | None:
        dialect, outbox, now_ns = client.dialect, client.outbox, self._sequencer.now_ns()
        if isinstance(command, NewOrder):
            return dialect.review(outbox, message, command, 0, now_ns)
        if isinstance(command, NewCross):
            return dialect.review(outbox, message, command.orders[0], 0, now_ns)
        if isinstance(command, (CancelOrder, ReplaceOrder)):
            terms, filled = self._find(client, command.orig_cl_ord_id, command.order_id)
            return None if terms is None else dialect.review(outbox, message, terms, filled, now_ns)
        if isinstance(command, (MassCancel, CancelQuotes)):
            return dialect.review_mass_cancel(outbox, message)
        return dialect.review_quote(outbox, message) if isinstance(command, MassQuote) else None

    def _report_statuses(self, client: Client, message: Message) -> None:
        self._check_limits(client, message)
        order_ids = self._mass_status.order_ids(client.name, message)
        self._reporter.begin_request(client.name, message, None)
        client.dialect.begin_mass_status(client.outbox, message, len(order_ids), self._sequencer.now_ns())
        for order_id in order_ids:
            self._sequencer.submit(RequestStatus(client.name, "", order_id))

    def _check_limits(self, client: Client, message: Message) -> None:
        if client.is_drop_copy:
            raise UnacceptableError(Reason.UNSUPPORTED, "this is a drop-copy session, which only receives reports", "")
        throttle = None if message.msg_type in client.dialect.never_throttled else client.throttle
        if throttle is not None and not throttle.spend(1, self._sequencer.clock.monotonic_ns):
            text = f"this session may send {throttle.per_second} messages a second (max_messages_per_s); slow down"
            raise UnacceptableError(Reason.THROTTLED, text, "")

    def _refuse(self, client: Client, message: Message, refusal: Refusal) -> None:
        sequencer, dialect = self._sequencer, client.dialect
        text = dialect.explain(refusal, client.outbox.dictionary, message)
        command = dialect.refuse_in_engine(client.name, message, text)
        if command is not None:
            sequencer.submit(command)
            return
        for cl_ord_id in dialect.cl_ord_ids(message):
            sequencer.submit(NoteRefusal(client.name, cl_ord_id))
        self._reporter.answer(message, 0, refusal, sequencer.now_ns())
