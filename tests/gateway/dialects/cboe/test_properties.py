"""Whatever fields of the sheet come together, a request gets an answer that the dictionary allows."""

from random import Random

from openbell.engine.vocabulary.commands import AwayQuote
from tests.gateway.dialects.cboe.rig import LEGS, cross, replace
from tests.gateway.dialects.cboe.sheet import cases
from tests.gateway.dialects.cboe.test_sheet import REQUESTS


def test_any_mixture_is_answered(gateway):
    random, every = Random(19), list(cases())
    clients, copies = [gateway.cboe(), gateway.cboe("SIBLING")], [gateway.cboe("DROP"), gateway.client("OWNDROP")]
    copies[1].standard = False
    gateway.submit(AwayQuote("X", "AAPL", 99_000, 100, 101_000, 100))
    requests = [
        *REQUESTS.items(),
        *[(kind, REQUESTS[kind]) for kind in ("stock", "option", "complex")] * 2,
        ("complex", ("As", lambda name, more: cross(name, more, instrument=f"55=XYZ|{LEGS}"))),
        ("stock", ("G", lambda name, more: replace(name, f"N{random.randrange(20)}", more))),
    ]
    seen = set()
    for _ in range(600):
        kind, (msg_type, make) = random.choice(requests)
        pool = [case for case in every if case[0] == kind and case[3] != "no"] if random.random() < 0.8 else every
        more = "|".join(f"{tag}={value}|{extra}" for _, tag, value, _, extra in random.choices(pool, k=2))
        client = random.choice(clients)
        side = f"54={random.choice('12')}|" * (msg_type in ("D", "AB"))
        client.send(msg_type, make(f"N{random.randrange(20)}", side + more))
        answers = client.rest()
        assert answers or msg_type == "F", more
        gateway.pass_time(0.06)
        answers += [answer for other in (*clients, copies[0]) for answer in other.rest()]
        assert [one for one in answers if one[35] != "3" and one.get(58, "Z: ")[1:3] != ": "] == []
        seen |= {answer.get(150) for answer in answers}
        copies[1].sock.output = b""
    assert {"0", "2", "4", "5", "8", "M"} <= seen
