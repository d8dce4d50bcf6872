"""The [feed], [sip] and [[away]] tables. Each ValueError starts with the key at fault."""

import ipaddress
import os
import re
from collections.abc import Callable, Sequence
from typing import Literal

from msgspec import Struct

from openbell.engine.vocabulary.terms import ROUND_LOT, Feed
from openbell.marketdata.net import parse_address, parse_feed_address

GAP_PORT_OFFSET = 100
SERVER_PORT_STEP = 200  # from one feed's recovery servers to the next feed's


def check_address(key: str, text: str, parse: Callable[[str], tuple[str, int]] = parse_feed_address) -> None:
    try:
        parse(text)
    except ValueError as error:
        raise ValueError(f"{key}: {error}") from None


def _check_optional(table: Struct, *keys: str) -> None:
    for key in keys:
        if getattr(table, key):
            check_address(key, getattr(table, key))


def check_range(key: str, value: int, low: int, high: int) -> None:
    if not low <= value <= high:
        raise ValueError(f"{key}: {value} is not between {low} and {high}")


def check_text(key: str, text: str, pattern: str, wanted: str) -> None:
    if not re.fullmatch(pattern, text):
        raise ValueError(f"{key}: {text[:40]!r} is not {wanted}")


def _check_participants(table: Struct, *keys: str) -> None:
    for key in keys:
        check_text(key, getattr(table, key), "[A-Z]?", "a participant ID, which is one capital letter")


def _check_interface(text: str) -> None:
    try:
        ipaddress.IPv4Address(text)
    except ValueError:
        raise ValueError(f"interface: {text[:40]!r} is not an interface's IPv4 address, such as 127.0.0.1") from None


def _gap_address(gap_channel: str, feed_address: str) -> str:
    host, port = parse_address(feed_address)
    return gap_channel or f"{host}:{port + GAP_PORT_OFFSET}"


def is_multicast(address: str) -> bool:
    try:
        return ipaddress.ip_address(parse_address(address)[0]).is_multicast
    except ValueError:
        return False  # a host name


def key_of(feed: Feed, key: str) -> str:
    """The name that a recovery key of the equities feed has for any feed."""
    return key if feed is Feed.EQUITIES else f"{feed.name.lower()}_{key}"


