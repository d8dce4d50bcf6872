"""Each value that a version lists for a tag gets a valid answer. Later versions list values that earlier ones lack."""

import re

import pytest

from openbell.gateway.dialects.openbell.dictionaries import DICTIONARIES
from tests.gateway.dialects.test_any_tags import LEGS, REQUESTS
from tests.gateway.rig import CALL, PUT, VERSIONS, buy, quote

SIDES = "552=2|54=1|11={n}a|38=5|47=C|54=2|11={n}b|38=5|47=C"
MORE = [
    ("i", quote("1", "9")),
    ("Z", f"117=Z|298=1|295=1|55={CALL}"),
    ("q", "11={n}|530=1|55=MSFT"),
    ("V", "262={n}|263=0|264=1|267=1|269=0|146=1|55=AAPL"),
    ("x", "320=X|559=0|55=AAPL"),
    ("s", f"548={{n}}|549=1|550=0|{SIDES}|55={PUT}|40=2|44=5"),
    ("As", f"548={{n}}|549=2|550=1|{SIDES}|{LEGS}|40=2|44=2"),
]


@pytest.mark.long
@pytest.mark.parametrize("version", [*VERSIONS, "FIX.5.0SP2"])
def test_every_listed_value(gateway, version):
    dictionary, client = DICTIONARIES[version.encode()], gateway.client("CLIENT1", version, standard=False)
    for kind, template in REQUESTS + MORE:
        body = dictionary.layouts[kind.encode()].body
        given = {int(tag) for tag in re.findall(r"(\d+)=", template)}
        for tag in sorted(given.union(body.tags) - set(body.groups)):
            for value in dictionary.fields[tag].values:
                live = f"L{client.seq}"
                if "{live}" in template:
                    client.order(buy(live, price="1"))
                fields = template.format(n=client.seq, live=live)
                if tag in given:
                    fields = re.sub(rf"(?<!\d){tag}=[^|]*", f"{tag}={value}", fields, count=1)
                else:
                    fields += f"|{tag}={value}"
                client.send(kind, fields)
                assert client.rest() or tag == 301, fields
