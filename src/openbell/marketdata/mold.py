# mypyc: compile
"""MoldUDP64, which carries ITCH and UQDF: a 20-byte header, then messages that each follow their length."""

import struct
from typing import Final

from librt.strings import read_u16_be
from mypy_extensions import i64

from openbell.marketdata.frame import Frame, Malformed, be16, be64

HEADER_BYTES: Final = 20
SESSION_OVER: Final = 0xFFFF
_HIGHEST_SEQUENCE: Final = 1 << 60


def header(session: bytes, sequence: int, count: int) -> bytes:
    """Sent alone, this asks a re-request server for those messages."""
    return struct.pack(">10sQH", session, sequence, count)


def pack(session: bytes, sequence: int, messages: list[bytes]) -> bytes:
    body = b"".join([len(message).to_bytes(2, "big") + message for message in messages])
    return header(session, sequence, len(messages)) + body


def frame(packet: bytes) -> Frame:
    """Check a packet. Raises Malformed with the cause."""
    size: i64 = len(packet)
    if size < HEADER_BYTES:
        raise Malformed(f"{size} bytes are too few for a MoldUDP64 header")
    count = be16(packet, 18)
    checked = Frame(packet, be64(packet, 10), 0 if count == SESSION_OVER else count)
    checked.session = packet[:10]
    checked.last = count == SESSION_OVER
    at: i64 = HEADER_BYTES
    for _ in range(checked.count):
        at += 2 + i64(read_u16_be(packet, at)) if at + 2 <= size else i64(2)
        if at > size:
            raise Malformed("a MoldUDP64 message runs past the end of its packet")
    if at != size:
        raise Malformed("a MoldUDP64 packet holds more than its count of messages")
    if checked.sequence > _HIGHEST_SEQUENCE:
        raise Malformed("a MoldUDP64 sequence number is too high to be real")
    return checked


def split(packet: bytes) -> list[bytes]:
    """The messages of a packet that is known to be well formed."""
    messages: list[bytes] = []
    at: i64 = HEADER_BYTES
    while at < len(packet):
        end: i64 = at + 2 + be16(packet, at)
        messages.append(packet[at + 2 : end])
        at = end
    return messages
