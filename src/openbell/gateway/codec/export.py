"""A dialect as a QuickFIX data dictionary, written from the same tables that validate what we receive."""

from xml.etree.ElementTree import Element, SubElement, indent, tostring

from openbell.gateway.codec.dictionary import Dictionary, Field, Group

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


def quickfix_dictionary(dictionary: Dictionary) -> str:
    root = Element("fix", type="FIX", major="4", minor=dictionary.begin_string[-1:].decode(), servicepack="0")
    fields = {field.tag: field for field in dictionary.fields if field is not None}
    _add_members(SubElement(root, "header"), dictionary.header, _ALWAYS_REQUIRED, fields)
    messages = SubElement(root, "messages")
    for msg_type, layout in dictionary.layouts.items():
        category = "admin" if layout.is_session_level else "app"
        message = SubElement(
            messages, "message", name=dictionary.names[msg_type], msgtype=msg_type.decode(), msgcat=category
        )
        required = {tag for tag, other in zip(layout.required, layout.alternatives, strict=True) if tag == other}
        _add_members(message, layout.body, required, fields)
    _add_members(SubElement(root, "trailer"), dictionary.trailer, _ALWAYS_REQUIRED, fields)
    SubElement(root, "components")
    definitions = SubElement(root, "fields")
    for field in fields.values():
        kind = _TYPES.get(field.kind, field.kind.upper())
        definition = SubElement(definitions, "field", number=str(field.tag), name=field.name, type=kind)
        for index, value in enumerate(field.values):
            SubElement(definition, "value", enum=value, description=f"VALUE_{index}")
    indent(root, " ")
    return tostring(root, "unicode") + "\n"


def _add_members(parent: Element, group: Group, required: set[int], fields: dict[int, Field]) -> None:
    for tag in group.tags:
        kind = "group" if tag in group.groups else "field"
        member = SubElement(parent, kind, name=fields[tag].name, required="Y" if tag in required else "N")
        if tag in group.groups:
            _add_members(member, group.groups[tag], set(), fields)
