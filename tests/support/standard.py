"""Checks what we send against the standard dictionaries that come with QuickFIX, allowing user-defined fields."""

import re
import sys
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

import pytest

FOLDER = Path(sys.prefix, "share", "quickfix")
needs_quickfix = pytest.mark.skipif(not (FOLDER / "FIX44.xml").exists(), reason="quickfix-ssl is not installed")

_SEVERAL_ENTRIES = {"NoPartyIDs"}
_FORMATS = {
    **dict.fromkeys(["INT", "SEQNUM", "LENGTH", "NUMINGROUP"], r"-?\d+"),
    **dict.fromkeys(["QTY", "PRICE", "PRICEOFFSET", "AMT", "FLOAT"], r"-?(\d+\.?\d*|\.\d+)"),
    "CHAR": r".",
    "BOOLEAN": r"[YN]",
    "UTCTIMESTAMP": r"\d{8}-\d\d:\d\d:\d\d(\.(\d{3}){1,3})?",
}


def dictionary_path(version):
    return FOLDER / f"{version.replace('.', '')}.xml"


class Standard:
    def __init__(self, version):
        root = ElementTree.parse(dictionary_path(version)).getroot()
        self.fields = {int(field.get("number")): field for field in root.find("fields")}
        transport = ElementTree.parse(dictionary_path("FIXT.1.1")).getroot() if version >= "FIX.5" else root
        self.fields |= {int(field.get("number")): field for field in transport.find("fields")}
        self._tags = {field.get("name"): tag for tag, field in self.fields.items()}
        self._components = {
            part.get("name"): part for tree in (transport, root) for part in tree.iterfind("components/component")
        }
        self._repeating = set()
        self.header = dict(self._members(transport.find("header")))
        messages = [*root.find("messages"), *transport.find("messages")]
        self.bodies = {message.get("msgtype"): dict(self._members(message)) for message in messages}

    def _members(self, node, required=True):
        """Each tag, and whether it is required."""
        for child in node:
            needed = required and child.get("required") == "Y"
            if child.tag == "component":
                yield from self._members(self._components[child.get("name")], needed)
            else:
                yield self._tags[child.get("name")], needed
                members = list(self._members(child, False))
                self._repeating.update(tag for tag, _ in members if child.get("name") in _SEVERAL_ENTRIES)
                yield from members

    def check(self, pairs):
        tags = [tag for tag, _ in pairs]
        layout = self.header | self.bodies[dict(pairs)[35]]
        in_header = [tag in self.header for tag in tags]
        single = [tag for tag in tags if tag not in self._repeating]
        assert len(set(single)) == len(single), f"a tag is repeated in {pairs}"
        assert in_header == sorted(in_header, reverse=True), f"a header field is in the body of {pairs}"
        assert {tag for tag, required in layout.items() if required} <= set(tags), f"a tag is missing from {pairs}"
        for tag, value in pairs:
            assert value, f"{tag} is empty in {pairs}"
            if tag < 5000:
                assert tag in layout, f"{tag} does not belong in {pairs}"
                field = self.fields[tag]
                assert re.fullmatch(_FORMATS.get(field.get("type"), "(?s).+"), value), f"{tag}'s format in {pairs}"
                assert not len(field) or value in [choice.get("enum") for choice in field], f"{tag}'s value in {pairs}"


standard = cache(Standard)


def check_standard(raw):
    """For a message with no data field, and no group of several entries but parties."""
    fields = [field.partition("=") for field in raw.decode("latin1").split("\x01")[:-2]]
    pairs = [(int(tag), value) for tag, _, value in fields]
    version = pairs[0][1]
    if version == "FIXT.1.1":
        version = {"7": "FIX.5.0", "8": "FIX.5.0SP1"}.get(dict(pairs).get(1128), "FIX.5.0SP2")
    standard(version if pairs[2][1] in standard(version).bodies else "FIX.4.4").check(pairs)  # FIX 4.2 borrows some
