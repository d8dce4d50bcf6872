# mypyc: compile
"""The routing fields of a header that we write: whole fields, as `wire.reverse_route` makes them."""

from typing import Final

_TAGS: Final = frozenset([b"50", b"57", b"115", b"116", b"128", b"129", b"142", b"143", b"144", b"145"])


def merged(own: bytes, of_logon: bytes) -> bytes:
    """A message's own fields, and those from the Logon for the tags that it lacks."""
    if not own or not of_logon or own == of_logon:
        return own or of_logon
    taken = {field.partition(b"=")[0] for field in own.split(b"\x01")}
    return own + b"".join(
        [field + b"\x01" for field in of_logon.split(b"\x01") if field.partition(b"=")[0] not in taken]
    )


def split_route(fields: bytes) -> tuple[bytes, bytes]:
    """The routing fields at the front, and the rest."""
    at = 0
    while fields[at : at + 4].partition(b"=")[0] in _TAGS and b"=" in fields[at : at + 4]:
        at = fields.index(b"\x01", at) + 1
    return fields[:at], fields[at:]
