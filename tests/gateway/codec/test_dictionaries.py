"""Our tables of each version against the dictionaries that come with QuickFIX."""

import subprocess
import sys
from xml.etree import ElementTree

import pytest

from openbell.gateway.codec.dictionary import DATA_LENGTHS
from openbell.gateway.codec.export import quickfix_dictionary
from openbell.gateway.codec.standard import VERSIONS
from openbell.gateway.dialects.openbell.dictionaries import DICTIONARIES
from tests.support.standard import needs_quickfix, standard


@needs_quickfix
@pytest.mark.parametrize("version", VERSIONS)
def test_every_standard_field_and_value_is_known_and_each_layout_is_whole(version):
    ours, theirs = DICTIONARIES[version], standard(version.decode())
    for tag, field in theirs.fields.items():
        assert ours.fields[tag] is not None, tag
        values = {choice.get("enum").strip() for choice in field}
        assert not ours.fields[tag].values or values <= set(ours.fields[tag].values), tag
    for msg_type, layout in ours.layouts.items():
        assert set(theirs.bodies.get(msg_type.decode(), ())) <= layout.body.all_tags(), msg_type


@pytest.mark.parametrize("version", VERSIONS)
def test_an_exported_dictionary_names_everything_once(version):
    fields = ElementTree.fromstring(quickfix_dictionary(DICTIONARIES[version])).find("fields")
    named = {field.get("name"): {value.get("description"): value.get("enum") for value in field} for field in fields}
    assert [len(values) for values in named.values()] == [len(field) for field in fields]
    assert named["MsgType"].items() >= {"LOGON": "A", "TEST_REQUEST": "1", "EXECUTION_REPORT": "8"}.items()
    assert (named["EncryptMethod"]["NONE"], named["Side"]["BUY"], named["OrdType"]["LIMIT"]) == ("0", "1", "2")


@pytest.mark.parametrize("version", VERSIONS)
def test_each_data_field_has_its_length(version):
    dictionary = DICTIONARIES[version]
    for field in filter(None, dictionary.fields):
        assert (field.kind == "data") == bool(DATA_LENGTHS[field.tag]), field.name
        assert field.kind != "data" or dictionary.name_of(DATA_LENGTHS[field.tag]).startswith(field.name + "Len")


def test_a_version_is_not_read_until_it_is_needed():
    code = "import openbell.gateway.gateway, openbell.gateway.codec.standard as s; print(s.facts.cache_info().misses)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "0\n"
