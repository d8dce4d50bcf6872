"""Saying what a message lacked, when its sender stopped in the middle of it."""

import re

_OPENING = re.compile(rb"8=[^\x01]*\x019=(\d{1,18})\x01")
_CHECKSUM = re.compile(rb"\x0110=(\d*)")
_SENDER = re.compile(rb"\x0149=([^\x01]*)\x01")


def what_is_missing(data: bytes) -> str:
    """Quotes none of it, since it may hold a password."""
    opening = _OPENING.match(data)
    if opening is None:
        return f"its {len(data)} bytes do not hold BeginString(8) and BodyLength(9), each ended by the byte 0x01"
    declared, checksum = int(opening[1]), _CHECKSUM.search(data, opening.end() - 1)
    length = (len(data) if checksum is None else checksum.start() + 1) - opening.end()
    if checksum is None and length < declared:
        return f"BodyLength(9) is {declared}, but only {length} bytes of the body came, and no CheckSum(10)"
    if checksum is None:
        return "CheckSum(10) is missing"
    if length != declared:
        return f"BodyLength(9) is {declared}, but the body has {length} bytes"
    if len(checksum[1]) != 3:
        return "CheckSum(10) must have three digits"
    return "the byte 0x01 after CheckSum(10) is missing"


def sender_of(data: bytes) -> str:
    found = _SENDER.search(data)
    return "" if found is None else found[1].decode("latin1")
