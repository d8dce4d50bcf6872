# mypyc: compile
"""Checking a message against the dictionary. What fails here earns a session Reject."""

from typing import Final, final

from mypy_extensions import i64

from openbell.gateway.codec.dictionary import (
    ANY_START,
    BOOLEAN,
    CHARACTER,
    DECIMAL,
    HEADER,
    INTEGER,
    LIST,
    NATURAL,
    NOWHERE,
    TAG_LIMIT,
    TIMESTAMP,
    USER_DEFINED_FROM,
    Dictionary,
    Field,
    Group,
    Layout,
)
from openbell.gateway.codec.message import NOT_A_TAG, Message, quoted
from openbell.gateway.codec.values import MALFORMED, read_decimal, read_digits, read_integer

MAX_GROUP_ENTRIES: Final = 2000  # a mass quote this long takes about ten milliseconds
MAX_NUMBER_LENGTH: Final = 40

# SessionRejectReason(373).
INVALID_TAG: Final = 0
REQUIRED_TAG_MISSING: Final = 1
TAG_NOT_FOR_MESSAGE: Final = 2
EMPTY_VALUE: Final = 4
BAD_VALUE: Final = 5
BAD_FORMAT: Final = 6
COMP_ID_PROBLEM: Final = 9
SENDING_TIME_PROBLEM: Final = 10
INVALID_MSG_TYPE: Final = 11
LAST_42_REASON: Final = 11
REPEATED_TAG: Final = 13
TAG_OUT_OF_ORDER: Final = 14
GROUP_OUT_OF_ORDER: Final = 15
WRONG_GROUP_COUNT: Final = 16

REASON_NAMES: Final = {
    INVALID_TAG: "invalid_tag",
    REQUIRED_TAG_MISSING: "required_tag_missing",
    TAG_NOT_FOR_MESSAGE: "tag_not_for_message",
    EMPTY_VALUE: "empty_value",
    BAD_VALUE: "bad_value",
    BAD_FORMAT: "bad_format",
    COMP_ID_PROBLEM: "comp_id",
    SENDING_TIME_PROBLEM: "sending_time",
    INVALID_MSG_TYPE: "invalid_msg_type",
    REPEATED_TAG: "repeated_tag",
    TAG_OUT_OF_ORDER: "tag_out_of_order",
    GROUP_OUT_OF_ORDER: "group_out_of_order",
    WRONG_GROUP_COUNT: "wrong_group_count",
}
_EXPECTED: Final = {
    INTEGER: "a whole number of at most 18 digits",
    NATURAL: "a whole number of at most 18 digits, with no sign",
    DECIMAL: "a decimal number of at most 40 characters, with no plus sign or exponent",
    CHARACTER: "one character",
    BOOLEAN: "Y or N",
    TIMESTAMP: "a UTC time such as 20270104-14:30:00.000",
}


@final
class Fault:
    def __init__(self, reason: int, tag: int, text: str) -> None:
        self.reason = reason
        self.tag = tag  # NOT_A_TAG if no one tag is at fault
        self.text = text


def validate(message: Message, dictionary: Dictionary, layout: Layout) -> Fault | None:
    if message.first_empty >= 0:
        tag = message.tags[message.first_empty]
        return Fault(EMPTY_VALUE, tag, f"{dictionary.label(tag)} has no value; leave the tag out instead")
    if message.bad_data_tag:
        tag = message.bad_data_tag
        return Fault(BAD_FORMAT, tag, f"{dictionary.label(tag)} must come straight after its length, and match it")
    return _check_fields(message, dictionary, layout) or _check_required(message, dictionary, layout)


def _check_fields(message: Message, dictionary: Dictionary, layout: Layout) -> Fault | None:
    index: i64 = 0
    section: i64 = HEADER
    limit: i64 = len(layout.places)
    while index < message.count:
        tag = message.tags[index]
        place: i64 = layout.places[tag] if 0 < tag < limit else NOWHERE
        if place == NOWHERE:
            if tag < USER_DEFINED_FROM:
                return stray(message, dictionary, layout, index)
            index += 1
            continue
        if i64(message.first[tag]) != index:
            return Fault(REPEATED_TAG, tag, f"{dictionary.label(tag)} appears more than once")
        if place < section:
            text = f"{dictionary.label(tag)} is out of order: the header comes first, then the body, then the trailer"
            return Fault(TAG_OUT_OF_ORDER, tag, text)
        section = place
        fault = None if dictionary.takes_anything[tag] else check_value(message, dictionary, index)
        if fault is not None:
            return fault
        if layout.counters[tag]:
            index, fault = _check_group(message, dictionary, layout.groups[tag], index)
            if fault is not None:
                return fault
        else:
            index += 1
    return None


