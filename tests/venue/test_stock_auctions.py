"""Stocks' auctions and extended hours over real sockets: FIX, the feed, the API and the command line."""

import asyncio
import json
import socket

import pytest

from openbell.marketdata.decode import pitch
from tests.marketdata.rig import free_address
from tests.marketdata.test_recovery import logged_in, spin_of
from tests.support.venue import TOKEN

EXAMPLE = ["11=B1|54=1|38=300|40=1", "11=B2|54=1|38=200|40=2|44=10.08"]
EXAMPLE += ["11=S1|54=2|38=400|40=2|44=10.02", "11=S2|54=2|38=200|40=2|44=10.06"]
PRINTS = ("0x23", "0x24", "0x2A", "0x2B")


def tables(start, schedule="us", **more):
    return {
        "venue": {"schedule": schedule, "clock": "manual", "start_time": f"{start}-05:00"},
        "equity": [{"symbol": "AAPL", "auctions": True}, {"symbol": "MSFT"}],
        **more,
    }


def heard(venue):
    records, wanted = [], venue.get("/api/feeds/equities/book")["sequence"]
    while not records or records[-1]["sequence"] != wanted:
        records += [record for record in pitch.equities(venue.feed.recv(65535)) if record["sequence"]]
    return records


def only(records, kind, *keys):
    return [tuple(record[key] for key in keys) for record in records if record["type"] == kind]


def fills(reports):
    return [(report[11], report[32], report[31]) for report in reports if report.get(32, "0") != "0"]


def test_a_kill_in_mid_auction_loses_nothing_and_the_close_reaches_every_feed(make_venue, run):
    spin = free_address(socket.SOCK_STREAM)
    venue = make_venue(**tables("2027-01-04T15:30:00", feed={"spin_listen": spin})).start()
    venue.post("/api/away-quotes", venue="X", symbol="AAPL", bid="10.00", bid_size=100, ask="10.10", ask_size=100)
    client = venue.client()
    assert all("closing auction" in client.order(f"{order}|55=AAPL|59=7")[58] for order in EXAMPLE)
    client.order("11=R|55=AAPL|54=2|38=50|40=2|44=10.06")
    venue.post("/api/clock", set="2027-01-04T15:59:30-05:00")
    before = venue.get("/api/symbols/AAPL/auction"), venue.book()
    assert [order["why"] for order in before[1]["waiting"]] == ["waits for the closing auction (rule A2)"] * 4
    heard(venue)
    venue.kill()
    venue.start()
    assert (venue.get("/api/symbols/AAPL/auction"), venue.book()) == before

    async def spun():
        async with logged_in(spin) as listener:
            return await spin_of(listener, venue.get("/api/feeds/equities/book")["sequence"])

    keys = ("auction_type", "reference_price", "buy_quantity", "sell_quantity", "indicative_price")
    for records in (heard(venue), asyncio.run(spun())):
        assert only(records, "0x95", "length", *keys) == [(47, "C", "10.06", 500, 650, "10.06")]
    watcher, client = venue.client("CLIENT2", "FIX.4.4"), venue.client()
    watcher.send("V", "262=M|263=1|264=0|265=1|267=3|269=4|269=5|269=A|146=1|55=AAPL")
    watcher.expect("35=W|268=1|269=A|270=10.06|271=150|277=Q")
    client.send("F", "11=X|41=B1|55=AAPL|54=1")
    assert "from 15:55:00 New York time" in client.expect("35=9")[58]

    venue.post("/api/clock", set="2027-01-04T16:00:00-05:00")
    reports, records = client.drain(), heard(venue)
    assert sorted(fill[:2] for fill in fills(reports) if fill[0][0] == "S") == [
        ("S1", "100"),
        ("S1", "300"),
        ("S2", "100"),
    ]
    assert only(records, "0x96", "length", "auction_type", "price", "quantity") == [(27, "C", "10.06", 500)]
    trades = json.loads(run("report", "trades", venue.data_dir, "--json").stdout)
    assert sum(r["quantity"] for r in records if r["type"] in PRINTS) == sum(t["quantity"] for t in trades) == 500
    assert {trade["kind"] for trade in trades} == {"auction"}
    increment = watcher.expect("35=X")
    assert list(zip(increment.all(279), increment.all(269), strict=True)) == [("0", "4"), ("0", "5"), ("2", "A")]
    assert not only(asyncio.run(spun()), "0x95")

    venue.post(f"/api/trades/{trades[0]['trade_id']}/bust")
    assert only(heard(venue), "0x2C", "execution_id") == [(int(trades[0]["trade_id"]),)]
    venue.post("/api/clock", set="2027-01-05T05:00:00-05:00")
    assert venue.get("/api/symbols/AAPL/auction")["previous_close"] == "10.06"


