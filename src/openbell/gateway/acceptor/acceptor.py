"""The FIX acceptor: what happens when a client comes and goes."""

from collections import defaultdict

import structlog

from openbell.config.file import ConfigError
from openbell.config.sessions import SessionConfig
from openbell.config.tables import Config
from openbell.engine.vocabulary.commands import (
    Appoint,
    Command,
    ForgetHistory,
    HoldMarkets,
    PullQuotes,
)
from openbell.engine.vocabulary.terms import SECOND_NS
from openbell.gateway.acceptor.admission import Admission, LogonRefusedError
from openbell.gateway.acceptor.clients import Client, Clients
from openbell.gateway.acceptor.market_data import FixMarketData
from openbell.gateway.acceptor.order_entry import OrderEntry
from openbell.gateway.acceptor.rate_limit import RateLimit
from openbell.gateway.acceptor.roster import Entry, Roster
from openbell.gateway.acceptor.turning_away import TurningAway
from openbell.gateway.codec.message import Message, quoted
from openbell.gateway.codec.validate_session import ignored_tags
from openbell.gateway.codec.wire import put, put_int, reverse_route
from openbell.gateway.session.resend import StoredMessage, stored_messages
from openbell.gateway.session.session import PEER_LOGGED_OUT, Session, too_low
from openbell.gateway.transport.connection import Connection, ConnectionPool
from openbell.journal.segments import JournalError
from openbell.journal.sessions import RESET_ORDERED

log = structlog.get_logger()

# Each of these costs far more than the bytes that ask for it, so a flood of them would hold up the other sessions.
MAX_GARBLED_PER_S = 500
MAX_RESETS_PER_S = 10


