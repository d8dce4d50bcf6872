"""The whole configuration, and the checks that span its tables."""

from collections import Counter
from pathlib import Path

from msgspec import field

from openbell.config.away import AwayConfig
from openbell.config.base import Table
from openbell.config.equities import EquityConfig
from openbell.config.journal import JournalConfig
from openbell.config.listeners import FixConfig, HttpConfig
from openbell.config.options import HoursConfig, OptionClassConfig
from openbell.config.scripts import ScriptConfig
from openbell.config.sessions import FirmConfig, SessionConfig
from openbell.config.units import UnitConfig
from openbell.config.venue import VenueConfig
from openbell.engine.scripts.plans import MAX_SCRIPTS
from openbell.marketdata.config import (
    FeedConfig,
    SipConfig,
    check_venues,
)


class Config(Table, frozen=True, kw_only=True):
    venue: VenueConfig = field(default_factory=VenueConfig)
    journal: JournalConfig = field(default_factory=JournalConfig)
    fix: FixConfig = field(default_factory=FixConfig)
    http: HttpConfig = field(default_factory=HttpConfig)
    feed: FeedConfig = field(default_factory=FeedConfig)
    sip: SipConfig = field(default_factory=SipConfig)
    session: tuple[SessionConfig, ...] = ()
    firm: tuple[FirmConfig, ...] = ()
    equity: tuple[EquityConfig, ...] = ()
    option_class: tuple[OptionClassConfig, ...] = ()
    hours: HoursConfig = field(default_factory=HoursConfig)
    away: tuple[AwayConfig, ...] = ()
    unit: tuple[UnitConfig, ...] = ()
    script: tuple[ScriptConfig, ...] = ()

    def __post_init__(self) -> None:
        for table, key in (
            ("session", "comp_id"),
            ("firm", "name"),
            ("equity", "symbol"),
            ("option_class", "root"),
            ("away", "name"),
        ):
            for value, count in Counter(getattr(entry, key) for entry in getattr(self, table)).items():
                if count > 1:
                    raise ValueError(f"{table}.{key}: {value} is given {count} times")
        for index, option_class in enumerate(self.option_class):
            try:
                self.hours.check_order(option_class.times())
            except ValueError as error:
                raise ValueError(f"option_class[{index}].{error}") from None
        check_venues(self.away, self.sip)
        self._check_sessions()
        if len(self.script) > MAX_SCRIPTS:
            raise ValueError(f"script: there are more than the limit of {MAX_SCRIPTS}")
        for index, script in enumerate(self.script):
            if script.when.session is not None and not self.may_trade(script.when.session):
                raise ValueError(f"script[{index}].when.session: {script.when.session!r} is not a session that trades")

    def may_trade(self, comp_id: str) -> bool:
        named = [session for session in self.session if session.comp_id == comp_id]
        return not named[0].drop_copy_of if named else bool(self.venue.any_session)

    def _check_sessions(self) -> None:
        trading = {session.comp_id for session in self.session if not session.drop_copy_of}
        for firm in {firm.name for firm in self.firm} - {session.firm for session in self.session}:
            raise ValueError(f"firm.name: {firm[:40]!r} is not the firm of any session")
        members: dict[str, str] = {}
        for session in self.session:
            for name in set(session.drop_copy_of) - trading:
                raise ValueError(f"session.drop_copy_of: {name[:40]!r} is not a session that trades")
            if session.certificate_name and not self.fix.tls_client_ca:
                raise ValueError("session.certificate_name: needs fix.tls_client_ca, which checks the certificate")
            if members.setdefault(session.firm, session.member) != session.member:
                raise ValueError(f"session.member: firm {session.firm} is given two different members")

    @property
    def data_dir(self) -> Path:
        return Path(self.venue.data_dir)
