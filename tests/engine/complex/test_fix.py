"""The manual's examples and their kin, against a real venue."""

import re
from itertools import count
from pathlib import Path

import pytest

from openbell.gateway.codec.export import quickfix_dictionary
from openbell.gateway.dialects.openbell.dictionaries import DICTIONARIES
from openbell.marketdata.decode.pitch import complex_orders
from tests.engine.complex.rig import SYMBOLS
from tests.gateway.rig import VERSIONS
from tests.support.away import AwayVenue
from tests.support.initiator import Initiator
from tests.support.standard import needs_quickfix
from tests.support.venue import VenueProcess, wait_until

A, B = SYMBOLS["A"], SYMBOLS["B"]
LEGS = f"555=2|600={A}|623=1|624=1|600={B}|623=1|624=2"
SIDES = "552=2|54=1|11=AGENCY|38=100|47=C|54=2|11=CONTRA|38=100|47=F"
CPRIME = f"548=X|549=2|550=1|{SIDES}|{LEGS}|40=2|44=2.00"
EXAMPLES = re.findall(r"```fix\n(.*?)```", (Path(__file__).parents[3] / "docs" / "complex.md").read_text(), re.S)
_prefixes = count()


def tables(**rules):
    return {
        "venue": {"clock": "manual", "start_time": "2027-01-04T09:30:00-05:00"},
        "session": [{"comp_id": name} for name in ("CLIENT1", "CLIENT2", "MAKER", "QF2", "QF4")],
        "equity": [{"symbol": "XYZ"}],
        "option_class": [{"root": "XYZ", "series": [A, B], **rules}],
    }


def make_markets(venue):
    maker = venue.client("MAKER")
    for symbol, side, price in [(A, 1, "4.90"), (A, 2, "5.10"), (B, 1, "2.90"), (B, 2, "3.10")]:
        maker.order(f"11={price}|55={symbol}|54={side}|38=500|40=2|44={price}|47=F")
    venue.post("/api/away-quotes", venue="Y", symbol="XYZ", bid="99.98", bid_size=100, ask="100.02", ask_size=100)
    return venue


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    venue = VenueProcess(tmp_path_factory.mktemp("venue"), **tables())
    try:
        yield make_markets(venue.start())
    finally:
        venue.close()


@pytest.fixture(params=VERSIONS)
def client(market, request):
    client = market.client("CLIENT1", request.param)
    yield client
    unread = client.drain()
    client.log_out()
    assert unread == []


def play(venue, client, example):
    """Its ClOrdIDs get a prefix, so that one session can play them all."""
    for line in re.sub(r"\b(11|41)=", rf"\g<0>{next(_prefixes)}-", example).splitlines():
        if line.startswith(">"):
            client.send(*line.removeprefix("> 35=").split("|", 1))
        elif line.startswith("<"):
            client.expect(line[2:])
        else:
            venue.post("/api/clock", advance_ms=100)


def test_the_manuals_examples(market, client):
    assert len(EXAMPLES) == 7
    for example in EXAMPLES:
        play(market, client, example)


REFUSALS = f"""\
> 35=AB|11=A|54=1|38=1|40=2|44=1|47=F|555=1|600={A}|623=1|624=1
< 11=A|150=8
> 35=As|548=X|549=4|550=0|{SIDES}|{LEGS}|40=2|44=2.00
< 11=AGENCY|150=8|548=X|54=1
< 11=CONTRA|150=8|548=X|54=2
> 35=AC|11=B|41=A|44=1
< 35=9|434=2
> 35=q|11=C|530=2|55=XYZ
< 35=r|533=0
"""


@needs_quickfix
@pytest.mark.parametrize("version", VERSIONS)
def test_quickfix_builds_each_message_and_takes_each_report(market, tmp_path, version):
    dictionary = tmp_path / "dictionary.xml"
    dictionary.write_text(quickfix_dictionary(DICTIONARIES[version.encode()]))
    with Initiator(tmp_path, market.fix_port, f"QF{version[-1]}", version, dictionary=dictionary) as client:
        for example in [*EXAMPLES, REFUSALS]:
            play(market, client, re.sub(r"(654=\w+)\|(600=\w+)", r"\2|\1", example))
        client.settle()


def test_legging_for_a_credit_and_an_order_at_even(market, client):
    client.send("AB", f"11=L|54=1|38=2|40=1|204=1|555=2|600={A}|623=1|624=2|600=XYZ   270115C00105000|623=1|624=1")
    client.expect("150=0")
    assert float(client.expect("442=3|32=2|31=-1.80|9730=R")[6]) == -1.8
    client.expect(f"442=2|55={A}|54=2|31=4.90")
    client.expect(f"442=2|55={B}|54=1|31=3.10")
    client.send("AB", f"11=E|54=1|38=2|40=2|44=0|59=3|47=F|{LEGS}")
    client.expect("150=0|44=0.00")
    client.expect("150=4")


def test_a_simple_cross_message_with_legs_is_a_complex_cross(market, client):
    client.send("s", f"548=X|549=4|550=0|{SIDES.replace('47=F', '47=C')}|{LEGS}|40=2|44=2.00")
    assert [report[442] for report in client.drain()] == list("33322322")


