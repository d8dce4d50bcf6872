"""A real QuickFIX client, with the files that `init --dialect cboe` writes, against a real venue."""

import json
import tomllib

import pytest

from openbell.marketdata.decode import pitch
from tests.gateway.dialects.cboe.rig import NOW, changed, cross, spread, stock
from tests.gateway.rig import CALL, PUT, sell
from tests.support.initiator import Initiator
from tests.support.standard import needs_quickfix
from tests.support.venue import openbell, wait_until

pytestmark = needs_quickfix


@pytest.fixture
def written(tmp_path):
    assert openbell("init", tmp_path / "init", "--dialect", "cboe").returncode == 0
    return tmp_path / "init"


def test_a_client_finds_its_reserve_order_and_its_fills_on_the_feed(make_venue, tmp_path, written):
    tables = tomllib.loads((written / "openbell.toml").read_text())
    venue = make_venue(
        session=tables["session"], equity=tables["equity"], option_class=[{"root": "XYZ", "series": [CALL, PUT]}]
    ).start()
    other, records = venue.client("CLIENT4"), []
    for number in range(40):  # so that our ID reads differently in base 10, and is not the only one
        other.order(sell(f"S{number}", price="11"))
    sub_ids = [line for line in (written / "quickfix.cfg").read_text().splitlines() if "SubID=" in line]
    more = "\n".join([*sub_ids, "ValidateUserDefinedFields=Y", ""])

    def published(**wanted):
        def find():
            venue.feed.setblocking(False)
            try:
                while True:
                    records.extend(pitch.equities(venue.feed.recv(65536)))
            except BlockingIOError:
                return next((record for record in records if wanted.items() <= record.items()), None)

        return wait_until(find, f"{wanted} on the feed")

    with Initiator(tmp_path, venue.fix_port, dictionary=written / "FIX42.xml", more=more) as client:
        client.send("D", stock("A", "115=AAAB|21=1|38=350|111=100|9732=Y"))
        ack = client.expect("150=0|128=AAAB|57=0001")
        shown = int(ack[37], 36)
        added = published(order_id=shown, side="B")
        assert (added["quantity"], added["price"], added["participant_id"]) == (100, "10", "AAAB")

        other.send("D", sell("T1", 150))
        fill, hidden = client.expect("150=1|32=100|9730=A"), client.expect("150=1|32=50|9730=AH")
        assert published(execution_id=int(fill[17], 36), quantity=100)["order_id"] == shown
        assert published(execution_id=int(hidden[17], 36), quantity=50)["order_id"] != shown
        shown = int(client.expect(f"150=D|378=4|37={ack[37]}|151=200")[198], 36)
        assert published(order_id=shown, side="B")["quantity"] == 100

        other.send("D", sell("T2", 30))
        last = client.expect("150=1|32=30")
        assert published(execution_id=int(last[17], 36))["order_id"] == shown
        shown = int(client.expect("150=D|151=170")[198], 36)
        venue.post(f"/api/trades/{last[17]}/bust")
        client.expect(f"35=UCC|19={last[17]}|42={last[60]}")
        published(type="0x2C", execution_id=int(last[17], 36))
        client.send("F", f"11=B|37={ack[37]}|41=A")
        client.expect("150=4")
        published(type="0x29", order_id=shown)

        # QuickFIX orders these messages' fields itself, and validates each answer.
        for msg_type, fields, *answers in [
            ("c", changed(spread("C"), "55=|54=|38=|40=|44=|47="), "35=d|323=1"),
            ("AB", spread("S", "22017=R|9303=BL"), "150=0|167=MLEG"),
            ("s", cross("Q", "549=2|22011=100", 1000), "150=0", "150=0", "150=2|9730=Cq", "150=2"),
            ("D", stock("N", "9400=ROUZ"), "150=8"),
            ("G", f"11=X|41=NONE|{NOW}|38=1|44=1", "35=9"),
            ("F", "7700=AS|7695=M", "150=M|7696=1"),
        ]:
            client.send(msg_type, fields)
            for answer in answers:
                client.expect(answer)
        client.settle()

    assert {one["comp_id"]: one["dialect"] for one in venue.get("/api/sessions")["sessions"]}["CLIENT1"] == "cboe"
    report = openbell("report", "trades", venue.data_dir, "--symbol", "AAPL", "--json")
    assert [(one["quantity"], one["buyer"]) for one in json.loads(report.stdout)] == [(100, "CLIENT1"), (50, "CLIENT1")]
