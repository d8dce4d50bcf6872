"""Who a venue's sessions are: those configured, those that an operator added, and strangers that it took in.

A configured or added session is known by its SenderCompID alone, so no choice of TargetCompID gets past its password.
A stranger has a session for each pair of CompIDs, as its own engine does, and they share a firm.
"""

import re
from dataclasses import dataclass
from typing import Literal

import msgspec

from openbell.config.sessions import SessionConfig
from openbell.config.tables import Config
from openbell.engine.core import Engine
from openbell.engine.vocabulary.commands import AddSession, Command, ConfigureSession, SetQuoteRisk
from openbell.gateway.codec.message import quoted

DEFAULTS = SessionConfig(comp_id="DEFAULTS")
_COMP_ID = re.compile(rb"[!-~]{1,64}")


class NotAddedError(Exception):
    """`reason` is a word for the metrics."""

    def __init__(self, reason: str, text: str) -> None:
        super().__init__(text)
        self.reason = reason


@dataclass(frozen=True)
class Entry:
    name: str
    sender: str
    target: str  # a stranger's only
    firm: str
    member: str
    settings: SessionConfig
    origin: Literal["configuration", "operator", "logon"]

    def configure(self) -> ConfigureSession:
        return self.settings.rules(self.name, self.firm, self.member)

    def commands(self) -> list[Command]:
        settings = "" if self.origin == "logon" else msgspec.json.encode(self.settings).decode()
        quote_risk = self.settings.quote_risk.limits(self.name)
        commands = [AddSession(self.name, self.sender, self.target, settings), self.configure()]
        return commands if quote_risk == SetQuoteRisk(self.name) else [*commands, quote_risk]


def _stranger(name: str, sender: str, target: str) -> Entry:
    return Entry(name, sender, target, sender, sender, DEFAULTS, "logon")


def _operators(settings: SessionConfig, members: dict[str, str]) -> Entry:
    """A firm has one member."""
    name, firm = settings.comp_id, settings.firm
    return Entry(name, name, "", firm, members.get(firm, settings.member), settings, "operator")


def entries_of(config: Config, engine: Engine) -> dict[str, Entry]:
    """The configuration outranks what was added: a stranger whose name it has come to use is left out."""
    entries = {s.comp_id: Entry(s.comp_id, s.comp_id, "", s.firm, s.member, s, "configuration") for s in config.session}
    members = {session.firm: session.member for session in config.session}
    taken = {*entries, *members, *members.values()}
    for name, added in engine.additions.sessions.items():
        if added.settings and name not in entries:
            entries[name] = _operators(msgspec.json.decode(added.settings, type=SessionConfig), members)
        elif not added.settings and added.sender not in taken:
            entries[name] = _stranger(name, added.sender, added.target)
    return entries


def check_comp_id(label: str, comp_id: bytes) -> None:
    if not _COMP_ID.fullmatch(comp_id):
        raise NotAddedError(
            "comp_id", f"{label} must be 1 to 64 ASCII characters with no spaces, not {quoted(comp_id)}"
        )


class Roster:
    def __init__(self, config: Config, engine: Engine) -> None:
        self.entries = entries_of(config, engine)
        self._config = config
        self._owners = engine.orders.owners
        self._classes = engine.listings.classes
        self._strangers = {(e.sender, e.target): e for e in self.entries.values() if e.origin == "logon"}

    def added(self) -> int:
        return len(self.entries) - len(self._config.session)

    def find(self, sender: str, target: str) -> Entry | None:
        entry = self.entries.get(sender)
        is_known_by_sender = entry is not None and entry.origin != "logon"
        return entry if is_known_by_sender else self._strangers.get((sender, target))

    def enter(self, entry: Entry) -> None:
        self.entries[entry.name] = entry
        if entry.origin == "logon":
            self._strangers[entry.sender, entry.target] = entry

    def for_stranger(self, sender: str, target: str) -> Entry:
        """Changes nothing. Raises NotAddedError."""
        self._check_room()
        if sender in self.entries:
            return _stranger(f"{sender} at {target}", sender, target)
        if sender in self._owners:  # its password may be what was removed, and its reports are still kept
            text = f"{sender} was removed from this venue's sessions; an operator can add it again"
            raise NotAddedError("name_taken", text)
        if any(sender in (owner.firm, owner.member) for owner in self._owners.values()):
            text = f"SenderCompID(49) {sender} is the name of another session's firm or member; choose another"
            raise NotAddedError("name_taken", text)
        return _stranger(sender, sender, target)

    def for_operator(self, settings: SessionConfig) -> Entry:
        """Changes nothing. Raises NotAddedError, or ValueError for a setting that will not do."""
        if settings.comp_id in self.entries:
            raise NotAddedError("name_taken", f"{settings.comp_id} is already one of this venue's sessions")
        self._check_room()
        for name in {settings.firm, settings.member} & {sender for sender, _ in self._strangers}:
            raise NotAddedError("name_taken", f"{name} is the firm of a session that any_session took in")
        entry = _operators(settings, {known.firm: known.member for known in self.entries.values()})
        if settings.member not in (entry.member, settings.firm):
            raise ValueError(f"member: firm {entry.firm} belongs to {entry.member}")
        for name in settings.drop_copy_of:
            if name not in self.entries or self.entries[name].settings.drop_copy_of:
                raise ValueError(f"drop_copy_of: {name[:40]!r} is not a session that trades")
        for root in set(settings.appointments) - set(self._classes):
            raise ValueError(f"appointments: {root[:40]!r} is not an option class")
        if settings.certificate_name and not self._config.fix.tls_client_ca:
            raise ValueError("certificate_name: needs fix.tls_client_ca, which checks the certificate")
        return entry

    def _check_room(self) -> None:
        if self.added() >= (most := self._config.venue.max_added_sessions):
            text = f"this venue already has its limit of {most} added sessions (venue.max_added_sessions)"
            raise NotAddedError("too_many_sessions", text)
