"""Addresses, and UDP sockets that are set up the same way for a multicast group and for a unicast address."""

import errno
import ipaddress
import re
import socket
from collections.abc import Iterator
from contextlib import contextmanager

RECEIVE_BUFFER_BYTES = 8 << 20  # a few thousand full packets; the kernel may grant less
_ADDRESS = re.compile(r"(?:\[([0-9A-Fa-f:.]+)\]|([A-Za-z0-9_.-]{1,253})):([0-9]{1,9})")
_ADVICE = {
    errno.EADDRINUSE: "stop the program that has it, or choose another port",
    errno.EADDRNOTAVAIL: "the address and the interface must be ones that this machine has",
    errno.ENODEV: "set interface to an address that this machine has",
    errno.ENETUNREACH: "bring the interface up, or give a unicast address such as 127.0.0.1:30001",
    errno.EACCES: "choose a port above 1023, and an address that is not a broadcast one",
}


def parse_address(text: str) -> tuple[str, int]:
    """Read HOST:PORT, with an IPv6 host in brackets. Raises ValueError with the cause."""
    match = _ADDRESS.fullmatch(text.strip())
    if match is None:
        raise ValueError(f"{text[:80]!r} is not HOST:PORT, such as 127.0.0.1:30001")
    host, port = match[1] or match[2], int(match[3])
    if port > 65535:
        raise ValueError(f"port {port} is above 65535")
    try:
        if match[1] or host.replace(".", "").isdigit():
            ipaddress.ip_address(host)
        host.encode("idna")
    except ValueError:
        raise ValueError(f"{host!r} is not an IP address or a host name") from None
    return host, port


def parse_feed_address(text: str) -> tuple[str, int]:
    """As `parse_address`, for an address that the other end must know beforehand."""
    host, port = parse_address(text)
    if port == 0:
        raise ValueError("port 0 will not do, because both ends must know the port")
    if ":" in host:
        raise ValueError(f"{host} is an IPv6 address, and feeds use IPv4")
    return host, port


@contextmanager
def explained(key: str, action: str) -> Iterator[None]:
    """Reword a socket error so that it names the setting and says what to do."""
    try:
        yield
    except OSError as error:
        advice = _ADVICE.get(error.errno or 0, "check the address")
        raise OSError(f"{key}: cannot {action} ({error.strerror or error}); {advice}") from error


@contextmanager
def _udp_socket(address: str) -> Iterator[tuple[socket.socket, str, int]]:
    host, port = parse_feed_address(address)
    sock = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        sock.setblocking(False)
        yield sock, socket.gethostbyname(host), port
    except OSError:
        sock.close()
        raise


def open_sender(key: str, address: str, interface: str, ttl: int) -> socket.socket:
    with explained(key, f"send to {address} on interface {interface}"), _udp_socket(address) as (sock, host, port):
        if ipaddress.ip_address(host).is_multicast:
            sock.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, socket.inet_aton(interface))
            sock.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, ttl)
            sock.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_LOOP, 1)
        sock.connect((host, port))
        return sock


def open_receiver(key: str, address: str, interface: str) -> socket.socket:
    with explained(key, f"listen to {address} on interface {interface}"), _udp_socket(address) as (sock, host, port):
        _enlarge_buffer(sock)
        # A group can be shared. A unicast port cannot: a second listener would take the first one's packets.
        if ipaddress.ip_address(host).is_multicast:
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            membership = socket.inet_aton(host) + socket.inet_aton(interface)
            sock.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)
        sock.bind((host, port))  # binding to the group keeps out other groups that use the same port
        return sock


def _enlarge_buffer(sock: socket.socket) -> None:
    # Linux trims a request that is too large, and the BSDs refuse it.
    for shift in range(6):
        try:
            return sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, RECEIVE_BUFFER_BYTES >> shift)
        except OSError:
            continue
    return None