@pytest.mark.parametrize(
    ("msg_type", "old", "new", "cause"),
    [
        ("AB", "|624=2", "", "LegSide(624)"),
        ("AB", "|623=1|624=2", "|624=2", "LegRatioQty(623)"),
        ("AB", "623=1|624=2", "623=1.5|624=2", "LegRatioQty(623)"),
        ("AB", B, "XYZ|608=OC|612=105", "an option leg needs"),
        ("AB", B, "XYZ270115C00999000", "not listed"),
        ("AB", LEGS, "555=0", "2 to 8 legs"),
        ("As", "549=2", "549=1", "CrossType(549)"),
        ("As", "550=1", "550=0", "(550)"),
        ("As", "40=2", "40=2|9040=2", "(9044)"),
        ("As", "40=2", "40=2|9849=1", "(9849)"),
        ("As", "|44=2.00", "", "Price(44)"),
        ("As", "549=2", "549=6", "1000 contracts"),
        ("As", "11=CONTRA", "11=AGENCY", "duplicate"),
    ],
)
def test_a_refusal_names_its_cause_once_for_each_side(market, client, msg_type, old, new, cause):
    fields = CPRIME if msg_type == "As" else f"11=A|54=1|38=1|40=2|44=2|47=F|{LEGS}"
    client.send(msg_type, fields.replace(old, new))
    assert [cause in report.check("150=8")[58] for report in client.drain()] == [True] * (1 + (msg_type == "As"))


def heard(venue, until):
    """The complex feed's messages, as far as one of a kind."""
    messages = []
    while not any(message["type"] == until for message in messages):
        messages += complex_orders(venue.feeds["complex"].recv(1 << 16))
    return messages


def test_an_auction_outlasts_a_disconnect_and_a_crash_and_is_on_the_feed(make_venue):
    venue = make_venue(**tables())
    venue.configure(session=[{"comp_id": "CLIENT1", "cancel_on_disconnect": True}, *tables()["session"][1:]])
    broker, other = make_markets(venue.start()).client(), venue.client("CLIENT2")
    broker.order(f"11=PLAIN|55={A}|54=1|38=1|40=2|44=1|47=F")
    broker.send("As", CPRIME)
    last_seen = broker.drain()[-1][34]
    broker.close()
    wait_until(lambda: len(venue.book(A)["bids"]) == 1, "the plain order to be cancelled")
    definition, notice = [message for message in heard(venue, "0xAD") if {"legs", "auction_type"} & set(message)][-2:]
    assert (definition["symbol"], [leg["ratio"] for leg in definition["legs"]]) == ("c00001", [1, -1])
    assert [notice[key] for key in ("auction_type", "side", "price", "quantity")] == ["B", "B", "2", 100]
    auction = venue.book("c00001")["auction"]
    other.send("AB", f"11=R|54=2|38=30|40=2|44=1.95|59=9|9370={notice['auction_id']}|47=F|{LEGS}")
    other.expect("150=0")
    venue.kill()
    assert venue.start().book("c00001")["auction"] == auction | {"responses": 1}
    [strategy] = venue.get("/api/strategies")["strategies"]
    assert strategy["implied"] == {"bid": "1.80", "ask": "2.20"}
    venue.post("/api/clock", advance_ms=100)
    trades = []
    while len(trades) < 2:
        trades += [(m["auction_id"], m["price"], m["quantity"]) for m in heard(venue, "0xAF") if m["type"] == "0xAF"]
    assert trades == [(notice["auction_id"], "1.95", 30), (notice["auction_id"], "2", 70)]
    broker = venue.connect(seq=broker.seq)
    broker.log_on()
    broker.send("2", f"7={int(last_seen) + 1}|16=0")
    fills = [
        (report[11], report[32], report[31]) for report in broker.drain() if report.get(442) == "3" and 32 in report
    ]
    assert fills == [("AGENCY", "30", "1.95"), ("CONTRA", "70", "2.00"), ("AGENCY", "70", "2.00")]


def test_an_option_order_is_routed_once_the_route_timer_ends(make_venue, request):
    away = AwayVenue()
    request.addfinalizer(away.close)
    venue = make_venue(**tables(route_timer_ms=50), away=[away.table()]).start()
    away.welcome()
    wait_until(lambda: venue.get("/api/venues")["routes"] == {"X": "up"}, "the router to log on")
    venue.post("/api/away-quotes", venue="X", symbol=A, bid="4.90", bid_size=10, ask="5.05", ask_size=10)
    client = venue.client()
    client.order(f"11=T|55={A}|54=1|38=7|40=2|44=5.05|47=C|9303=R")
    assert "route timer" in client.expect("150=D|9690=5.05|9691=5.04")[58]
    assert away.drain() == []
    venue.post("/api/clock", advance_ms=50)
    routed = away.expect(f"35=D|55={A}|54=1|38=7|44=5.05|59=3|18=f")
    away.report(routed, "20=0|150=2|39=2|32=7|31=5.05|14=7|151=0|6=5.05")
    client.expect("11=T|39=2|32=7|31=5.05|9730=X|375=X")
