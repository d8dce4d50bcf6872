"""Writes a feed's packets to a pcap file as they arrive."""

import selectors
import socket
import time
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

import dpkt

from openbell.marketdata.frame import Malformed
from openbell.marketdata.pitch import wire

RUN_PACKETS = 64  # read from one line before the other has its turn
_SNAP_BYTES = 262_144


class Heard(NamedTuple):
    time_s: float
    source: tuple[str, int]
    destination: tuple[str, int]
    packet: bytes


class Recorder:
    """The file holds all that came, damaged or not. Only `unit` is followed, to know what the file lacks."""

    def __init__(self, file: BinaryIO, sockets: list[socket.socket], unit: int) -> None:
        self.packets = 0
        self.lines = len(sockets)
        self._file = file
        self._writer = dpkt.pcap.Writer(file, snaplen=_SNAP_BYTES)
        self._unit = unit
        self._runs: dict[int, int] = {}  # of messages written: by the number after the last, the first
        self._selector = selectors.DefaultSelector()
        for sock in sockets:
            self._selector.register(sock, selectors.EVENT_READ, sock)

    def listen(self, wait_s: float) -> Iterator[Heard]:
        """What has arrived, or does within the time."""
        self._file.flush()
        for key, _ in self._selector.select(wait_s):
            sock, destination = key.data, key.data.getsockname()
            for _ in range(RUN_PACKETS):
                try:
                    packet, source = sock.recvfrom(65_535)
                except BlockingIOError:
                    break
                yield Heard(time.time(), source, destination, packet)

    def span(self, heard: Heard) -> range | None:
        """The numbers of a packet's messages, if it is a sequenced one of the unit. A heartbeat's range is empty."""
        try:
            frame = wire.frame(heard.packet)
        except Malformed:
            return None
        is_followed = frame.unit == self._unit and frame.sequence
        return range(frame.sequence, frame.sequence + frame.count) if is_followed else None

    def write(self, heard: Heard) -> None:
        self._writer.writepkt(_ethernet(heard), heard.time_s)
        self.packets += 1
        if span := self.span(heard):
            first = self._runs.pop(span.start, span.start)
            self._runs[span.stop] = min(first, self._runs.get(span.stop, first))

    def missing(self, after: int, last: int) -> int:
        """How many of the messages after one number, and up to another, came on no line."""
        reached, missing = after + 1, 0
        for first, end in sorted((first, end) for end, first in self._runs.items() if first <= last):
            missing, reached = missing + max(first - reached, 0), max(reached, end)
        return missing + max(last + 1 - reached, 0)

    def close(self) -> None:
        self._selector.close()
        self._file.flush()


def _ethernet(heard: Heard) -> bytes:
    """A socket does not show the headers, so they are made up around the real addresses and ports."""
    source, destination = socket.inet_aton(heard.source[0]), socket.inet_aton(heard.destination[0])
    udp = dpkt.udp.UDP(sport=heard.source[1], dport=heard.destination[1], ulen=8 + len(heard.packet), data=heard.packet)
    ip = dpkt.ip.IP(src=source, dst=destination, p=dpkt.ip.IP_PROTO_UDP, data=udp)
    is_group = destination[0] >> 4 == 0xE
    mac = b"\x01\x00\x5e" + bytes([destination[1] & 0x7F]) + destination[2:] if is_group else bytes(6)
    return bytes(dpkt.ethernet.Ethernet(dst=mac, src=bytes(6), type=dpkt.ethernet.ETH_TYPE_IP, data=ip))