class Acceptor:
    def __init__(
        self,
        config: Config,
        pool: ConnectionPool,
        roster: Roster,
        clients: Clients,
        entry: OrderEntry,
        market_data: FixMarketData,
    ) -> None:
        self.on_message = entry.on_message  # called for every order, so it skips this class
        self._market_data = market_data
        self._garbled: defaultdict[str, RateLimit] = defaultdict(lambda: RateLimit(MAX_GARBLED_PER_S))
        self._resets: defaultdict[str, RateLimit] = defaultdict(lambda: RateLimit(MAX_RESETS_PER_S))
        self._reset_unasked: set[str] = set()  # the sessions that may yet confirm a reset of ours
        self._pool = pool
        self._resets_daily = config.venue.schedule == "us"
        self._sequencer = pool.sequencer
        self._comp_id = config.venue.comp_id.encode()
        self.roster = roster
        self._clients = clients
        self.sessions = {
            name: self._make_session(roster.entries[name], clients.by_name[name]) for name in roster.entries
        }
        self._admission = Admission(config, roster, clients.by_name, self.sessions, pool.clock)
        self._turning_away = TurningAway(pool, self._comp_id, clients.by_name)

    def _make_session(self, entry: Entry, client: Client) -> Session:
        message_types = client.dialect.request_types | client.inquiry_types
        return Session(entry.name, self._comp_id, entry.sender.encode(), client.outbox, self, message_types)

    def _settings(self, session: Session) -> SessionConfig:
        return self.roster.entries[session.name].settings

    def add(self, settings: SessionConfig) -> Session:
        """For an operator. Raises NotAddedError, or ValueError for a setting that will not do."""
        entry = self.roster.for_operator(settings)
        try:
            self._admission.password_of(settings)
        except ConfigError as error:
            raise ValueError(str(error)) from None
        self._sequencer.commit()
        session = self._enrol(entry)
        if settings.appointments:
            roots = self._sequencer.engine.context.appointments.get(entry.member, set()).union(settings.appointments)
            self._sequencer.submit(Appoint(entry.member, sorted(roots)))
        return session

    def _take_in(self, entry: Entry, logon: Message) -> Session:
        session = self._enrol(entry)
        if logon.integer(34) > 1:  # its numbers are another venue's, and asking for 1 onwards would bring old orders
            session.state.day = RESET_ORDERED
        return session

    def _enrol(self, entry: Entry) -> Session:
        self.roster.enter(entry)
        session = self.sessions[entry.name] = self._make_session(entry, self._clients.add(entry))
        for command in entry.commands():
            self._sequencer.submit(command)
        log.info("session added", session=entry.name, by=entry.origin)
        return session

    def stop_accepting(self) -> None:
        self._admission.close()

    def connect(self) -> Connection:
        return Connection(self._pool, self._greet)

    def _greet(self, connection: Connection, logon: Message) -> None:
        longest_ns = self._pool.config.logon_timeout_s * SECOND_NS
        wait_ns = self._admission.wait_ns(connection, logon, longest_ns)
        if wait_ns > longest_ns:
            self._turn_away(connection, logon, LogonRefusedError("too_many_failures", "too many failed logons; wait"))
        elif wait_ns:
            connection.postpone(logon, wait_ns, self._judge)
        else:
            self._judge(connection, logon)

    def _judge(self, connection: Connection, logon: Message) -> None:
        try:
            entry = self._admission.admit(connection, logon)
        except LogonRefusedError as refusal:
            self._turn_away(connection, logon, refusal)
            return
        session = self.sessions.get(entry.name) or self._take_in(entry, logon)
        session.answer_to(logon.raw(56))
        connection.adopt(session, logon)
        session.received += 1
        if logon.is_yes(141) or entry.settings.reset_on_logon or self._is_due_a_reset(session):
            self._log_on_afresh(session, connection, logon)
        else:
            self._log_on(session, connection, logon)
        if session.is_connected() and not session.outbox.muted:  # a reset that a fault has hidden is still due
            session.state.day = self._sequencer.engine.context.day
            dictionary = session.outbox.dictionary
            ignored = ignored_tags(logon, dictionary)[:20]
            details = {"ignored_tags": ignored} if ignored else {}
            version = dictionary.version.decode()
            log.info("logged on", session=session.name, version=version, peer=connection.peer, **details)

    def _is_due_a_reset(self, session: Session) -> bool:
        """The day's end and an operator reset the numbers only at the next Logon, whose answer can say so."""
        day = session.state.day
        return day == RESET_ORDERED or (self._resets_daily and 0 < day < self._sequencer.engine.context.day)

    def reset(self, session: Session) -> None:
        self._dismiss(session, "reset by an operator")
        session.state.day = RESET_ORDERED
        session.outbox.touch()

    def _turn_away(self, connection: Connection, logon: Message, refusal: LogonRefusedError) -> None:
        entry = self.roster.find(logon.text(49), logon.text(56))
        name = "" if entry is None else entry.name
        self._turning_away.refuse(connection, logon, name, refusal.reason, str(refusal))

    def _log_on(self, session: Session, connection: Connection, logon: Message) -> None:
        state, outbox = session.state, session.outbox
        next_expected = logon.integer(789) if logon.raw(789) else state.next_out
        if logon.integer(34) < state.next_in:
            text = too_low(state.next_in, logon.integer(34)) + "; go on from there, or send ResetSeqNumFlag(141)=Y"
            self._refuse_numbers(session, connection, logon, "sequence_too_low", text)
        elif not 1 <= next_expected <= state.next_out:
            text = f"NextExpectedMsgSeqNum(789) is {logon.text(789)[:20]}, but our next message is {state.next_out}"
            self._refuse_numbers(session, connection, logon, "next_expected", text)
        else:
            missed = next_expected < state.next_out
            self._take_up(session, connection, logon)
            self._answer(session, logon, reset=False)
            if missed:
                outbox.resend(next_expected, state.next_out - 1)
            session.logged_on(logon)

    def _take_up(self, session: Session, connection: Connection | None, logon: Message) -> None:
        """Write from here on in the Logon's version, and with its routing."""
        session.outbox.speak(self._admission.dictionary_of(logon).version)
        session.outbox.route = reverse_route(logon)
        if connection is not None:
            session.outbox.attach(connection)

    def _refuse_numbers(self, session: Session, connection: Connection, logon: Message, reason: str, text: str) -> None:
        if self._turning_away.note_bad_numbers(connection, logon, session, reason, text):
            self._take_up(session, connection, logon)
            session.say_goodbye(text)
            session.outbox.detach()
        else:
            connection.hang_up()

    def _log_on_afresh(self, session: Session, connection: Connection | None, logon: Message) -> None:
        """Reports that were waiting for the client have lost their numbers, so they go out under new ones."""
        outbox = session.outbox
        self._sequencer.commit()
        waiting = self._waiting_reports(session)
        outbox.reset()
        self._take_up(session, connection, logon)
        self._answer(session, logon, reset=True)
        self._count_first_logon(session, logon)
        for report in waiting:
            outbox.begin(report.msg_type, report.route).write(report.body_in(outbox.dictionary))
            outbox.end()
        # Last, because any command fires the timers that are due, and their reports must follow the Logon.
        self._sequencer.submit(ForgetHistory(session.name))

    def _count_first_logon(self, session: Session, logon: Message) -> None:
        (self._reset_unasked.discard if logon.is_yes(141) else self._reset_unasked.add)(session.name)
        if logon.is_yes(141) or logon.integer(34) == 1 or self._settings(session).reset_on_logon:
            session.logged_on(logon)
            return
        # The client could not know of this reset. Its number is no gap: asking for 1 onwards would bring old orders.
        session.state.next_in = logon.integer(34)
        session.logged_on(logon)
        session.state.next_in = 1

    def _waiting_reports(self, session: Session) -> list[StoredMessage]:
        state = session.state
        if not state.waiting_from:
            return []
        stored = stored_messages(state.history, state.key, self._read_if_kept, state.waiting_from, state.next_out)
        return [message for message in stored if message.msg_type not in session.outbox.never_resent]

    def _read_if_kept(self, position: int, key: str) -> bytes:
        """A reset is a client's last way back in, so it works even if old segments have been archived."""
        try:
            return self._pool.read_sent(position, key)
        except (JournalError, OSError) as error:
            self._pool.refusals.note("report", "unreadable", key, f"reports that were waiting are lost: {error}")
            return b""

    def _answer(self, session: Session, logon: Message, reset: bool) -> None:
        next_in, dictionary = session.state.next_in, session.outbox.dictionary
        body = session.outbox.begin(b"A")
        put_int(body, b"98=", 0)
        put_int(body, b"108=", logon.integer(108))
        if reset:
            put(body, b"141=", b"Y")
        if logon.raw(789) and not dictionary.is_42:
            put_int(body, b"789=", next_in + (logon.integer(34) == next_in))
        if dictionary.is_fixt:
            put(body, b"1137=", dictionary.appl_ver_id)
        session.outbox.end()

    def on_logon_again(self, session: Session, logon: Message) -> None:
        try:
            self._admission.check_form(logon)
        except LogonRefusedError as refusal:
            session.drop(refusal.reason, str(refusal))
            return
        if session.name in self._reset_unasked and logon.integer(34) == 1 and session.state.next_in <= 2:
            self._reset_unasked.remove(session.name)  # this confirms our reset; answering it would go on for ever
            session.state.next_in = 1
            session.logged_on(logon)
        elif self._resets[session.name].spend(1, self._pool.clock.monotonic_ns):
            log.info("sequence numbers reset", session=session.name)
            self._log_on_afresh(session, None, logon)
        else:
            session.drop("too_many_resets", f"more than {MAX_RESETS_PER_S} resetting Logons came in a second")

    def on_refusal(self, session: Session, reason: str, text: str) -> None:
        self._pool.refusals.note("message", reason, session.name, text)
        if reason == "garbled" and not self._garbled[session.name].spend(1, self._pool.clock.monotonic_ns):
            session.drop("too_much_garbage", f"more than {MAX_GARBLED_PER_S} garbled messages came in a second: {text}")

    def on_peer_reject(self, session: Session, message: Message) -> None:
        text = f"the client rejected our message {quoted(message.raw(45))}: {quoted(message.raw(58))}"
        self._pool.refusals.note("report", "rejected_by_client", session.name, text)

    def on_logout(self, session: Session, why: str) -> None:
        log.info("logged out", session=session.name, why=why)
        if why == PEER_LOGGED_OUT:
            self._turning_away.note_logout(session)
        self._market_data.forget(session.name)
        self._reset_unasked.discard(session.name)
        self._garbled.pop(session.name, None)
        self._resets.pop(session.name, None)
        owner = self._sequencer.engine.orders.owners.get(session.name)
        commands: list[Command] = [PullQuotes(session.name)] if owner is not None and owner.quotes else []
        if self._settings(session).cancel_on_disconnect:
            commands.append(self._settings(session).on_disconnect(session.name))
        if len(commands) > 1 and not self._sequencer.engine.context.holding:  # no order trades as the quotes go
            commands = [HoldMarkets(True), *commands, HoldMarkets(False)]
        for command in commands:
            self._sequencer.submit(command)

    def end_day(self) -> None:
        for session in self.sessions.values():
            self._dismiss(session, "end of the trading day")

    def _dismiss(self, session: Session, why: str) -> None:
        if session.is_connected():
            session.say_goodbye(f"{why}; sequence numbers start again at the next Logon")
            session.disconnect(why)
