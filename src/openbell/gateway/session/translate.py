# mypyc: compile
"""Rewriting a stored report for a client that has come back speaking another version of FIX."""

from typing import Final

from openbell.gateway.codec.dictionary import Dictionary, Field

_REJECT_CODES_42: Final = {b"103": {b"0", b"1", b"2", b"3", b"5", b"6"}, b"102": {b"0", b"1", b"2", b"3"}}
_OTHER_CODE_42: Final = {b"103": b"0", b"102": b"2"}
_REQUIRED: Final = frozenset([39, 54, 150, 297, 323, 340, 434, 530, 531, 560])  # kept, whatever their value


def fitted(msg_type: bytes, fields: bytes, dictionary: Dictionary) -> bytes:
    """Without the tags and values that this version's message lacks, and with what it alone requires."""
    layout = dictionary.layouts[msg_type].published
    known = {b"%d" % tag: dictionary.fields[tag] for tag in layout.all_tags()}
    pairs = [field.partition(b"=") for field in fields.split(b"\x01")[:-1]]
    values = {tag: value for tag, _, value in pairs}
    if msg_type == b"r" and b"1369" not in values:
        pairs.append((b"1369", b"=", values[b"37"]))
    elif msg_type == b"d" and dictionary.is_42 and b"393" not in values:
        pairs.append((b"393", b"=", b"1"))
    return b"".join([tag + b"=" + value + b"\x01" for tag, _, value in pairs if _fits(known.get(tag), value)])


def _fits(field: Field | None, value: bytes) -> bool:
    if field is None:
        return False
    return not field.values or field.tag in _REQUIRED or field.allowed.issuperset(value.split(b" "))


def translate(msg_type: bytes, fields: bytes, version: bytes) -> bytes:
    """To FIX 4.2 or from it. Later versions spell a report as FIX 4.4 does."""
    if msg_type != b"8" and msg_type != b"9":
        return fields
    pairs = [field.partition(b"=") for field in fields.split(b"\x01")[:-1]]
    values = {tag: value for tag, _, value in pairs}
    rewrite = _to_42 if version == b"FIX.4.2" else _to_44
    return b"".join([rewrite(tag, value, values) for tag, _, value in pairs])


def _to_42(tag: bytes, value: bytes, values: dict[bytes, bytes]) -> bytes:
    if tag == b"150":
        kind, status = {b"I": b"3", b"H": b"1", b"G": b"2"}.get(value, b"0"), values.get(b"39", b"0")
        if value in (b"I", b"H"):
            value = status
        elif value in (b"F", b"G"):
            value = b"2" if status == b"2" else b"1"
        return b"20=" + kind + b"\x01150=" + value + b"\x01"
    if tag == b"790":
        return b""
    if tag == b"541":
        return b"205=" + value[6:] + b"\x01"
    if tag == b"54" and not value.isdigit():  # a refused order's side, which FIX 4.2 can only call undisclosed
        value = b"7"
    if tag in _REJECT_CODES_42 and value not in _REJECT_CODES_42[tag]:
        value = _OTHER_CODE_42[tag]
    return (b"47" if tag == b"528" else tag) + b"=" + value + b"\x01"


def _to_44(tag: bytes, value: bytes, values: dict[bytes, bytes]) -> bytes:
    if tag == b"20" or (tag == b"47" and value not in b"APR"):
        return b""
    if tag == b"205":
        return b"541=" + values.get(b"200", b"") + value + b"\x01"
    if tag == b"150":
        value = {b"3": b"I", b"1": b"H", b"2": b"G"}.get(
            values.get(b"20", b""), b"F" if value in (b"1", b"2") else value
        )
    elif tag == b"39" and value == b"5":
        value = b"0"
    return (b"528" if tag == b"47" else tag) + b"=" + value + b"\x01"
