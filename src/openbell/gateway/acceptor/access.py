"""Who may connect: TLS, addresses and secrets."""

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
from openbell.engine.vocabulary.terms import Feed
from openbell.marketdata.config import key_of
from openbell.marketdata.net import parse_address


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


def needs_passwords(config: Config) -> bool:
    """Whether nothing but a session's password would keep the network out."""
    return not (config.venue.allow_unauthenticated or config.fix.tls_client_ca or _is_loopback(config.fix.listen))


def check_exposure(config: Config) -> None:
    """Nobody should open a venue to the network by accident."""
    if config.venue.allow_unauthenticated:
        return
    way_out = "or set allow_unauthenticated = true under [venue]"
    if needs_passwords(config):
        if config.venue.any_session:
            raise ConfigError(
                f"fix.listen: {config.fix.listen} is beyond loopback: with any_session, anyone could log on. "
                f"Turn that off, set fix.tls_client_ca, {way_out}"
            )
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
