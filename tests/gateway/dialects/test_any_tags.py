"""Any mixture of the tags that a request may carry gets a valid answer, and replays the same."""

import random

import pytest

from openbell.gateway.dialects.openbell.dictionaries import DICTIONARIES
from openbell.gateway.dialects.openbell.tags import CBOE_NAMES
from tests.gateway.rig import CALL, PUT, VERSIONS

STOCK, OPTION = "55=AAPL|54=1|38=100|40=2|44=10", f"55={CALL}|54=1|38=5|40=2|44=5|47=C"
LEGS = f"555=2|600={CALL}|623=1|624=1|600={PUT}|623=1|624=1"
REQUESTS = [
    ("D", "11={n}|" + STOCK),
    ("D", "11={n}|" + OPTION),
    ("G", "11={n}|41={live}"),
    ("F", "11={n}|41={live}"),
    ("H", "11={live}"),
    ("AB", "11={n}|54=1|38=5|40=2|44=2|47=C|" + LEGS),
    ("AF", "584=M|585=1|55=AAPL"),
    ("S", f"117={{n}}|55={PUT}|132=1|134=1"),
    ("a", "55=XYZ"),
    ("c", "320=D|55=AAPL"),
    ("e", "324={n}|55=AAPL"),
    ("g", "335={n}|263=0"),
]
NUMBERS = ["0", "1", "2", "100", "0.5", "-1", "9" * 18]
VALUES = {
    "bool": ["Y", "N"],
    "localdate": ["20980117", "00000101", "99991231", "20980230"],
    "month": ["209801", "20980117", "209801w1"],
    "timestamp": ["20980101-00:00:00", "19600101-00:00:00", "99991231-23:59:59"],
}


@pytest.mark.parametrize("version", [*VERSIONS, "FIX.5.0SP2"])
def test_any_mixture_of_tags(gateway, version):
    rng, dictionary = random.Random(version), DICTIONARIES[version.encode()]
    clients = [gateway.client(name, version) for name in ("CLIENT1", "STRICT")]
    copy, accepted = gateway.client("COPY", rng.choice(VERSIONS), standard=False), 0
    for number in range(300):
        client, (kind, fields) = clients[number % 3 == 0], rng.choice(REQUESTS)
        orders = gateway.engine.orders.owners[client.sender].live_orders()
        fields = fields.format(n=number, live=rng.choice(orders).terms.cl_ord_id if orders else "NONE")
        body = dictionary.layouts[kind.encode()].body
        free = [tag for tag in [*body.tags, *CBOE_NAMES] if tag not in body.groups and f"|{tag}=" not in f"|{fields}"]
        for tag in rng.sample(free, rng.randrange(5)):
            field = dictionary.fields[tag] if tag in body.members else None
            values = (
                [*NUMBERS, "x" * 50, "9" * 50] if field is None else field.values or VALUES.get(field.kind, NUMBERS)
            )
            fields += f"|{tag}={rng.choice(values)}"
        client.send(kind, fields)
        answers = client.rest()
        assert answers or "|301=" in fields, fields
        accepted += sum(answer.get(150) in ("0", "5") for answer in answers)
        clients[number % 3 != 0].rest()
    assert accepted > 30 and len(copy.rest()) > 30
    before = [order.terms.echoed for order in gateway.engine.orders.owners["CLIENT1"].live_orders()]
    gateway.restart()
    assert [order.terms.echoed for order in gateway.engine.orders.owners["CLIENT1"].live_orders()] == before
