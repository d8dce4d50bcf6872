"""The configuration's tables and their defaults. Each ValueError starts with the key at fault."""

import ipaddress
import os
import re
import ssl
from collections import Counter, UserString, defaultdict
from datetime import datetime
from pathlib import Path
from typing import Any, Literal

from msgspec import field
from msgspec.structs import force_setattr, replace

from openbell.clock import to_ns
from openbell.config.file import ConfigError, read_config, read_text
from openbell.config.instruments import MARKS, Instrument, read_instruments
from openbell.config.options import TICKER, HoursConfig, OptionClassConfig, Table
from openbell.config.units import UnitConfig, for_unit
from openbell.engine.vocabulary import osi
from openbell.engine.vocabulary.commands import SetRiskLimits
from openbell.engine.vocabulary.prices import DOLLAR
from openbell.marketdata.config import (
    AwayVenue,
    FeedConfig,
    SipConfig,
    check_address,
    check_range,
    check_text,
    check_venues,
)
from openbell.marketdata.net import parse_address

__all__ = ["Config", "ConfigError", "load_config"]


def _check_name(key: str, text: str) -> None:
    check_text(key, text, "[!-~]{1,32}", "1 to 32 ASCII characters with no spaces")


def _password(variable: str, key: str = "password_env") -> bytes:
    if variable and not re.fullmatch(r"[^\x01]+", os.environ.get(variable, "")):
        raise ConfigError(f"{key}: the environment variable {variable} is not set, or is empty")
    return os.fsencode(os.environ[variable]) if variable else b""


def _user_credentials(path: Path) -> UserString:
    """nats-py takes a UserString as the file's text, and would take a str as its path."""
    text = read_text(path)
    if not re.search(r"BEGIN NATS USER JWT-+\n\S+\n.*BEGIN USER NKEY SEED-+\nSU[A-Z2-7]{56}\n", text, re.DOTALL):
        raise ConfigError(f"journal.credentials_file: {path} is not a NATS user's .creds file")
    return UserString(text)


class VenueConfig(Table, frozen=True, kw_only=True):
    comp_id: str = "OPENBELL"
    data_dir: str = "data"
    schedule: Literal["always-open", "us", "manual"] = "always-open"
    clock: Literal["system", "manual"] = "system"
    start_time: datetime | None = None
    instruments: str = ""
    quoting_percent: float = 60.0
    allow_unauthenticated: bool = False
    unit: str = ""

    def __post_init__(self) -> None:
        _check_name("comp_id", self.comp_id)
        check_text("data_dir", self.data_dir, r"[^\x00]+", "a path")
        if not 60 <= self.quoting_percent <= 100:
            raise ValueError(f"quoting_percent: {self.quoting_percent} is not between 60 and 100")
        if self.start_time is not None:
            try:
                to_ns(self.start_time)
            except ValueError as error:
                raise ValueError(f"start_time: {error}") from None


