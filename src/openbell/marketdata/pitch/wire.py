# mypyc: compile
"""PITCH's message types and its blocks: an 8-byte header, then messages that each start with length and type."""

import struct
from typing import Final

from librt.strings import read_u16_le, read_u32_le
from mypy_extensions import i64

from openbell.marketdata.frame import Frame, Malformed, wrapped

HEADER_BYTES: Final = 8
IP_AND_UDP_BYTES: Final = 28
MAX_COUNT: Final = 255

TIME: Final = 0x20
ADD_LONG: Final = 0x21
ADD_SHORT: Final = 0x22
EXECUTED: Final = 0x23
EXECUTED_AT_PRICE: Final = 0x24
REDUCE_LONG: Final = 0x25
REDUCE_SHORT: Final = 0x26
MODIFY_LONG: Final = 0x27
MODIFY_SHORT: Final = 0x28
DELETE: Final = 0x29
TRADE_BREAK: Final = 0x2C
TRADE_LONG: Final = 0x2A
TRADE_SHORT: Final = 0x2B
END_OF_SESSION: Final = 0x2D
SYMBOL_MAPPING: Final = 0x2E
ADD_EXPANDED: Final = 0x2F
TRADE_EXPANDED: Final = 0x30
TRADING_STATUS: Final = 0x31
STOCK_AUCTION_UPDATE: Final = 0x95
AUCTION_SUMMARY: Final = 0x96
UNIT_CLEAR: Final = 0x97
DEFINITION: Final = 0x9A
AUCTION_NOTIFICATION: Final = 0xAD
AUCTION_CANCEL: Final = 0xAE
AUCTION_TRADE: Final = 0xAF
TIME_REFERENCE: Final = 0xB1
TRANSACTION_BEGIN: Final = 0xBC
TRANSACTION_END: Final = 0xBD
AUCTION_UPDATE: Final = 0xD1
WIDTH_UPDATE: Final = 0xD2

# PITCH cannot say that an instrument is gone, so the encoder tells the publisher in a notice, which is never sent.
# It is a block for a unit that no feed has. Each message holds the type of the message to forget, and its symbol.
NOTICE_UNIT: Final = 0
DELISTED: Final = 0xFF
NOTICE_BYTES: Final = 9

BUY: Final = 0x42  # "B"
SELL: Final = 0x53  # "S"
DISPLAYED: Final = 0x01
KEEPS_PRIORITY: Final = 0x02

_NEEDED: Final = {
    TIME: 6,
    ADD_LONG: 33,
    ADD_SHORT: 25,
    ADD_EXPANDED: 35,
    EXECUTED: 18,
    EXECUTED_AT_PRICE: 22,
    REDUCE_LONG: 18,
    REDUCE_SHORT: 16,
    MODIFY_LONG: 27,
    MODIFY_SHORT: 19,
    DELETE: 14,
    TRADING_STATUS: 16,
    END_OF_SESSION: 6,
    UNIT_CLEAR: 6,
}
# By type, the bytes that a book reads. Older feeds lack some of the later fields.
_SHORTEST: Final = bytes([_NEEDED.get(kind, 2) for kind in range(256)])


def is_notice(packet: bytes) -> bool:
    return packet[3] == NOTICE_UNIT and packet[2] > 0


def is_sequenced(packet: bytes) -> bool:
    return int(read_u32_le(packet, 4)) != 0


def block(unit: int, sequence: int, messages: list[bytes]) -> bytes:
    body = b"".join(messages)
    return struct.pack("<HBBI", HEADER_BYTES + len(body), len(messages), unit, sequence) + body


def blocks(unit: int, position: int, messages: list[bytes], mtu: int) -> list[bytes]:
    """Pack messages, of which the first has this position, into datagrams. Position zero is unsequenced."""
    packets: list[bytes] = []
    batch: list[bytes] = []
    size = IP_AND_UDP_BYTES + HEADER_BYTES
    for message in messages:
        if size + len(message) > mtu or len(batch) == MAX_COUNT:
            packets.append(block(unit, wrapped(position), batch))
            position += len(batch) if position else 0
            batch, size = [], IP_AND_UDP_BYTES + HEADER_BYTES
        batch.append(message)
        size += len(message)
    return [*packets, block(unit, wrapped(position), batch)]


def split(data: bytes, start: i64 = HEADER_BYTES) -> list[bytes]:
    """The messages of a block that is known to be well formed."""
    messages: list[bytes] = []
    while start < len(data):
        end: i64 = start + data[start]
        messages.append(data[start:end])
        start = end
    return messages


def frame(packet: bytes) -> Frame:
    """Check a block. Raises Malformed with the cause."""
    size: i64 = len(packet)
    if size < HEADER_BYTES or int(read_u16_le(packet, 0)) != size:
        raise Malformed(f"a PITCH block of {size} bytes does not start with that length")
    checked = Frame(packet, int(read_u32_le(packet, 4)), packet[2])
    checked.unit = packet[3]
    at: i64 = HEADER_BYTES
    for _ in range(checked.count):
        if at + 2 > size or at + packet[at] > size:
            raise Malformed("a PITCH message runs past the end of its block")
        kind: i64 = packet[at + 1]
        if packet[at] < _SHORTEST[kind]:
            raise Malformed(f"{packet[at]} bytes are too few for a PITCH message of type {kind:#04x}")
        if kind == UNIT_CLEAR:
            checked.fresh = True
        at += packet[at]
    if at != size:
        raise Malformed("a PITCH block holds more than its count of messages")
    return checked
