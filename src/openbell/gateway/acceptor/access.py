"""Who may connect: TLS, addresses, and a brake on guessing passwords."""

import hashlib
import hmac
import ipaddress
import socket
import ssl
from itertools import product

from openbell.config.file import ConfigError
from openbell.config.listeners import ListenerConfig
from openbell.config.sessions import SessionConfig
from openbell.config.tables import Config
from openbell.engine.vocabulary.terms import SECOND_NS, Feed
from openbell.marketdata.config import key_of
from openbell.marketdata.net import parse_address

FREE_FAILURES = 3  # a person may mistype
FIRST_WAIT_NS = SECOND_NS // 4
LONGEST_WAIT_NS = 4 * SECOND_NS
FORGET_AFTER_NS = 60 * SECOND_NS
MAX_REMEMBERED = 10_000


def same_secret(expected: bytes, given: bytes) -> bool:
    """Takes the same time whatever was given, and whatever the secret's length."""
    return hmac.compare_digest(hashlib.sha256(expected).digest(), hashlib.sha256(given).digest())


def tls_context(table: str, config: ListenerConfig) -> ssl.SSLContext | None:
    if not config.tls_cert:
        return None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    key = "tls_cert"
    try:
        context.load_cert_chain(config.tls_cert, config.tls_key or None, password="")
        if config.tls_client_ca:
            key = "tls_client_ca"
            context.load_verify_locations(config.tls_client_ca)
            context.verify_mode = ssl.CERT_REQUIRED
    except OSError as error:
        wanted = (
            "a PEM certificate, with its unencrypted key in it or in tls_key"
            if key == "tls_cert"
            else "PEM certificates"
        )
        raise ConfigError(
            f"{table}.{key}: cannot load {getattr(config, key)} ({error.strerror}); it must be {wanted}"
        ) from None
    return context


def is_allowed(config: SessionConfig, host: str) -> bool:
    if not config.allow_from:
        return True
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return False
    address = getattr(address, "ipv4_mapped", None) or address
    return any(address in ipaddress.ip_network(network, strict=False) for network in config.allow_from)


def _is_loopback(listen: str) -> bool:
    host = parse_address(listen)[0]
    try:
        return all(ipaddress.ip_address(info[4][0]).is_loopback for info in socket.getaddrinfo(host, None))
    except (OSError, UnicodeError):
        return True  # listening will fail, and say why


def check_exposure(config: Config) -> None:
    """Nobody should open a venue to the network by accident."""
    if config.venue.allow_unauthenticated:
        return
    way_out = "or set allow_unauthenticated = true under [venue]"
    if not config.fix.tls_client_ca and not _is_loopback(config.fix.listen):
        for session in config.session:
            if not session.password_env:
                raise ConfigError(
                    f"fix.listen: {config.fix.listen} is beyond loopback: anyone could log on as {session.comp_id}. "
                    f"Give each session a password_env, set fix.tls_client_ca, {way_out}"
                )
    for feed, key in product(Feed, ("gap_listen", "spin_listen")):
        listen = config.feed.given(feed, key)
        if listen and not config.feed.password_env and not _is_loopback(listen):
            raise ConfigError(
                f"feed.{key_of(feed, key)}: {listen} is beyond loopback, with no password. "
                f"Set feed.password_env, {way_out}"
            )


class Brake:
    """Makes attempts from one address on one session wait their turn after a few failures, right or wrong alike."""

    def __init__(self) -> None:
        self._failures: dict[tuple[str, str], tuple[int, int]] = {}  # how many, and when the latest turn is

    def wait_ns(self, key: tuple[str, str], now_ns: int, longest_ns: int) -> int:
        """Books a turn. More than `longest_ns` means that none was booked."""
        count, turn_ns = self._failures.get(key, (0, 0))
        if count < FREE_FAILURES or now_ns - turn_ns > FORGET_AFTER_NS:
            return 0
        step_ns = min(FIRST_WAIT_NS << min(count - FREE_FAILURES, 8), LONGEST_WAIT_NS, longest_ns)
        turn_ns = max(turn_ns, now_ns) + step_ns
        if turn_ns - now_ns <= longest_ns:
            self._failures[key] = count, turn_ns
        return turn_ns - now_ns

    def failed(self, key: tuple[str, str], now_ns: int) -> None:
        count, turn_ns = self._failures.pop(key, (0, 0))
        self._failures[key] = (1 if now_ns - turn_ns > FORGET_AFTER_NS else count + 1), max(turn_ns, now_ns)
        if len(self._failures) > MAX_REMEMBERED:
            del self._failures[next(iter(self._failures))]

    def succeeded(self, key: tuple[str, str]) -> None:
        self._failures.pop(key, None)
