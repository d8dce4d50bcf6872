"""Busting a trade, and the drop copies that show it."""

from contextlib import suppress

import pytest

from openbell.marketdata.decode.protocols import DECODERS
from tests.gateway.rig import CALL, OPTIONS, PUT, buy, quote, sell
from tests.support.standard import FOLDER, check_standard

SESSIONS = [*OPTIONS["session"], {"comp_id": "COPY", "drop_copy_of": ["CLIENT1", "CLIENT2"]}]
TABLES = OPTIONS | {"session": SESSIONS, "equity": [{"symbol": name} for name in ("AAPL", "MSFT", "SPY")]}


@pytest.fixture
def pair(shared_venue):
    clients = shared_venue.client("CLIENT1", "FIX.4.2"), shared_venue.client("CLIENT2", "FIX.4.4")
    for client in clients:
        client.drain()
    yield clients
    for client in clients:
        client.send("q", "11=END|530=7")
        client.drain()
        client.log_out()


def bust(venue, trade):
    return venue.http("POST", f"/api/trades/{trade}/bust")[0]


def printed_and_broken(venue, breaks):
    """The execution IDs of the feed's trades and trade breaks, up to this many breaks."""
    printed, broken = [], []
    while len(broken) < breaks:
        for record in DECODERS["pitch-equities"](venue.feed.recv(2000)):
            if "execution_id" in record:
                (printed if "quantity" in record else broken).append(record["execution_id"])
    return printed, broken


def test_a_bust_is_reported_published_and_remembered(shared_venue):
    buyer, seller = shared_venue.client("CLIENT1", "FIX.4.2"), shared_venue.client("CLIENT2", "FIX.4.4")
    buyer.order(buy("A", 500) + "|111=100")
    seller.order(sell("B", 150) + "|59=3")
    first = buyer.expect("150=1")
    fills = [first, *(answer for answer in buyer.drain() if 32 in answer)]
    seller.drain()
    seller.order(sell("C", 50))
    later = seller.expect("150=F")
    buyer.drain()
    for fill in fills:
        assert bust(shared_venue, fill[17]) == 200
        reports = [buyer.expect(f"20=1|19={fill[17]}|32={fill[32]}|31=10.00|151=300"), seller.expect("150=H|11=B")]
        for report in reports if FOLDER.exists() else ():
            check_standard(report.raw)
    printed, broken = printed_and_broken(shared_venue, 2)
    assert broken == printed[:2] and len(printed) == 3
    for restart in (shared_venue.kill, shared_venue.stop):
        buyer.close()
        seller.close()
        restart()
        shared_venue.start()
        buyer, seller = (shared_venue.connect(one.sender, one.version, one.seq) for one in (buyer, seller))
        for client, name, wanted in ((buyer, "A", "39=1|38=350|14=50|151=300"), (seller, "B", "39=4|14=0|151=0")):
            client.log_on()
            client.send("H", f"11={name}")
            client.expect(wanted)
        assert (bust(shared_venue, first[17][:-1]), bust(shared_venue, 999)) == (409, 404)
    assert bust(shared_venue, later[17]) == 200
    buyer.expect("20=1|39=0|38=300|14=0|6=0")
    for client in (buyer, seller):
        client.drain()
        client.log_out()


def test_a_trade_that_printed_in_two_parts_is_broken_in_both(shared_venue, pair):
    maker, taker = pair
    shared_venue.feed.setblocking(False)
    with suppress(BlockingIOError):
        while shared_venue.feed.recv(2000):
            pass
    shared_venue.feed.settimeout(20)
    maker.order(buy("R", 500, symbol="SPY") + "|111=100")
    taker.order(sell("B", 250, symbol="SPY") + "|59=3|110=250|1822=2")
    assert bust(shared_venue, taker.expect("150=F|32=250")[17]) == 200
    printed, broken = printed_and_broken(shared_venue, 2)
    assert broken == printed


def test_a_quotes_fill_can_be_busted_and_a_legged_trade_only_whole(shared_venue, pair):
    maker, taker = pair
    for symbol, bid, ask in ((CALL, 2, 2.1), (PUT, 1, 1.1)):
        maker.send("i", quote(bid, ask, 10, symbol))
        maker.expect("35=b|297=0")
    for name, size in (("PART", 4), ("REST", 6)):
        taker.order(f"11={name}|55=XYZ|167=OPT|541=20980117|201=1|202=100|54=1|38={size}|40=2|44=2.1|47=C")
        fill = taker.expect("150=F")
        maker.expect("11=E")
        assert bust(shared_venue, fill[17]) == 200
        maker.expect(f"20=1|11=E|55={CALL}|32={size}|14=0")
        taker.expect(f"150=H|11={name}|39=4")
    taker.send("AB", f"11=S|54=2|38=1|40=2|44=3|47=C|555=2|600={CALL}|623=1|624=1|600={PUT}|623=1|624=1")
    fills = [
        answer[17] for client in pair[::-1] for answer in client.drain() if answer.get(442) != "2" and 32 in answer
    ]
    assert [bust(shared_venue, exec_id) for exec_id in fills] == [200, 409, 409]
    taker.expect("150=H|11=S|442=3")
    maker.expect(f"20=1|55={CALL}")


def test_a_trade_can_be_busted_after_its_orders_are_forgotten(shared_venue, pair):
    buyer, seller = pair
    buyer.order(buy("A", symbol="MSFT"))
    seller.order(sell("B", symbol="MSFT"))
    fill = buyer.expect("150=2")
    buyer.seq = 1
    buyer.log_on("141=Y")
    assert bust(shared_venue, fill[17]) == 200
    buyer.expect(f"20=1|11=A|37={fill[37]}|19={fill[17]}|39=4")


def test_a_drop_copy_session_gets_each_report_and_cannot_trade(gateway, version):
    gateway.restart(session=[*SESSIONS, {"comp_id": "PRIVATE"}])
    copy, buyer, seller = gateway.client("COPY", version), gateway.client(), gateway.client("PRIVATE")
    buyer.send("D", "115=DESK|" + buy("A"))
    seller.send("D", sell("B", 40))
    buyer.send("H", "11=A")
    buyer.send("F", "11=C|41=A")
    originals = [answer for answer in buyer.rest() if answer[17] != "0"]
    copy.expect_only(*(f"9688=CLIENT1|128=|17={one[17]}|11={one[11]}|39={one[39]}" for one in originals))
    assert len(originals) == 3 and "drop-copy" in copy.ask("D", buy("D"), "150=8")[0][58]
    buyer.order(buy("E"))
    copy.rest()
    copy.ask("F", "11=F|41=E", "35=9")
    copy.close()
    seller.send("D", sell("G"))
    gateway.restart()
    gateway.client("COPY", version).expect_only("9688=CLIENT1|11=E|39=2")
