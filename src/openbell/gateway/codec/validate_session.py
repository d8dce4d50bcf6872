# mypyc: compile
"""Checking a session message. Only the tags that we act on must be right: engines add others to every one."""

from typing import Final

from openbell.gateway.codec.dictionary import DATA_LENGTHS, NOWHERE, USER_DEFINED_FROM, Dictionary, Layout
from openbell.gateway.codec.message import Message
from openbell.gateway.codec.validate import (
    BAD_FORMAT,
    EMPTY_VALUE,
    INVALID_TAG,
    REPEATED_TAG,
    REQUIRED_TAG_MISSING,
    Fault,
    check_value,
    stray,
)

_HEADER_ACTED_ON: Final = frozenset([8, 9, 35, 34, 43, 49, 52, 56, 122, 10])
_ACTED_ON: Final = {
    b"0": _HEADER_ACTED_ON,
    b"1": _HEADER_ACTED_ON | {112},
    b"2": _HEADER_ACTED_ON | {7, 16},
    b"3": _HEADER_ACTED_ON | {45},
    b"4": _HEADER_ACTED_ON | {36, 123},
    b"5": _HEADER_ACTED_ON,
    b"A": _HEADER_ACTED_ON | {98, 108, 141, 789},
}
# A Logon's tags, and the header's, in any version.
_LOGON_TAGS: Final = frozenset([95, 96, 98, 108, 141, 383, 464, 553, 554, 789, 925, 1137, 1407, 1408])
_HEADER_TAGS: Final = frozenset([370, 627, 628, 629, 630, 1128, 1129, 1156])
_LAST_44_TAG: Final = 956
EXPLAIN_REFUSAL: Final = 9699  # on a Logon


def validate_session(message: Message, dictionary: Dictionary) -> Fault | None:
    layout, acted_on = dictionary.layouts[message.msg_type], _ACTED_ON[message.msg_type]
    if message.bad_data_tag and message.has(DATA_LENGTHS[message.bad_data_tag]):
        return Fault(
            BAD_FORMAT, message.bad_data_tag, f"{dictionary.label(message.bad_data_tag)} must match its length"
        )
    for index in range(message.count):
        tag: int = message.tags[index]
        fault: Fault | None = None
        if tag in acted_on:
            fault = _check_field(message, dictionary, layout, index)
        elif tag <= 0 or (message.msg_type == b"0" and not _suits_a_heartbeat(tag, layout)):
            fault = stray(message, dictionary, layout, index)
            if dictionary.is_fixt and tag > _LAST_44_TAG:  # FIX 5.0's own tags are no part of its session layer
                fault = Fault(INVALID_TAG, tag, f"tag {tag} is not defined for a Heartbeat in FIXT.1.1")
        if fault is not None:
            return fault
    for tag in layout.required:
        if not message.has(tag) and tag != 98:  # there is only one EncryptMethod to choose from
            return Fault(REQUIRED_TAG_MISSING, tag, f"{dictionary.label(tag)} is required")
    return None


def ignored_tags(logon: Message, dictionary: Dictionary) -> list[int]:
    """Those of a Logon's body that make no difference here."""
    used = (
        _ACTED_ON[b"A"]
        | dictionary.header.all_tags()
        | {95, 96, 554, EXPLAIN_REFUSAL}
        | ({1137} if dictionary.is_fixt else set())
    )
    return sorted({int(logon.tags[index]) for index in range(logon.count)} - used)


def _suits_a_heartbeat(tag: int, layout: Layout) -> bool:
    """The standard's session tests 14a and 14c want a Reject for a Heartbeat with an odd tag, up to 5000."""
    if tag > USER_DEFINED_FROM or tag in _LOGON_TAGS or tag in _HEADER_TAGS:
        return True
    return 0 < tag < len(layout.places) and layout.places[tag] != NOWHERE


def _check_field(message: Message, dictionary: Dictionary, layout: Layout, index: int) -> Fault | None:
    tag, value = message.tags[index], message.value_at(index)
    if value != message.raw(tag):
        return Fault(REPEATED_TAG, tag, f"{dictionary.label(tag)} appears more than once, with different values")
    if not value:
        is_required = tag != 98 and any(tag == required for required in layout.required)
        return Fault(EMPTY_VALUE, tag, f"{dictionary.label(tag)} has no value") if is_required else None
    if tag == 789 and not value.isdigit():  # FIX 4.2 does not define it
        return Fault(BAD_FORMAT, tag, f"{dictionary.label(tag)} must be a whole number")
    return None if tag == 789 else check_value(message, dictionary, index)