class JournalConfig(Table, frozen=True, kw_only=True):
    sync: Literal["disk", "os"] = "disk"
    snapshot_every: int = 1_000_000
    url: tuple[str, ...] | str = ""  # the keys from here on are for a journal on NATS JetStream
    stream: str = "OPENBELL"
    replicas: int = 3
    lease_ms: int = 1500
    patience_ms: int = 15_000  # longer than NATS takes to replace a dead node as a stream's leader
    trim: bool = False
    user: str = ""
    password_env: str = ""
    token_env: str = ""
    credentials_file: str = ""
    tls_ca: str = ""
    tls_cert: str = ""
    tls_key: str = ""

    def __post_init__(self) -> None:
        check_range("snapshot_every", self.snapshot_every, 1, 10**12)
        for url in self.urls():
            # Not quoted, as it may hold a password.
            match = re.fullmatch(r"(?:nats|tls)://(?:[\w.-]+|\[[0-9a-fA-F:]+\])(?::(\d{1,5}))?", url)
            if match is None or not 0 < int(match[1] or 1) <= 65535:
                raise ValueError("url: each must be nats://HOST:PORT or tls://HOST:PORT, with no credentials in it")
        check_text("stream", self.stream, "[A-Za-z0-9_-]{1,64}", "1 to 64 letters, digits, dashes or underscores")
        check_range("replicas", self.replicas, 1, 5)
        check_range("lease_ms", self.lease_ms, 500, 60_000)
        check_range("patience_ms", self.patience_ms, self.lease_ms, 600_000)
        if bool(self.user) != bool(self.password_env):
            raise ValueError("user: goes with password_env, so give both or neither")
        if self.tls_key and not self.tls_cert:
            raise ValueError("tls_cert: is needed with tls_key")

    def urls(self) -> list[str]:
        return (self.url if isinstance(self.url, str) else ",".join(self.url)).replace(",", " ").split()

    def credentials(self) -> dict[str, Any]:
        """As nats-py takes them."""
        given = {
            "user": self.user,
            "password": os.fsdecode(_password(self.password_env, "journal.password_env")),
            "token": os.fsdecode(_password(self.token_env, "journal.token_env")),
            "user_credentials": self.credentials_file and _user_credentials(Path(self.credentials_file)),
        }
        return {key: value for key, value in given.items() if value}

    def tls_context(self) -> ssl.SSLContext | None:
        if not (self.tls_ca or self.tls_cert):
            return None
        key = "tls_ca"
        try:
            context = ssl.create_default_context(cafile=self.tls_ca or None)
            if self.tls_cert:
                key = "tls_cert"
                context.load_cert_chain(self.tls_cert, self.tls_key or None, password="")
        except OSError as error:
            text = f"cannot load {getattr(self, key)} ({error.strerror}); it must be PEM, with any key unencrypted"
            raise ConfigError(f"journal.{key}: {text}") from None
        return context


class ListenerConfig(Table, frozen=True, kw_only=True):
    listen: str = ""
    tls_cert: str = ""
    tls_key: str = ""
    tls_client_ca: str = ""

    def __post_init__(self) -> None:
        check_address("listen", self.listen, parse_address)
        if (self.tls_key or self.tls_client_ca) and not self.tls_cert:
            raise ValueError("tls_cert: is needed with tls_key and tls_client_ca")


class FixConfig(ListenerConfig, frozen=True, kw_only=True):
    listen: str = "127.0.0.1:9878"
    max_connections: int = 2048
    busy_poll_us: int = 1_000
    timestamp_digits: Literal[0, 3, 6, 9] = 3
    logon_timeout_s: int = 10
    max_message_bytes: int = 256 << 10
    max_unsent_bytes: int = 32 << 20

    def __post_init__(self) -> None:
        super().__post_init__()
        check_range("busy_poll_us", self.busy_poll_us, 0, 1_000_000)
        check_range("max_connections", self.max_connections, 1, 1_000_000)
        check_range("logon_timeout_s", self.logon_timeout_s, 1, 3600)
        check_range("max_message_bytes", self.max_message_bytes, 1 << 10, 16 << 20)
        check_range("max_unsent_bytes", self.max_unsent_bytes, 256 << 10, 1 << 40)


class HttpConfig(ListenerConfig, frozen=True, kw_only=True):
    listen: str = "127.0.0.1:8080"


class SessionConfig(Table, frozen=True, kw_only=True):
    comp_id: str = ""
    firm: str = ""
    member: str = ""
    reset_on_logon: bool = False
    cancel_on_disconnect: bool = False
    min_qty_each: bool = False
    max_replaces: int = 0
    max_messages_per_s: int = 0
    appointments: tuple[str, ...] = ()
    drop_copy_of: tuple[str, ...] = ()
    allow_from: tuple[str, ...] = ()
    certificate_name: str = ""
    password_env: str = ""

    def __post_init__(self) -> None:
        force_setattr(self, "firm", self.firm or self.comp_id)
        force_setattr(self, "member", self.member or self.firm)
        for key in ("comp_id", "firm", "member"):
            _check_name(key, getattr(self, key))
        force_setattr(self, "appointments", tuple(root.strip().upper() for root in self.appointments))
        for network in self.allow_from:
            try:
                ipaddress.ip_network(network, strict=False)
            except ValueError:
                raise ValueError(
                    f"allow_from: {network[:60]!r} is not an address, or a network such as 10.1.0.0/16"
                ) from None
        check_range("max_messages_per_s", self.max_messages_per_s, 0, 10**7)
        check_range("max_replaces", self.max_replaces, 0, 10**9)

    def password(self) -> bytes:
        return _password(self.password_env)


