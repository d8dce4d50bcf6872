"""A dialect as a QuickFIX data dictionary, written from the same tables that validate what we receive."""

import re
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from openbell.gateway.codec.dictionary import Dictionary, Field, Group, Layout

_TYPES = {
    "count": "NUMINGROUP",
    "offset": "PRICEOFFSET",
    "amount": "AMT",
    "percent": "PERCENTAGE",
    "bool": "BOOLEAN",
    "list": "MULTIPLEVALUESTRING",
    "timestamp": "UTCTIMESTAMP",
    "time": "UTCTIMEONLY",
    "date": "UTCDATEONLY",
    "localdate": "LOCALMKTDATE",
    "month": "MONTHYEAR",
    "day": "DAYOFMONTH",
}
_ALWAYS_REQUIRED = {8, 9, 35, 49, 56, 34, 52, 10}
_WORD_START = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=XML)(?=non)|(?<=RFQ)(?=R)")


def quickfix_dictionary(dictionary: Dictionary) -> str:
    """One of FIX 5.0 has the session layer too, for engines that take a single file."""
    _, major, minor = dictionary.version.decode().split(".")
    root = Element("fix", type="FIX", major=major, minor=minor[0], servicepack=minor[3:] or "0")
    return _written(root, dictionary, list(dictionary.layouts.values()), dictionary.published_tags)


def quickfix_transport_dictionary(dictionary: Dictionary) -> str:
    """The session layer of FIXT 1.1."""
    layouts = [layout for layout in dictionary.layouts.values() if layout.is_session_level]
    parts = [dictionary.header, dictionary.trailer, *(layout.published for layout in layouts)]
    root = Element("fix", type="FIXT", major="1", minor="1", servicepack="0")
    return _written(root, dictionary, layouts, {tag for part in parts for tag in part.all_tags()})


def _written(root: Element, dictionary: Dictionary, layouts: list[Layout], tags: set[int]) -> str:
    fields = {field.tag: field for field in dictionary.fields if field is not None and field.tag in tags}
    _add_members(SubElement(root, "header"), dictionary.header, _ALWAYS_REQUIRED, fields)
    messages = SubElement(root, "messages")
    for layout in layouts:
        name, category = dictionary.names[layout.msg_type], "admin" if layout.is_session_level else "app"
        message = SubElement(messages, "message", name=name, msgtype=layout.msg_type.decode(), msgcat=category)
        required = {tag for tag, other in zip(layout.required, layout.alternatives, strict=True) if tag == other}
        _add_members(message, layout.published, required, fields)
    _add_members(SubElement(root, "trailer"), dictionary.trailer, _ALWAYS_REQUIRED, fields)
    SubElement(root, "components")
    definitions = SubElement(root, "fields")
    for field in fields.values():
        kind = _TYPES.get(field.kind, field.kind.upper())
        definition = SubElement(definitions, "field", number=str(field.tag), name=field.name, type=kind)
        for value, name in _value_names(field, dictionary).items():
            SubElement(definition, "value", enum=value, description=name or f"VALUE_{value}")
    indent(root, " ")
    return tostring(root, "unicode") + "\n"


def _value_names(field: Field, dictionary: Dictionary) -> dict[str, str]:
    if field.tag == 35:
        return {kind.decode(): _WORD_START.sub("_", name).upper() for kind, name in dictionary.names.items()}
    return {"N": "NO", "Y": "YES"} if field.kind == "bool" else field.value_names


def _add_members(parent: Element, group: Group, required: set[int], fields: dict[int, Field]) -> None:
    for tag in group.tags:
        kind = "group" if tag in group.groups else "field"
        member = SubElement(parent, kind, name=fields[tag].name, required="Y" if tag in required else "N")
        if tag in group.groups:
            _add_members(member, group.groups[tag], set(), fields)