class RecoveryLogin(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The login to gap and spin servers. Ours take any login until `password_env` is given."""

    session_sub_id: str = "0001"
    username: str = "OPEN"
    password_env: str = ""

    def __post_init__(self) -> None:
        for key in ("session_sub_id", "username"):
            check_text(key, getattr(self, key), "[!-~]{1,4}", "one to four ASCII characters")

    def password(self) -> str:
        """Raises OSError if the environment does not hold a usable one."""
        password = os.environ.get(self.password_env, "") if self.password_env else ""
        if self.password_env and not re.fullmatch("[!-~]{1,10}", password):
            raise OSError(f"password_env: set {self.password_env} to a password of one to ten ASCII characters")
        return password


class FeedConfig(RecoveryLogin, frozen=True, kw_only=True, forbid_unknown_fields=True):
    equities: str = "239.192.0.1:30001"
    options: str = "239.192.0.2:30002"
    complex: str = "239.192.0.3:30003"
    equities_b: str = ""
    options_b: str = ""
    complex_b: str = ""
    interface: str = "127.0.0.1"
    ttl: int = 0
    mtu: int = 1500
    unit: int = 1
    max_mbps: int = 200
    daily_reset: bool = False
    auction_prices: bool = True
    repeat_auction_updates: bool = False
    exclusive_logins: bool = False
    gap_listen: str = ""
    gap_channel: str = ""
    spin_listen: str = ""
    options_gap_listen: str = ""
    options_gap_channel: str = ""
    options_spin_listen: str = ""
    complex_gap_listen: str = ""
    complex_gap_channel: str = ""
    complex_spin_listen: str = ""

    def __post_init__(self) -> None:
        super().__post_init__()
        for feed in Feed:
            check_address(feed.name.lower(), self.address(feed))
        _check_interface(self.interface)
        check_range("ttl", self.ttl, 0, 255)
        check_range("mtu", self.mtu, 576, 9000)
        check_range("unit", self.unit, 1, 255)
        check_range("max_mbps", self.max_mbps, 1, 100_000)
        for feed in Feed:
            self._check_recovery(feed)
            self._check_b_line(feed)

    def _check_b_line(self, feed: Feed) -> None:
        name, address = feed.name.lower(), self.b_address(feed)
        if address:
            check_address(f"{name}_b", address)
            replays = self.gap_address(feed) if self.server_address(feed, "gap_listen") else ""
            for other, what in ((self.address(feed), name), (replays, "its gap channel")):
                if other and parse_address(other) == parse_address(address):
                    raise ValueError(f"{name}_b: the B line needs an address of its own, not that of {what}")

    def _check_recovery(self, feed: Feed) -> None:
        for key in ("gap_listen", "spin_listen"):
            if self.given(feed, key):
                check_address(key_of(feed, key), self.given(feed, key), parse_address)
        channel, key = self.given(feed, "gap_channel"), key_of(feed, "gap_channel")
        if channel or self.server_address(feed, "gap_listen"):
            check_address(key, self.gap_address(feed))
            if channel == self.address(feed):
                raise ValueError(f"{key}: replays need an address of their own, not that of {feed.name.lower()}")

    def address(self, feed: Feed) -> str:
        return (self.equities, self.options, self.complex)[feed]

    def b_address(self, feed: Feed) -> str:
        return (self.equities_b, self.options_b, self.complex_b)[feed]

    def unit_of(self, feed: Feed) -> int:
        """The feeds differ in unit, so that they can share an address."""
        return (self.unit - 1 + feed) % 255 + 1

    def given(self, feed: Feed, key: str) -> str:
        return str(getattr(self, key_of(feed, key)))

    def gap_address(self, feed: Feed = Feed.EQUITIES) -> str:
        return _gap_address(self.given(feed, "gap_channel"), self.address(feed))

    def server_address(self, feed: Feed, key: str) -> str:
        """Where a feed's `gap_listen` or `spin_listen` is: as given, or some ports above that of equities."""
        base = self.given(Feed.EQUITIES, key)
        if self.given(feed, key) or not base:
            return self.given(feed, key)
        host, _, port = base.strip().rpartition(":")
        derived = int(port) and int(port) + feed * self._port_step()
        return f"{host}:{derived}" if derived <= 65535 else ""

    def has_servers(self, feed: Feed) -> bool:
        return any(self.server_address(feed, key) for key in ("gap_listen", "spin_listen"))

    def demo_servers(self, feed: Feed) -> dict[str, str]:
        """Where the demo runs the servers of a group that stays on this machine: at the TCP ports like its UDP ones."""
        port = parse_address(self.address(feed))[1]
        if not is_multicast(self.address(feed)) or self.interface != "127.0.0.1" or port + GAP_PORT_OFFSET > 65535:
            return {}
        return {"gap_listen": f"127.0.0.1:{port + GAP_PORT_OFFSET}", "spin_listen": f"127.0.0.1:{port}"}

    def _port_step(self) -> int:
        ports = [parse_address(text)[1] for text in (self.gap_listen, self.spin_listen) if text]
        collides = max(ports) - min(ports) in (SERVER_PORT_STEP, 2 * SERVER_PORT_STEP)
        return SERVER_PORT_STEP + 1 if collides else SERVER_PORT_STEP


class Channel(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """One numbered stream of messages, and optionally a second copy of it."""

    a: str = ""
    b: str = ""

    def __post_init__(self) -> None:
        _check_lines(self)


class DirectConfig(RecoveryLogin, frozen=True, kw_only=True, forbid_unknown_fields=True):
    protocol: Literal["pitch", "itch"] = "pitch"
    a: str = ""
    b: str = ""
    interface: str = "127.0.0.1"
    odd_lots: Literal["ignore", "one-price", "across-prices"] = "one-price"
    round_lot: int = ROUND_LOT
    max_gap_ms: int = 20
    max_latency_ms: int = 1000  # zero turns the check off
    max_silence_ms: int = 3000  # likewise
    gap_server: str = ""
    gap_channel: str = ""
    spin_server: str = ""

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_lines(self)
        _check_interface(self.interface)
        _check_optional(self, "gap_server", "gap_channel", "spin_server")
        check_range("round_lot", self.round_lot, 1, 10_000)
        for key in ("max_gap_ms", "max_latency_ms", "max_silence_ms"):
            check_range(key, getattr(self, key), 0, 3_600_000)
        for key in ("gap_channel", "spin_server"):
            if self.protocol == "itch" and getattr(self, key):
                raise ValueError(f"{key}: only PITCH has one; an ITCH feed recovers through gap_server alone")
        if self.protocol == "pitch" and self.gap_server:
            check_address("gap_channel", self.gap_address())

    def gap_address(self) -> str:
        return _gap_address(self.gap_channel, self.a)


def _check_lines(table: Channel | DirectConfig) -> None:
    if not table.a:
        raise ValueError('a: give the address of the A line, such as "239.192.1.1:31001"')
    _check_optional(table, "a", "b")
    if table.a == table.b:
        raise ValueError("b: it is the same address as a; leave it out if there is one line")


class AwayVenue(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """`sip_id` is the venue's participant ID on CQS and UQDF, where Nasdaq's T and Q both serve."""

    name: str = ""
    sip_id: str = ""
    opra_id: str = ""
    direct: DirectConfig | None = None

    def __post_init__(self) -> None:
        check_text("name", self.name, "[A-Za-z0-9_.-]{1,32}", "1 to 32 letters, digits, dots, dashes or underscores")
        _check_participants(self, "sip_id", "opra_id")


class SipConfig(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    cqs: tuple[Channel, ...] = ()
    uqdf: tuple[Channel, ...] = ()
    opra: tuple[Channel, ...] = ()
    interface: str = "127.0.0.1"
    own_id: str = ""
    own_opra_id: str = ""
    shares_per_size: int = 1  # 100 for data from before November 2025, whose sizes are round lots
    max_gap_ms: int = 20
    max_silence_ms: int = 30_000  # three missed heartbeats; zero turns the check off
    max_quote_delay_ms: int = 1000  # from a venue to the SIP, past which it is slow; likewise
    max_venue_silence_ms: int = 0  # while the others quote, past which it counts as slow; likewise

    def __post_init__(self) -> None:
        _check_interface(self.interface)
        _check_participants(self, "own_id", "own_opra_id")
        check_range("shares_per_size", self.shares_per_size, 1, 10_000)
        for key in ("max_gap_ms", "max_silence_ms", "max_quote_delay_ms", "max_venue_silence_ms"):
            check_range(key, getattr(self, key), 0, 3_600_000)


def check_venues(venues: Sequence[AwayVenue], sip: SipConfig) -> None:
    """The checks that span tables: no name or participant ID stands for two venues."""
    for key, values in (
        ("name", [venue.name for venue in venues]),
        ("sip_id", [tape_id(text) for text in (sip.own_id, *(venue.sip_id for venue in venues))]),
        ("opra_id", [sip.own_opra_id, *(venue.opra_id for venue in venues)]),
    ):
        for value in values:
            if value and values.count(value) > 1:
                raise ValueError(f"away.{key}: {value!r} is given to two venues, or to one and to ourselves")


def tape_id(participant: str) -> str:
    """Nasdaq is Q on UQDF and T on CQS. Every other venue has one letter on both."""
    return "T" if participant == "Q" else participant
