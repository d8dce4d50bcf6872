# mypyc: compile
"""Leaving our own tags out, for a client that refuses what it does not know. The journal keeps them."""

import re
from typing import Final

from openbell.gateway.codec.wire import frame

_MESSAGE: Final = re.compile(rb"8=([^\x01]+)\x019=\d+\x01(.*?\x01)10=\d{3}\x01", re.DOTALL)
_CUSTOM_FIELD: Final = re.compile(rb"(?<=\x01)(?:[5-9]\d{3}|\d{5,})=[^\x01]*\x01")


def without_custom_tags(data: bytes) -> bytes:
    """For whole messages of ours. They have no data fields, so each separator ends a field."""
    return b"".join([frame(found[1], _CUSTOM_FIELD.sub(b"", found[2])) for found in _MESSAGE.finditer(data)])
