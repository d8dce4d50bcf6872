"""Whether a Logon is taken."""

from openbell.config.file import ConfigError
from openbell.config.sessions import SessionConfig
from openbell.config.tables import Config
from openbell.gateway.acceptor.access import is_allowed, needs_passwords, same_secret
from openbell.gateway.acceptor.backoff import LogonBackoff
from openbell.gateway.acceptor.clients import Client
from openbell.gateway.acceptor.roster import Entry, NotAddedError, Roster, check_comp_id
from openbell.gateway.codec.dictionary import Dictionary
from openbell.gateway.codec.message import Message, quoted
from openbell.gateway.codec.standard import APPL_VER_ID_CHOICES, FIXT, VERSION_OF_APPL_VER_ID
from openbell.gateway.codec.validate_session import validate_session
from openbell.gateway.dialects.openbell.dictionaries import DICTIONARIES
from openbell.gateway.session.session import Session, clock_problem
from openbell.gateway.transport.connection import Connection
from openbell.wall_clock import WallClock

MAX_HEARTBEAT_S = 86_400


class LogonRefusedError(Exception):
    def __init__(self, reason: str, text: str) -> None:
        super().__init__(text)
        self.reason = reason


class Admission:
    def __init__(
        self, config: Config, roster: Roster, clients: dict[str, Client], sessions: dict[str, Session], clock: WallClock
    ) -> None:
        self._roster = roster
        self._clients = clients
        self._sessions = sessions
        self._clock = clock
        self._comp_id = config.venue.comp_id.encode()
        self._takes_anyone = bool(config.venue.any_session)
        self._needs_passwords = needs_passwords(config)
        for session in config.session:
            session.password()  # one that is missing stops the start
        self._backoff = LogonBackoff()
        self._closed = False

    def close(self) -> None:
        self._closed = True

    def wait_ns(self, connection: Connection, logon: Message, longest_ns: int) -> int:
        """How long the Logon must wait, after failed ones, before it is judged."""
        return self._backoff.wait_ns((connection.host, logon.text(49)), self._clock.monotonic_ns, longest_ns)

    def dictionary_of(self, logon: Message) -> Dictionary:
        """The version that it asks for, in the dialect of the session that it names. A stranger gets our own."""
        version = logon.raw(8)
        if version not in (b"FIX.4.2", b"FIX.4.4", FIXT):
            text = f"BeginString(8) must be FIX.4.2, FIX.4.4 or FIXT.1.1, not {quoted(version)}"
            raise LogonRefusedError("begin_string", text)
        if logon.msg_type != b"A":
            raise LogonRefusedError("not_a_logon", f"the first message must be a Logon, not {quoted(logon.msg_type)}")
        if version == FIXT:
            version = VERSION_OF_APPL_VER_ID.get(logon.raw(1137), b"")
        if not version:
            given = f"not {quoted(logon.raw(1137))}" if logon.has(1137) else "and FIXT.1.1 requires it"
            raise LogonRefusedError("appl_ver_id", f"DefaultApplVerID(1137) must be {APPL_VER_ID_CHOICES}, {given}")
        client = self._clients.get(logon.text(49))
        return (DICTIONARIES if client is None else client.dialect.dictionaries)[version]

    def admit(self, connection: Connection, logon: Message) -> Entry:
        """Changes nothing, so that a stranger's failed logon cannot disturb the real session."""
        self.check_form(logon)
        try:
            entry = self._find_anyone(logon) if self._takes_anyone else self._find_known(logon)
        except NotAddedError as error:
            raise LogonRefusedError(error.reason, str(error)) from None
        if entry.origin != "logon":
            self._authenticate(entry.settings, connection, logon)
        if entry.name in self._sessions and self._sessions[entry.name].is_connected():
            raise LogonRefusedError("already_logged_on", f"{entry.name} is already logged on from another connection")
        if self._closed:
            raise LogonRefusedError("shutting_down", "the venue is shutting down")
        return entry

    def _find_known(self, logon: Message) -> Entry:
        entry = self._roster.find(logon.text(49), logon.text(56))
        if entry is not None and entry.origin == "logon":
            raise LogonRefusedError("unknown_session", f"{entry.name} came in by venue.any_session, which is off")
        if logon.raw(56) != self._comp_id:
            text = f"TargetCompID(56) must be {self._comp_id.decode()}, not {quoted(logon.raw(56))}"
            raise LogonRefusedError("comp_id", text)
        if entry is None:
            text = f"SenderCompID(49) {quoted(logon.raw(49))} is not one of this venue's sessions"
            raise LogonRefusedError("unknown_session", text)
        return entry

    def _find_anyone(self, logon: Message) -> Entry:
        check_comp_id("SenderCompID(49)", logon.raw(49))
        check_comp_id("TargetCompID(56)", logon.raw(56))
        sender, target = logon.text(49), logon.text(56)
        return self._roster.find(sender, target) or self._roster.for_stranger(sender, target)

    def password_of(self, config: SessionConfig) -> bytes:
        """Raises ConfigError. An added session outlasts the environment and the address that it was added under."""
        if self._needs_passwords and not config.password_env:
            raise ConfigError(f"password_env: fix.listen is beyond loopback, so {config.comp_id} needs one")
        return config.password()

    def _authenticate(self, config: SessionConfig, connection: Connection, logon: Message) -> None:
        if not is_allowed(config, connection.host):
            raise LogonRefusedError("address", f"{config.comp_id} may not log on from {connection.host}")
        if config.certificate_name and config.certificate_name not in connection.certificate_names():
            raise LogonRefusedError("certificate", f"the client certificate is not the one for {config.comp_id}")
        try:
            password, key = self.password_of(config), (connection.host, config.comp_id)
        except ConfigError as error:
            raise LogonRefusedError("password", str(error)) from None
        if password and not same_secret(password, logon.raw(554) or logon.raw(96)):
            self._backoff.failed(key, self._clock.monotonic_ns)
            is_raw = logon.has(96) and not logon.raw(554)
            raise LogonRefusedError(
                "password", "RawData(96) is wrong" if is_raw else "Password(554) is missing or wrong"
            )
        self._backoff.succeeded(key)

    def check_form(self, logon: Message) -> None:
        fault = validate_session(logon, self.dictionary_of(logon))
        if fault is not None:
            raise LogonRefusedError("invalid", fault.text)
        client = self._clients.get(logon.text(49))
        if client is not None and (problem := client.dialect.check_logon(logon)):
            raise LogonRefusedError("invalid", problem)
        if problem := clock_problem(logon, self._clock.now_ns):
            raise LogonRefusedError("sending_time", problem)
        if logon.raw(98) and logon.integer(98) != 0:
            raise LogonRefusedError("invalid", "EncryptMethod(98) must be 0")
        if not 0 <= logon.integer(108) <= MAX_HEARTBEAT_S:
            raise LogonRefusedError("invalid", f"HeartBtInt(108) must be from 0 to {MAX_HEARTBEAT_S}")
        if logon.integer(34) < 1:
            raise LogonRefusedError("invalid", "MsgSeqNum(34) starts at 1")
