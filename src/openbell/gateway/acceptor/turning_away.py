"""Refusing a Logon without costing the client a report.

QuickFIX counts any Logout as the message that it was expecting, whatever its number. If that message was a report, it
never asks for it. So a refusal is told in a Logout only where no report can be skipped, and otherwise the connection
closes with no message. A client that keeps no count of our numbers can say so, and is always told.
"""

from itertools import islice

from openbell.gateway.acceptor.clients import Client
from openbell.gateway.codec.message import Message
from openbell.gateway.codec.standard import FIXT
from openbell.gateway.codec.validate_session import EXPLAIN_REFUSAL
from openbell.gateway.codec.wire import frame, reverse_route
from openbell.gateway.session.resend import stored_messages
from openbell.gateway.session.session import Session
from openbell.gateway.transport.connection import Connection, ConnectionPool
from openbell.journal.segments import JournalError

MAX_SEARCHED = 1000  # stored messages, in looking for a report; past that, there may be one
_WITHHELD = {"logout": "not sent, since the client's engine could count it in place of a report"}


class TurningAway:
    def __init__(self, pool: ConnectionPool, comp_id: bytes, clients: dict[str, Client]) -> None:
        self._pool = pool
        self._comp_id = comp_id
        self._clients = clients
        self._settled: dict[str, tuple[int, int]] = {}  # each session's resets and next number, when it last logged out

    def note_logout(self, session: Session) -> None:
        """A client that logs out in good order has read all that came before."""
        self._settled[session.name] = session.state.resets, session.state.next_out

    def refuse(self, connection: Connection, logon: Message, name: str, reason: str, text: str) -> None:
        """The Logout belongs to no session, and so uses up none of its numbers. `name` is empty for a stranger."""
        is_first = logon.integer(34) <= 1 and self._is_new(logon.text(49))
        is_told = is_first or logon.is_yes(141) or logon.is_yes(EXPLAIN_REFUSAL)
        self._pool.refusals.note("logon", reason, name, text, peer=connection.peer, **({} if is_told else _WITHHELD))
        if is_told:
            connection.send(self._logout(logon, text))
        connection.hang_up()

    def note_bad_numbers(
        self, connection: Connection, logon: Message, session: Session, reason: str, text: str
    ) -> bool:
        """Returns whether the session may send a Logout. That takes a number, so later reports are safe from it."""
        is_told = logon.is_yes(EXPLAIN_REFUSAL) or not self._may_lack_a_report(session, logon)
        details = {} if is_told else _WITHHELD
        self._pool.refusals.note("logon", reason, session.name, text, peer=connection.peer, **details)
        return is_told

    def _is_new(self, name: str) -> bool:
        """Nothing has been sent, and the first message will be a Logon."""
        state, client = self._pool.sequencer.state.sessions.get(name), self._clients.get(name)
        return (client is None or not client.is_drop_copy) and (state is None or state.next_out == 1)

    def _may_lack_a_report(self, session: Session, logon: Message) -> bool:
        state = session.state
        resets, first_seq = self._settled.get(session.name, (state.resets, 1))
        if 1 <= logon.integer(789) <= state.next_out:
            first_seq = logon.integer(789)
        elif resets != state.resets:
            first_seq = 1
        self._pool.sequencer.commit()
        stored = stored_messages(state.history, state.key, self._pool.read_sent, first_seq, state.next_out)
        try:
            stale = [message.msg_type in session.outbox.never_resent for message in islice(stored, MAX_SEARCHED)]
        except (JournalError, OSError):
            return True
        return len(stale) == MAX_SEARCHED or not all(stale)

    def _logout(self, logon: Message, text: str) -> bytes:
        # It comes from whoever the client thinks that we are, or else its engine would not show it.
        sender, target = logon.raw(56)[:64] or self._comp_id, logon.raw(49)[:64] or b"UNKNOWN"
        sending_time = self._pool.stamper.stamp(self._pool.clock.now_ns)
        header = b"35=5\x0134=1\x0149=%s\x0156=%s\x0152=%s\x01" % (sender, target, sending_time) + reverse_route(logon)
        begin_string = logon.raw(8) if logon.raw(8) in (b"FIX.4.4", FIXT) else b"FIX.4.2"
        return frame(begin_string, header + b"58=%s\x01" % text.encode())
