# mypyc: compile
"""The block that CQS and OPRA share: a header that ends in a checksum, messages, and a pad to an even size."""

from mypy_extensions import i64

from openbell.marketdata.frame import Frame, Malformed, be16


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
    """A heartbeat repeats the last number, and the start of day has number 0: after both comes one more."""
    if packet[4] == ord("V"):
        return Frame(packet, 0, 0)  # resent for someone else
    checked = Frame(packet, sequence + 1, 0) if heartbeat or sequence == 0 else Frame(packet, sequence, count)
    checked.fresh = reset
    return checked
