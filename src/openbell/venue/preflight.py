"""What a standby will need when it leads, tried beforehand so that a take-over does not fail for want of it."""

import errno
import socket
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

from openbell.config.tables import Config
from openbell.engine.vocabulary.terms import Feed
from openbell.gateway.acceptor.access import tls_context
from openbell.marketdata.config import key_of
from openbell.marketdata.net import explained, open_receiver, open_sender, parse_address


@dataclass(frozen=True)
class Port:
    key: str
    address: str
    interface: str = ""  # only a feed that is received has one

    def fault(self) -> str:
        """Why it cannot be had, or nothing. It is not listened on, so no client is ever let in."""
        try:
            if self.interface:
                open_receiver(self.key, self.address, self.interface).close()
            else:
                with explained(self.key, f"listen on {self.address}"):
                    _bind(*parse_address(self.address))
        except OSError as error:
            return str(error)
        return ""


def needed_ports(config: Config) -> Iterator[Port]:
    yield Port("fix.listen", config.fix.listen)
    for feed, key in product(Feed, ("gap_listen", "spin_listen")):
        if address := config.feed.given(feed, key):  # a venue goes on without one that is only derived
            yield Port(f"feed.{key_of(feed, key)}", address)
    sip = config.sip
    for name, channels in (("cqs", sip.cqs), ("uqdf", sip.uqdf), ("opra", sip.opra)):
        yield from (Port(f"sip.{name}", line, sip.interface) for one in channels for line in (one.a, one.b) if line)
    for direct in filter(None, (venue.direct for venue in config.away)):
        yield from (Port("away.direct", line, direct.interface) for line in (direct.a, direct.b) if line)


def check_leading(config: Config) -> None:
    """Raises ConfigError or OSError for a certificate, a password or a feed's address that will not do."""
    tls_context("fix", config.fix)
    for session in config.session:
        session.password()
    for login in filter(None, (one for venue in config.away for one in (venue.route, venue.direct))):
        login.password()
    feeds = config.feed
    if any(port.key.startswith("feed.") for port in needed_ports(config)):
        feeds.password()
    for feed in Feed:
        open_sender(f"feed.{feed.name.lower()}", feeds.address(feed), feeds.interface, feeds.ttl).close()


def _bind(host: str, port: int) -> None:
    """A name may stand for several addresses, some of a family that the machine lacks."""
    addresses, lacking = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM), 0
    for family, _, _, _, address in addresses:
        try:
            with socket.socket(family) as sock:
                sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
                if family == socket.AF_INET6:
                    sock.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, 1)
                sock.bind(address)
        except OSError as error:
            lacking += 1
            if error.errno not in (errno.EAFNOSUPPORT, errno.EADDRNOTAVAIL) or lacking == len(addresses):
                raise
