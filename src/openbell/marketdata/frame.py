# mypyc: compile
"""What every feed protocol has in common: packets of numbered messages."""

from typing import Final, final

from librt.strings import read_u16_be, read_u32_be, read_u64_be
from mypy_extensions import i64, mypyc_attr

LAST_SEQUENCE: Final = 0xFFFF_FFFF  # where 32-bit numbers wrap, to 1


class Malformed(ValueError):
    """The bytes break their protocol's framing."""


@final
@mypyc_attr(acyclic=True)
class Frame:
    """A packet whose framing has been checked, so that applying it cannot fail half way.

    A heartbeat has a `count` of zero and holds the next number. A `sequence` of zero means unsequenced.
    """

    def __init__(self, packet: bytes, sequence: int, count: int) -> None:
        self.packet = packet
        self.sequence = sequence
        self.count = count
        self.unit = 0
        self.session = b""
        self.fresh = False  # nothing before this packet matters: a Unit Clear, or a SIP's sequence reset
        self.last = False  # a heartbeat that ends its session


def wrapped(position: int) -> int:
    """The 32-bit sequence number of a position that counts on without wrapping."""
    return (position - 1) % LAST_SEQUENCE + 1 if position > LAST_SEQUENCE else position


def unwrapped(sequence: int, near: int) -> int:
    """The position closest to `near` that has this 32-bit number."""
    laps = (near - sequence + LAST_SEQUENCE // 2) // LAST_SEQUENCE
    return sequence + laps * LAST_SEQUENCE if laps > 0 else sequence


def text_at(data: bytes, start: int, size: int) -> str:
    return data[start : start + size].decode("latin-1").strip(" \0")


def be16(data: bytes, at: i64) -> int:
    return int(read_u16_be(data, at))


def be32(data: bytes, at: i64) -> int:
    return int(read_u32_be(data, at))


def be64(data: bytes, at: i64) -> int:
    return int(read_u64_be(data, at))