def test_updates_can_be_repeated_and_fix_42_gets_the_imbalance(make_venue):
    venue = make_venue(**tables("2027-01-04T15:58:00", feed={"repeat_auction_updates": True})).start()
    client = venue.client()
    client.order("11=B|55=AAPL|54=1|38=300|40=2|44=10|59=7")
    client.order("11=S|55=AAPL|54=2|38=100|40=2|44=10|59=7")
    heard(venue)
    venue.advance(60_000)
    assert only(heard(venue), "0x95", "buy_quantity", "sell_quantity") == [(300, 100)] * 12
    client.send("V", "262=M|263=0|264=0|267=1|269=A|146=1|55=AAPL")
    client.expect("8=FIX.4.2|35=W|268=1|269=A|270=10.00|271=200|277=P")
    venue.advance(120_000)
    assert len(only(heard(venue), "0x95")) == 59


def test_an_early_close_moves_the_cut_offs_and_after_hours(make_venue):
    venue = make_venue(**tables("2026-11-27T09:00:00", hours={"extended": True})).start()
    client = venue.client()
    client.order("11=E|55=MSFT|54=2|38=200|40=2|44=20|59=5")
    assert "waits for regular hours" in client.order("11=D|55=MSFT|54=1|38=100|40=2|44=19")[58]
    assert venue.book("MSFT")["hours"] == "pre_market"
    venue.post("/api/clock", set="2026-11-27T12:54:59-05:00")
    client.order("11=C1|55=AAPL|54=1|38=100|40=1|59=7")
    venue.advance(1000)
    client.send("D", "11=C2|55=AAPL|54=1|38=100|40=1|59=7")
    assert "from 12:55:00 New York time, for the auction at 13:00:00" in client.expect("35=8|150=8")[58]
    client.order("11=C3|55=AAPL|54=2|38=100|40=2|44=10|59=7")
    venue.post("/api/clock", set="2026-11-27T13:00:00-05:00")
    assert [(report[11], report[39]) for report in client.drain()] == [("C3", "2"), ("C1", "2"), ("D", "C")]
    client.order("11=L|55=MSFT|54=1|38=100|40=2|44=20|59=5")
    assert fills(client.drain()) == [("E", "100", "20.00"), ("L", "100", "20.00")]


@pytest.mark.parametrize("schedule", ["always-open", "manual"])
def test_an_operator_needs_no_schedule(make_venue, run, monkeypatch, schedule):
    venue = make_venue(**tables("2027-01-04T22:00:00", schedule)).start()
    monkeypatch.setenv("OPENBELL_ADMIN_TOKEN", TOKEN)

    def admin(*words, status=0):
        result = run("admin", "auction", *words, "--url", venue.url, "--json", status=status)
        return result.output if status else json.loads(result.stdout)

    def order(*words):
        run("order", *words, "--fix", f"127.0.0.1:{venue.fix_port}")

    assert "no auctions" in admin("MSFT", "force", status=1)
    assert "kind: is required" in admin("AAPL", "start", status=1)
    assert admin("AAPL", "start", "open")["state"] == "queuing"
    assert "no time to put off" in admin("AAPL", "extend", status=1)
    assert "not open" in admin("AAPL", "start", "close", status=1)
    order("buy", 100, "AAPL", "10.04", "--tif", "open")
    order("sell", 300, "AAPL", "10.04")
    assert admin("AAPL")["curves"] == [{"price": "10.04", "demand": 100, "supply": 300}]
    assert admin("AAPL", "force")["opening_price"] == "10.04"

    assert admin("AAPL", "start", "close", "--seconds", 60)["time"].startswith("2027-01-05T03:01:00")
    assert admin("AAPL", "extend", "--seconds", 600)["time"].startswith("2027-01-05T03:11:00")
    order("buy", 200, "AAPL", "--tif", "close")
    venue.advance(660_000)
    assert (admin("AAPL")["closing_price"], venue.book()["state"]) == ("10.04", "closed")
    assert only(heard(venue), "0x96", "auction_type", "quantity") == [("O", 100), ("C", 200)]
    assert "no auction to come" in admin("AAPL", "force", status=1)


def test_options_stay_halted_until_their_stock_has_reopened(make_venue):
    call = "AAPLX270115C00100000"
    listed = tables("2027-01-04T11:00:00", "always-open", option_class=[{"root": "AAPLX", "underlying": "AAPL"}])
    listed["option_class"][0]["series"] = [call]
    venue = make_venue(**listed).start()
    for state in ("halted", "open"):
        venue.post("/api/symbols/AAPL/state", state=state)
    assert (venue.book()["state"], venue.book(call)["state"]) == ("queuing", "halted")
    venue.advance(300_000)
    assert (venue.book()["state"], venue.book(call)["state"]) == ("open", "queuing")
    assert only(heard(venue), "0x31", "trading_status")[-3:] == [("H",), ("Q",), ("T",)]


def test_the_instruments_file_has_a_column(make_venue, tmp_path):
    (tmp_path / "stocks.csv").write_text("Symbol,Auctions\nIBM,Yes\nF,\nGE,no\n")
    venue = make_venue(venue={"instruments": str(tmp_path / "stocks.csv")}).start()
    assert [stock["symbol"] for stock in venue.get("/api/stock-auctions")["stocks"]] == ["IBM"]
