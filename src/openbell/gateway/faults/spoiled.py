"""Messages with one fault each, as `openbell certify` and a running venue both send them.

Each table's first column says what is wrong. `fields` are a message's from MsgType on, without the CheckSum.
"""

from collections.abc import Callable, Mapping

from openbell.gateway.codec.wire import frame

Fields = Mapping[int, object]
Now = Callable[[float], str]  # a SendingTime, that many seconds from now

BYTE_PAUSE_S = 0.004
UNDEFINED_TAG = 4999  # in no version, and below the user-defined range
HOUR_S = 3600
CONTRA_BROKERS = 382, [(375, "A"), (337, "B")]  # a group of the ExecutionReport: its counter, and one entry


def encode(fields: Fields) -> bytes:
    """A value of None leaves its tag out."""
    return "".join(f"{tag}={value}\x01" for tag, value in fields.items() if value is not None).encode("latin1")


def _with_checksum(head: bytes, error: int = 0) -> bytes:
    return head + b"10=%03d\x01" % ((sum(head) + error) % 256)


def _damaged(version: bytes, fields: bytes) -> bytes:
    return frame(version, fields).replace(b"\x0152=", b"\x015#?", 1)


def _wrong_length(version: bytes, fields: bytes) -> bytes:
    return _with_checksum(b"8=%s\x019=%d\x01" % (version, len(fields) - 10) + fields)


def _wrong_start(version: bytes, fields: bytes) -> bytes:
    msg_type, own_number, rest = fields.split(b"\x01", 2)
    return frame(version, b"\x01".join([own_number, msg_type, rest]))


# From BeginString and the fields, the bytes for the wire.
GARBLED: dict[str, tuple[str, Callable[[bytes, bytes], bytes]]] = {
    "damaged": ("Two bytes were damaged on the way", _damaged),
    "wrong_length": ("BodyLength is 10 too small", _wrong_length),
    "wrong_start": ("MsgType is not the third field", _wrong_start),
    "wrong_checksum": ("CheckSum is wrong", lambda version, fields: _with_checksum(frame(version, fields)[:-7], 1)),
    "cut_short": ("The last 20 bytes are missing", lambda version, fields: frame(version, fields)[:-20]),
}

# From our own CompID and the time, the changes to a header.
BAD_HEADERS: dict[str, tuple[str, Callable[[str, Now], Fields]]] = {
    "late_original_time": ("OrigSendingTime is after SendingTime", lambda _, now: {43: "Y", 122: now(60)}),
    "no_original_time": ("OrigSendingTime is missing", lambda _, now: {43: "Y"}),
    "wrong_comp_id": ("SenderCompID is another's", lambda own_id, _: {49: f"NOT{own_id}"}),
    "stale_time": ("SendingTime is an hour old", lambda _, now: {52: now(-HOUR_S)}),
}

# A MsgType and a body.
BAD_BODIES: dict[str, tuple[str, str, bytes]] = {
    "undefined_type": ("No FIX version has this MsgType", "ZZ", b""),
    "unsupported_type": ("A sound message that only a venue takes", "M", encode({66: "CERTIFY"})),
    "unknown_tag": (f"No FIX version has tag {UNDEFINED_TAG}", "0", encode({UNDEFINED_TAG: "X"})),
    "missing_tag": ("TestReqID is missing", "1", b""),
    # A session-level tag, since FIXT.1.1 does not define the application's.
    "foreign_tag": ("A Heartbeat has no BeginSeqNo", "0", encode({7: 1})),
    "empty_tag": ("TestReqID is empty", "1", encode({112: ""})),
    "repeated_tag": ("TestReqID is there twice", "1", encode({112: "TWICE"}) * 2),
}

# The changes to an ExecutionReport.
BAD_VALUES: dict[str, tuple[str, Fields]] = {
    "value_out_of_range": ("No Side is Z", {54: "Z"}),
    "ill_formed_value": ("OrderQty is not a number", {38: "MANY"}),
}

# The count that a group of one entry claims, and the step through that entry's fields.
BAD_GROUPS: dict[str, tuple[str, int, int]] = {
    "wrong_group_count": ("A group says that it has two entries, and has one", 2, 1),
    "wrong_group_order": ("A group's entry does not begin with its first field", 1, -1),
}


def bad_group(kind: str, counter: int, entry: list[tuple[int, str]]) -> Fields:
    _, count, step = BAD_GROUPS[kind]
    return {counter: count, **dict(entry[::step])}


def misplaced_time(now: str) -> tuple[Fields, Fields]:
    """The body of a TestRequest that has its SendingTime, and the change to its header."""
    return {112: "MISPLACED", 52: now}, {52: None}


def in_another_version(version: bytes, fields: bytes) -> bytes:
    return frame(b"FIX.4.4" if version == b"FIX.4.2" else b"FIX.4.2", fields)