class FirmConfig(Table, frozen=True, kw_only=True):
    """Zero is no limit."""

    name: str = ""
    max_order_quantity: int = 0
    max_order_notional: int = 0  # dollars
    price_collar_percent: float = 0
    max_open_orders: int = 0

    def __post_init__(self) -> None:
        for key in ("max_order_quantity", "max_order_notional", "max_open_orders"):
            check_range(key, getattr(self, key), 0, 10**13)
        if self.price_collar_percent and not 0.01 <= self.price_collar_percent <= 1000:
            raise ValueError(f"price_collar_percent: {self.price_collar_percent} is not between 0.01 and 1000")

    def limits(self) -> SetRiskLimits:
        notional, collar_bps = self.max_order_notional * DOLLAR, round(self.price_collar_percent * 100)
        return SetRiskLimits(self.name, self.max_order_quantity, notional, collar_bps, self.max_open_orders)


class EquityConfig(Table, frozen=True, kw_only=True):
    symbol: str = ""
    market_maker_peg_percent: float = 8.0

    def __post_init__(self) -> None:
        force_setattr(self, "symbol", self.symbol.strip().upper())
        check_text("symbol", self.symbol, TICKER, "a ticker of 1 to 8 characters, such as BRK.B")
        if not 0.01 <= self.market_maker_peg_percent <= 50:
            raise ValueError(f"market_maker_peg_percent: {self.market_maker_peg_percent} is not between 0.01 and 50")


class RouteConfig(Table, frozen=True, kw_only=True):
    connect: str = ""
    sender_comp_id: str = ""
    target_comp_id: str = ""
    version: Literal["FIX.4.2", "FIX.4.4"] = "FIX.4.2"
    heartbeat_s: int = 30
    reset_on_logon: bool = False
    password_env: str = ""

    def __post_init__(self) -> None:
        check_address("connect", self.connect, parse_address)
        _check_name("target_comp_id", self.target_comp_id)
        if self.sender_comp_id:
            _check_name("sender_comp_id", self.sender_comp_id)
        check_range("heartbeat_s", self.heartbeat_s, 1, 3600)

    def password(self) -> bytes:
        return _password(self.password_env)


class AwayConfig(AwayVenue, frozen=True, kw_only=True, forbid_unknown_fields=True):
    route: RouteConfig | None = None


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


def load_config(path: Path | None, unit: str = "") -> Config:
    """Read a configuration file, or with None the default venue's, as `unit` runs it. Raises ConfigError."""
    config = read_config(path, Config)
    try:
        if config.venue.instruments:
            config = _with_instruments(config, read_instruments(Path(config.venue.instruments)))
        roots = {option_class.root for option_class in config.option_class}
        for index, session in enumerate(config.session):
            for root in set(session.appointments) - roots:
                raise ValueError(f"session[{index}].appointments: {root[:40]!r} is not an option class")
        return for_unit(config, unit or config.venue.unit)
    except ValueError as error:
        raise ConfigError(f"{path or 'the default configuration'}: {error}") from None


def _with_instruments(config: Config, instruments: list[Instrument]) -> Config:
    """The file's listings join the configuration's. A class that only the file names has the default rules."""
    stocks = {equity.symbol: equity for equity in config.equity}
    classes = {option_class.root: option_class for option_class in config.option_class}
    by_root: dict[str, list[Instrument]] = defaultdict(list)
    for instrument in instruments:
        if osi.is_series(instrument.symbol):
            by_root[osi.root_of(instrument.symbol)].append(instrument)
        else:
            stocks.setdefault(instrument.symbol, EquityConfig(symbol=instrument.symbol))
    for root, series in by_root.items():
        underlyings = {row.underlying for row in series if row.underlying}
        known = classes.get(root) or OptionClassConfig(root=root, underlying=min(underlyings, default=""))
        if underlyings - {known.underlying}:
            both = " and ".join(sorted(underlyings | {known.underlying}))
            raise ValueError(f"venue.instruments: class {root} is given the underlyings {both}")
        marked = {mark: (*getattr(known, mark), *(row.symbol for row in series if mark in row.marks)) for mark in MARKS}
        classes[root] = replace(known, series=(*known.series, *(row.symbol for row in series)), **marked)
    return replace(config, equity=tuple(stocks.values()), option_class=tuple(classes.values()))
