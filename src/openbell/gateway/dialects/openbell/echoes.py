# mypyc: compile
"""An order's descriptive fields, which come back on its reports.

They are kept as they were sent, and spelled for each report's own version: FIX 4.2 has a tag for each party, and later
versions have the Parties group. What a version's report cannot hold is left out, or a client would reject the report.
"""

from typing import Final, final

from mypy_extensions import i64

from openbell.engine.vocabulary.events import Reason
from openbell.gateway.codec.dictionary import TAG_LIMIT, Dictionary
from openbell.gateway.codec.message import Message
from openbell.gateway.codec.standard import facts
from openbell.gateway.dialects.common.fields import UnacceptableError
from openbell.gateway.dialects.openbell.tags import ROWS

MAX_ECHOED_BYTES: Final = 2048  # they are kept for as long as the order is remembered

_IS_ECHOED: Final = bytes([tag in ROWS and ROWS[tag].is_echoed for tag in range(TAG_LIMIT)])
_PARTY_TAGS: Final = frozenset([453, 448, 447, 452, 802, 523, 803])
_ROLES: Final = {76: b"1", 109: b"3", 439: b"4", 440: b"83"}
_POSITION_ACCOUNT: Final = b"38"  # the role that stands in for a clearing account, where a version has none
_TAGS_BY_ROLE: Final = {role: tag for tag, role in _ROLES.items()} | {_POSITION_ACCOUNT: 440}


def read_echoed(message: Message, start: i64, end: i64) -> bytes:
    """From a range of the message's fields."""
    echoed = b""
    for index in range(start, end):
        tag = message.tags[index]
        if 0 < tag < TAG_LIMIT and _IS_ECHOED[tag] and len(echoed) <= MAX_ECHOED_BYTES:
            echoed += _field(tag, message.value_at(index))
    return echoed


def within_limit(echoed: bytes) -> bytes:
    if len(echoed) > MAX_ECHOED_BYTES:
        text = f"the parties and other fields that reports echo come to more than {MAX_ECHOED_BYTES} bytes"
        raise UnacceptableError(Reason.UNSUPPORTED, text, "")
    return echoed


def merged(old: bytes, new: bytes) -> bytes:
    """A replace keeps each field that it leaves out. Its parties replace all of the order's."""
    given = {tag for tag, _ in _split(new)}
    if 453 in given:
        given |= _PARTY_TAGS
    return within_limit(b"".join([_field(tag, value) for tag, value in _split(old) if tag not in given]) + new)


@final
class _Party:
    def __init__(self, name: bytes, source: bytes, role: bytes) -> None:
        self.name = name
        self.source = source
        self.role = role
        self.sub_ids: list[list[bytes]] = []  # each an ID and its type


def spelled(echoed: bytes, dictionary: Dictionary) -> bytes:
    fields: dict[int, bytes] = {}
    parties: list[_Party] = []
    for tag, value in _split(echoed):
        if tag not in _PARTY_TAGS:
            fields[tag] = value
        elif tag == 448:
            parties.append(_Party(value, b"", b""))
        elif parties:
            _describe(parties[-1], tag, value)
    if dictionary.is_42:
        for party in parties:
            if party.role in _TAGS_BY_ROLE:
                fields.setdefault(_TAGS_BY_ROLE[party.role], party.name)
        return _held(fields, dictionary)
    for tag, role in _ROLES.items():
        name = fields.pop(tag, b"")
        if name and not any(party.name == name and _TAGS_BY_ROLE.get(party.role) == tag for party in parties):
            parties.append(_Party(name, b"D", role))
    return _held(fields, dictionary) + _group(parties, dictionary)


def _describe(party: _Party, tag: int, value: bytes) -> None:
    if tag == 447:
        party.source = value
    elif tag == 452:
        party.role = value
    elif tag == 523:
        party.sub_ids.append([value, b""])
    elif tag == 803 and party.sub_ids:
        party.sub_ids[-1][1] = value


def _held(fields: dict[int, bytes], dictionary: Dictionary) -> bytes:
    members = dictionary.layouts[b"8"].published.members
    return b"".join([_if_allowed(tag, value, dictionary) for tag, value in fields.items() if tag in members])


def _group(parties: list[_Party], dictionary: Dictionary) -> bytes:
    out = [b"453=%d\x01" % len(parties)] if parties else []
    for party in parties:
        role = _if_allowed(452, party.role, dictionary)
        if not role and party.role == _ROLES[440]:
            role = _field(452, _POSITION_ACCOUNT)
        out += [_field(448, party.name), _if_allowed(447, party.source, dictionary), role]
        if party.sub_ids:
            out.append(b"802=%d\x01" % len(party.sub_ids))
        for sub_id in party.sub_ids:
            out += [_field(523, sub_id[0]), _if_allowed(803, sub_id[1], dictionary)]
    return b"".join(out)


def _if_allowed(tag: int, value: bytes, dictionary: Dictionary) -> bytes:
    field = dictionary.fields[tag]
    if not value or field is None or (field.allowed and not field.allowed.issuperset(value.split(b" "))):
        return b""
    if tag == 77 and f" {value.decode()}=" not in facts(dictionary.version)["fields"]["77"]:  # we take Cboe's N too
        return b""
    return _field(tag, value)


def _field(tag: int, value: bytes) -> bytes:
    return b"%d=%s\x01" % (tag, value)


def _split(echoed: bytes) -> list[tuple[int, bytes]]:
    pairs = [field.partition(b"=") for field in echoed.split(b"\x01")[:-1]]
    return [(int(pair[0]), pair[2]) for pair in pairs]
