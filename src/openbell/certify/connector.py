"""What a case is given: the client, from the moment that it is started or awaited."""

import math
import re
from collections.abc import Callable

from openbell.certify.command import Started
from openbell.certify.dialects import STANDARD, Dialect
from openbell.certify.line import Listener, number
from openbell.certify.orders import Blotter
from openbell.certify.session import LOGON, LOGOUT, REJECT, Peer, Session, describe, of_type
from openbell.certify.transcript import Transcript
from openbell.certify.verdicts import Absent, Doubtful, Failed
from openbell.certify.versions import SESSION_VERSIONS
from openbell.client.addresses import address_text, reachable

UNKNOWN_NUMBER_STEP = 10_000

Start = Callable[[str, str, int], Started]  # the case's id, and the host and port to connect to


class Connector:
    """Gets each case its session. With `start` the client is new each time; without, it is waited for."""

    def __init__(
        self,
        listener: Listener,
        start: Start | None,
        timeout_s: float,
        connect_timeout_s: float,
        say: Callable[[str], None],
        dialect: Dialect = STANDARD,
    ) -> None:
        self._say = say
        self.transcript = Transcript()
        self.blotter = Blotter(dialect)
        self.session: Session | None = None
        self.client = ""  # its FIX version and CompIDs
        self.second_try = False
        self._listener = listener
        self._start = start
        self._timeout_s = timeout_s
        self._connect_timeout_s = connect_timeout_s
        self._peers: dict[str, Peer] = {}
        self._started: Started | None = None
        self._case_id = ""

    def begin(self, case_id: str, second_try: bool) -> None:
        self._case_id, self.second_try = case_id, second_try
        self.transcript.restart()
        if self.session:
            self.session.warnings.clear()

    def say(self, text: str) -> None:
        """Progress, for a case that takes a while."""
        self._say(f"        {self._case_id}: {text}")

    def end(self, sound: bool) -> str:
        """Returns what the command printed. A client that is waited for keeps a sound session, to save it a logon."""
        try:
            if self._start or not sound or (self.session and self.session.logged_out):
                self.hang_up()
        finally:
            started, self._started = self._started, None
            output = started.stop() if started else ""
        return output

    def connect_again(self) -> Session:
        """A command is started again, since the client may be slow to reconnect, or may never do so."""
        self.end(sound=False)
        return self.connect()

    def hang_up(self) -> None:
        if self.session:
            if not self.session.line.closed:
                self.transcript.event("The venue disconnected.")
            self.session.close()
            self.blotter.remember(self.session)
        self.session = None

    def connect(self) -> Session:
        """A new connection, whose Logon is not answered yet."""
        self.hang_up()
        if self._start and not self._started:
            self._listener.drop_waiting()
            self.blotter.unfinished.clear()
            host, port = reachable(address_text(self._listener.host, self._listener.port))
            self._started = self._start(self._case_id, host, port)
        seconds = self._connect_timeout_s if self._start or self.client else math.inf
        try:
            line, logon = self._listener.first_message(self.transcript, seconds, self._gone)
        except Failed as error:
            raise Absent(str(error)) from None
        problem = ""
        if logon[35] != LOGON:
            problem = f"the client began with {describe(logon)} instead of a Logon"
        elif logon[8] not in SESSION_VERSIONS:
            problem = f"the client's BeginString, {logon[8]}, is none of {', '.join(SESSION_VERSIONS)}"
        elif missing := [str(tag) for tag in (49, 56, 108) if tag not in logon]:
            problem = f"the client's Logon has no tag {' or '.join(missing)}"
        if problem:
            line.close()
            raise Absent(problem)
        self.client = f"{logon[8]} {logon[49]} to {logon[56]}"
        peer = self._peers.setdefault(self.client, Peer())
        if logon.get(141) == "Y" or number(logon, 34) == 1:
            peer.next_out = 1
        elif number(logon, 789) > 0:
            peer.next_out = number(logon, 789)
        self.session = Session(line, logon, peer, self.transcript, self._timeout_s)
        return self.session

    def log_on(self, fresh: bool = False) -> Session:
        """A session in which both sides are in step."""
        session = self.session
        if session and not fresh and not session.line.closed and session.probe():
            session.mark()
            return session
        session = self.connect()
        session.answer_logon()
        if not session.probe() or session.recent(of_type(REJECT)):
            self.doubt_number(session)
            raise Failed(f"before the case began, in answer to a sound Logon and TestRequest, {session.what_came()}")
        session.mark()
        return session

    def doubt_number(self, session: Session) -> None:
        """A client that keeps its numbers from before this run expects one that the venue can only learn or exceed."""
        if number(session.logon, 34) > 1 and (session.logged_out or session.line.closed):
            text = " ".join(logout.get(58, "") for logout in session.recent(of_type(LOGOUT)))
            named = max(map(int, re.findall(r"\b[0-9]{1,9}\b", text)), default=0)
            sent = session.peer.next_out
            session.peer.next_out = max(named, sent) if named > 1 else sent + UNKNOWN_NUMBER_STEP
            raise Doubtful(f"in answer to the Logon, {session.what_came()}")

    def _gone(self) -> str:
        return self._started.gone() if self._started else ""
