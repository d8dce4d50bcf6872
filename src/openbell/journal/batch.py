"""What one journal record holds. These are MessagePack arrays, so a new field goes last and has a default."""

from typing import Any

from msgspec import Raw, Struct
from msgspec.msgpack import Decoder


class SessionEntry(Struct, array_like=True):
    """A session as the batch leaves it, and the messages that the batch sent it, numbered from `first_seq`."""

    key: str
    begin_string: bytes
    next_in: int
    next_out: int
    resets: int
    waiting_from: int
    first_seq: int
    sent: bytes
    day: int = 0


class Batch(Struct, array_like=True):
    """`commands` holds rows, and between them integers: the venue time of the rows that follow.

    `digest` sums up the events that the commands caused, so that recovery can tell if a replay comes out differently.
    """

    commands: Raw
    digest: int
    last_exec_id: int
    feed_sequences: list[int]
    sessions: list[SessionEntry]


decode_batch = Decoder(Batch).decode
decode_commands = Decoder(list[int | list[Any]]).decode


def sent_in(payload: bytes, key: str) -> bytes:
    return b"".join(entry.sent for entry in decode_batch(payload).sessions if entry.key == key)
