# mypyc: compile
"""The feed's order and execution IDs, as Cboe spells them in FIX: in base 36, with zeros in front."""

import re
from typing import Final

from librt.strings import BytesWriter
from mypy_extensions import i64

ORDER_ID_LENGTH: Final = 12
EXEC_ID_LENGTH: Final = 9
# An ExecID that is not on the feed starts with a letter that none there does.
REPORT_IDS: Final = 14 * 36**8  # E, for a report that is no fill
UNPRINTED_LEG_IDS: Final = 21 * 36**8  # L
_LEGS_PER_TRADE: Final = 16

_DIGITS: Final = b"0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ"
_BASE_36: Final = re.compile(rb"[0-9A-Z]{1,12}")


def _write(out: BytesWriter, number: i64, length: i64) -> None:
    if length > 1:
        _write(out, number // 36, length - 1)
    out.append(_DIGITS[number % 36])


def put_id(out: BytesWriter, tag: bytes, number: i64, length: i64) -> None:
    out.write(tag)
    _write(out, number, length)
    out.append(1)


def spell_id(number: int, length: int) -> bytes:
    out = BytesWriter()
    _write(out, number, length)
    return out.getvalue()


def read_id(text: bytes) -> int:
    """Zero if it is not one."""
    return int(text, 36) if _BASE_36.fullmatch(text) else 0


def unprinted_leg_id(trade_id: int, leg: int) -> int:
    return UNPRINTED_LEG_IDS + trade_id * _LEGS_PER_TRADE + leg
