# mypyc: compile
"""Where clients' messages become commands. The dialects do the reading."""

from collections.abc import Callable
from typing import final

from openbell.engine.vocabulary.commands import Command, NoteRefusal
from openbell.engine.vocabulary.events import Reason, Refusal
from openbell.gateway.acceptor.clients import Client
from openbell.gateway.acceptor.reporter import Reporter
from openbell.gateway.codec.message import Message
from openbell.gateway.dialects.common.fields import UnacceptableError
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
    ) -> None:
        self._sequencer = sequencer
        self._clients = clients
        self._reporter = reporter
        self._on_market_data = on_market_data

    def on_message(self, session: Session, message: Message) -> None:
        name = session.name
        if message.msg_type == b"V" or message.msg_type == b"x":
            self._on_market_data(session.outbox, message)
            return
        if message.is_yes(97) and message.msg_type != b"H" and self._sequencer.engine.has_seen(name, message.text(11)):
            return
        client = self._clients[name]
        try:
            command = self._read(client, message)
            self._reporter.begin_request(name, message, command)
            self._sequencer.submit(command)
        except UnacceptableError as error:
            self._reporter.begin_request(name, message, None)
            self._refuse(client, message, error.refusal)
        finally:
            self._reporter.end_request()

    def _read(self, client: Client, message: Message) -> Command:
        if client.is_drop_copy or client.throttle is not None:
            self._check_limits(client, message)
        command = client.dialect.read(client.name, message)
        if self._sequencer.is_quarantined(command):
            text = "this very request made the venue fail, and is not tried again"
            raise UnacceptableError(Reason.QUARANTINED, text, "")
        return command

    def _check_limits(self, client: Client, message: Message) -> None:
        if client.is_drop_copy:
            raise UnacceptableError(Reason.UNSUPPORTED, "this is a drop-copy session, which only receives reports", "")
        throttle = None if message.msg_type in client.dialect.never_throttled else client.throttle
        if throttle is not None and not throttle.spend(1, self._sequencer.clock.monotonic_ns):
            text = f"this session may send {throttle.per_second} messages a second (max_messages_per_s); slow down"
            raise UnacceptableError(Reason.THROTTLED, text, "")

    def _refuse(self, client: Client, message: Message, refusal: Refusal) -> None:
        sequencer, dialect = self._sequencer, client.dialect
        command = dialect.refuse_in_engine(client.name, message, dialect.explain(refusal, client.outbox.dictionary))
        if command is not None:
            sequencer.submit(command)
            return
        for cl_ord_id in dialect.cl_ord_ids(message):
            sequencer.submit(NoteRefusal(client.name, cl_ord_id))
        self._reporter.answer(message, 0, refusal, sequencer.now_ns())
