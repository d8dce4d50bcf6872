"""Streams the UDP payloads of a pcap or pcapng file, or the messages of an ITCH file. Any of them may be gzipped."""

import gzip
import io
import struct
import zlib
from collections.abc import Iterator
from typing import NamedTuple

import dpkt

from openbell.engine.vocabulary.terms import SECOND_NS
from openbell.marketdata import mold

MAX_RECORD_BYTES = 16 << 20  # far above any frame; a larger length is damage, and is not worth reading
ITCH_SESSION = b"FILE      "

_PCAP_MAGICS = {bytes.fromhex(magic) for magic in ("d4c3b2a1", "a1b2c3d4", "4d3cb2a1", "a1b23c4d")}
_PCAPNG_MAGIC = bytes.fromhex("0a0d0d0a")
_VLAN_TYPES = (b"\x81\x00", b"\x88\xa8", b"\x91\x00")
_IPV4_TYPE = b"\x08\x00"
_UDP = 17

# By link type: where the EtherType is, if there is one, and where what it describes starts.
_LINKS: dict[int, tuple[int | None, int]] = {
    1: (12, 14),  # Ethernet
    113: (14, 16),  # Linux "any" interface
    276: (0, 20),  # the same, version 2
    **dict.fromkeys((0, 108), (None, 4)),  # BSD loopback
    **dict.fromkeys((12, 101, 228), (None, 0)),  # bare IP
}


class CaptureError(Exception):
    """The file cannot be read any further."""


class Datagram(NamedTuple):
    frame: int
    time_s: float
    port: int
    payload: bytes


def is_capture(start: bytes) -> bool:
    return start[:4] in _PCAP_MAGICS or start[:4] == _PCAPNG_MAGIC


class _WholeReads:
    """dpkt takes a short read for a short frame. This makes it an error."""

    def __init__(self, source: io.BufferedReader | gzip.GzipFile) -> None:
        self._source = source

    def read(self, size: int) -> bytes:
        if not 0 <= size <= MAX_RECORD_BYTES:
            raise ValueError(f"a record claims {size} bytes")
        data = self._source.read(size)
        if 0 < len(data) < size:
            raise EOFError
        return data


class Capture:
    """An ITCH file's messages come wrapped one to a MoldUDP64 packet, and count as a frame each."""

    def __init__(self, file: io.BufferedReader) -> None:
        self.is_itch_file = False
        self._file = file
        self._frames = 0

    def __iter__(self) -> Iterator[Datagram]:
        try:
            yield from self._read()
        except (EOFError, dpkt.NeedData):
            raise CaptureError(f"the file is truncated after {self._frames} whole frames") from None
        except (OSError, ValueError, struct.error, zlib.error, dpkt.Error) as error:
            raise CaptureError(f"the file is damaged after {self._frames} whole frames: {error}") from None

    def _read(self) -> Iterator[Datagram]:
        source = gzip.GzipFile(fileobj=self._file) if self._file.peek(2)[:2] == b"\x1f\x8b" else self._file
        magic = source.peek(4)[:4]
        if magic in _PCAP_MAGICS:
            return self._read_frames(dpkt.pcap.Reader(_WholeReads(source)))
        if magic == _PCAPNG_MAGIC:
            return self._read_frames(dpkt.pcapng.Reader(_WholeReads(source)))
        if magic[:1] == b"\0" and magic[2:3].isalpha():
            self.is_itch_file = True
            return self._read_itch(_WholeReads(source))
        raise CaptureError("the file is not pcap, pcapng or length-prefixed ITCH" if magic else "the file is empty")

    def _read_frames(self, reader: "dpkt.pcap.Reader") -> Iterator[Datagram]:
        link = _LINKS.get(reader.datalink())
        if link is None:
            raise CaptureError(f"link type {reader.datalink()} is not Ethernet, Linux cooked, loopback or raw IP")
        for time_s, frame in reader:
            if not frame:
                raise EOFError
            self._frames += 1
            udp = _udp_in(frame, *link)
            if len(udp) >= 8:
                port, length = struct.unpack_from(">HH", udp, 2)
                yield Datagram(self._frames, float(time_s), port, udp[8:length])

    def _read_itch(self, source: _WholeReads) -> Iterator[Datagram]:
        while prefix := source.read(2):
            if prefix == b"\0\0":
                continue
            message = source.read(int.from_bytes(prefix))
            if not message:
                raise EOFError
            self._frames += 1
            time_s = int.from_bytes(message[5:11]) / SECOND_NS
            yield Datagram(self._frames, time_s, 0, mold.pack(ITCH_SESSION, self._frames, [message]))


def _udp_in(frame: bytes, type_at: int | None, start: int) -> bytes:
    """The UDP header and all after it, or nothing if the frame holds something else."""
    if type_at is not None:
        ether_type = frame[type_at : type_at + 2]
        while ether_type in _VLAN_TYPES:
            ether_type, start = frame[start + 2 : start + 4], start + 4
        if ether_type != _IPV4_TYPE:
            return b""
    ip = frame[start:]
    later_fragment = int.from_bytes(ip[6:8]) & 0x1FFF
    if len(ip) < 20 or ip[0] >> 4 != 4 or ip[9] != _UDP or later_fragment:
        return b""
    return ip[(ip[0] & 0xF) * 4 :]