def _check_group(message: Message, dictionary: Dictionary, group: Group, counter: i64) -> tuple[i64, Fault | None]:
    """Returns the index of the first field after the group."""
    declared = read_integer(message.data, message.starts[counter], message.ends[counter])
    if declared > MAX_GROUP_ENTRIES:
        text = f"{dictionary.label(message.tags[counter])} is above the limit of {MAX_GROUP_ENTRIES} entries"
        return counter, Fault(BAD_VALUE, message.tags[counter], text)
    index = counter + 1
    entries: i64 = 0
    entry_start = index
    seen: set[int] = set()
    other_start: i64 = message.tags[index] if group.other_start == ANY_START else group.other_start
    while index < message.count:
        tag = message.tags[index]
        if tag not in group.members:
            if tag < USER_DEFINED_FROM or (tag < TAG_LIMIT and dictionary.fields[tag] is not None):
                break
            index += 1
            continue
        if (tag == group.tags[0] or tag == other_start) and (not entries or tag in seen):
            if entries:
                message.note_entry(message.tags[counter], entry_start, index)
            entries += 1
            entry_start = index
            seen = set()
        elif not entries or tag in seen:
            name = dictionary.label(message.tags[counter])
            text = f"each entry of {name} must start with {dictionary.label(group.tags[0])}, and hold a tag only once"
            return index, Fault(GROUP_OUT_OF_ORDER, tag, text)
        seen.add(tag)
        fault = check_value(message, dictionary, index)
        if fault is None and tag in group.groups:
            index, fault = _check_group(message, dictionary, group.groups[tag], index)
        else:
            index += 1
        if fault is not None:
            return index, fault
    if entries:
        message.note_entry(message.tags[counter], entry_start, index)
    if declared != entries:
        tag = message.tags[counter]
        return index, Fault(WRONG_GROUP_COUNT, tag, f"{dictionary.label(tag)} is {declared}, but {entries} follow")
    return index, None


def stray(message: Message, dictionary: Dictionary, layout: Layout, index: i64) -> Fault:
    tag = message.tags[index]
    if tag == NOT_A_TAG:
        what = "one piece" if layout.is_session_level else quoted(message.value_at(index))  # maybe a password
        return Fault(INVALID_TAG, tag, f"{what} is not a field of the form number=value")
    if not 0 < tag < TAG_LIMIT or dictionary.fields[tag] is None:
        return Fault(INVALID_TAG, tag, f"tag {tag} is not defined in {dictionary.version.decode()}")
    for counter, group in layout.groups.items():
        if tag in group.all_tags():
            text = f"{dictionary.label(tag)} belongs inside the group {dictionary.label(counter)}"
            return Fault(GROUP_OUT_OF_ORDER if message.has(counter) else TAG_NOT_FOR_MESSAGE, tag, text)
    return Fault(
        TAG_NOT_FOR_MESSAGE, tag, f"{dictionary.label(tag)} is not part of {dictionary.names[layout.msg_type]}"
    )


def check_value(message: Message, dictionary: Dictionary, index: i64) -> Fault | None:
    tag = message.tags[index]
    field = dictionary.fields[tag]
    assert field is not None
    if not _is_well_formed(field, message, index):
        expected = _EXPECTED.get(field.format, f"a FIX {field.kind}")
        return Fault(BAD_FORMAT, tag, f"{dictionary.label(tag)} is {quoted(message.value_at(index))}, not {expected}")
    if len(field.values) and not _is_listed(field, message, index):
        text = f"{dictionary.label(tag)} is {quoted(message.value_at(index))}, not one of {' '.join(field.values)}"
        return Fault(BAD_VALUE, tag, text)
    return None


def _is_well_formed(field: Field, message: Message, index: i64) -> bool:
    form, data, start, end = field.format, message.data, message.starts[index], message.ends[index]
    if form == CHARACTER:
        return end - start == 1
    if end - start > MAX_NUMBER_LENGTH and form in (DECIMAL, INTEGER, NATURAL):
        return False
    if form == DECIMAL:
        return read_decimal(data, start, end, 0) != MALFORMED
    if form == INTEGER:
        return read_integer(data, start, end) != MALFORMED
    if form == NATURAL:
        return read_digits(data, start, end) != MALFORMED
    if form == TIMESTAMP:
        return message.timestamp_at(index) != MALFORMED
    if form == BOOLEAN:
        return end - start == 1 and (data[start] == ord("Y") or data[start] == ord("N"))
    return field.pattern is None or field.pattern.fullmatch(data[start:end]) is not None


def _is_listed(field: Field, message: Message, index: i64) -> bool:
    start, end = message.starts[index], message.ends[index]
    if end - start == 1:
        return field.characters[message.data[start]] != 0
    if field.format == INTEGER:
        return b"%d" % read_integer(message.data, start, end) in field.allowed
    value = message.value_at(index)
    return field.allowed.issuperset(value.split(b" ")) if field.format == LIST else value in field.allowed


def _check_required(message: Message, dictionary: Dictionary, layout: Layout) -> Fault | None:
    for index in range(len(layout.required)):
        tag, alternative = layout.required[index], layout.alternatives[index]
        if not message.has(tag) and not message.has(alternative):
            either = "" if alternative == tag else f" or {dictionary.label(alternative)}"
            return Fault(REQUIRED_TAG_MISSING, tag, f"{dictionary.label(tag)}{either} is required")
    return None
