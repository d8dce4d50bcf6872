# mypyc: compile
"""The block that CQS and OPRA share: a header that ends in a checksum, messages, and a pad to an even size."""

from typing import Final

from mypy_extensions import i64

from openbell.marketdata.frame import Frame, Malformed, be16
from openbell.marketdata.sip.hours import Hours, begins_day
from openbell.marketdata.sip.sink import Sink

# Start of Day has number 0, and a stream counts from 1. So a message's position is its number plus this.
SHIFT: Final = 1


def check_size(packet: bytes, header_bytes: int, feed: str) -> None:
    if len(packet) < header_bytes or be16(packet, 1) != len(packet):
        raise Malformed(f"a {feed} block of {len(packet)} bytes does not give that as its size")


def check_end(packet: bytes, at: int, feed: str) -> None:
    if not 0 <= len(packet) - at <= 1:
        raise Malformed(f"the messages of a {feed} block do not add up to its size")


def check_sum(packet: bytes, header_bytes: i64, feed: str) -> None:
    total: i64 = 0
    index: i64 = 0
    while index < len(packet):
        total += packet[index]
        index += 1
    total -= packet[header_bytes - 2] + packet[header_bytes - 1]
    if total & 0xFFFF != be16(packet, header_bytes - 2):
        raise Malformed(f"a {feed} block has the wrong checksum")


def numbered(packet: bytes, sequence: int, count: int, heartbeat: bool, reset: bool) -> Frame:
    """A heartbeat repeats the last number."""
    if packet[4] == ord("V"):
        return Frame(packet, 0, 0)  # resent for someone else
    checked = Frame(packet, sequence + SHIFT + 1, 0) if heartbeat else Frame(packet, sequence + SHIFT, count)
    checked.fresh = reset
    return checked


def follow_day(sink: Sink, tests: Hours, block_s: int, starts: bool, ends: bool) -> bool:
    """Act on a block that starts or ends the day. Returns whether the block is part of a day."""
    begins = begins_day(tests, sink.day_ended_s, block_s, starts) if sink.day_is_over else starts
    if begins:
        sink.start_day()
    if ends:
        sink.end_day(block_s)
    return not sink.day_is_over
