"""A bust reads only the journal around its trade."""

import pytest

from openbell.journal.segments import list_segments
from openbell.journal.trade_index import SPAN_BYTES
from tests.gateway.rig import CALL, OPTIONS, PUT, buy, sell

SESSIONS = [{"comp_id": "CLIENT1", "custom_tags": False}, {"comp_id": "CLIENT2"}]
LEGS = f"40=2|47=F|555=2|600={CALL}|623=1|624=1|600={PUT}|623=1|624=1"


def pad(client):
    for _ in range(SPAN_BYTES // 3000 + 1):
        client.send("1", f"112={'x' * 3000}")
        client.expect("35=0")


def spoil_the_first_batch(venue):
    with list_segments(venue.data_dir)[0].path.open("r+b") as file:
        file.seek(50)
        file.write(b"spoilt")


@pytest.fixture
def venue(make_venue):
    return make_venue(**OPTIONS | {"session": SESSIONS, "equity": [{"symbol": "AAPL"}]}).start()


def test_damage_elsewhere_does_not_matter_and_a_later_bust_is_still_seen(venue):
    client = venue.client()
    for name in "AB":
        client.order(buy(name))
        client.order(sell(name * 2))
        client.drain()
        pad(client)
    spoil_the_first_batch(venue)
    assert [venue.http("POST", f"/api/trades/{number}/bust")[0] for number in (1, 1, 2, 3)] == [200, 409, 200, 404]
    assert sorted(report[11] for report in client.drain()) == ["A", "AA", "B", "BB"]


@pytest.mark.long
def test_a_finished_spreads_other_fills_are_found_however_far_back(venue):
    buyer, seller = venue.client("CLIENT1", "FIX.4.4"), venue.client("CLIENT2", "FIX.4.4")
    buyer.send("AB", f"11=B|54=1|38=2|44=3.00|{LEGS}")
    buyer.expect("150=0")
    fills = []
    for name in ("S1", "S2"):
        seller.send("AB", f"11={name}|54=2|38=1|44=3.00|{LEGS}")
        seller.drain()
        fills.append(buyer.drain())
        pad(seller)
    spoil_the_first_batch(venue)
    venue.post(f"/api/trades/{fills[1][0][17]}/bust")
    assert [(report[14], report[6]) for report in buyer.drain()] == [(fill[14], fill[6]) for fill in fills[0]]
    assert len(fills[0]) == 3
