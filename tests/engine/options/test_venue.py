"""The options market on a real venue."""

import csv
import json
import socket
import time

import pytest

from openbell.engine.vocabulary.terms import Feed
from openbell.marketdata.decode import pitch
from openbell.marketdata.pitch.reader import PitchBook
from tests.engine.options.example_day import CLASSES, CLOCK_TIMES, U, seconds_by_class, steps
from tests.engine.options.messages import entry, mass_quote, order
from tests.engine.options.rig import CALL, PUT
from tests.marketdata.packets import opra, opra_short
from tests.marketdata.packets import pitch as pitch_packet
from tests.marketdata.rig import free_address, send, tapped, until
from tests.marketdata.test_options_feeds import messages_of, read_until
from tests.marketdata.test_recovery import logged_in
from tests.support.initiator import Initiator
from tests.support.standard import needs_quickfix
from tests.support.venue import openbell, wait_until

SESSIONS = [{"comp_id": "MM", "appointments": ["XYZ"]}, {"comp_id": "CLIENT1"}, {"comp_id": "CLIENT2"}]


@pytest.fixture
def start(make_venue):
    def start(schedule="always-open", at="2027-01-04T09:30:00", **tables):
        venue = {"schedule": schedule, "clock": "manual", "start_time": f"{at}-05:00"}
        listed = {"venue": venue, "session": SESSIONS, "option_class": [{"root": "XYZ", "series": [CALL, PUT]}]}
        return make_venue(**listed | tables).start()

    return start


def set_clock(venue, local):
    venue.post("/api/clock", set=f"2027-{local}-05:00")


def quote(client, *entries):
    client.send("i", mass_quote(*entries))
    client.expect("35=b|297=0|58=")


def report(venue, *options):
    result = openbell("report", "quoting", venue.data_dir, *options)
    assert result.returncode == 0, result.stderr
    return result.stdout


def test_the_filings_quoting_day_over_fix_and_in_the_report(start):
    leap = "U290119C00001000"
    classes = [{"root": root, "series": [*symbols], "close": "16:15"} for root, symbols in CLASSES.items()]
    classes[0]["series"].append(leap)
    sessions = [{"comp_id": name, "member": "A", "appointments": list(CLASSES)} for name in ("A1", "A2")]
    venue = start("us", "2027-01-04T09:00:00", session=sessions, option_class=classes)
    for symbol in [*CLOCK_TIMES, leap]:
        venue.post("/api/away-quotes", venue="X", symbol=symbol, bid="1", bid_size=1, ask="40", ask_size=1)
    set_clock(venue, "01-04T09:30:00")
    firms, now = [venue.client("A1"), venue.client("A2", "FIX.4.4")], 0
    for second, step, symbol in steps(CLOCK_TIMES):
        venue.post("/api/clock", advance_ms=(second - now) * 1000)
        now, firm = second, firms[symbol in U[:2]]
        if step == "quote":
            quote(firm, entry("E", symbol, 10 + second % 3, 15))
        elif step == "purge":
            firm.send("Z", f"117=P|298=1|295=1|55={symbol}")
            firm.expect("35=b|297=1")
        else:
            venue.post(f"/api/symbols/{symbol}/state", state="closed")
    live = venue.get("/api/quoting/A?series=true")
    assert seconds_by_class(live) == {"U": (78_609, 117_900), "V": (80_983, 84_515), "W": (0, 46_513)}
    assert (round(live["percent"], 2), live["compliant"]) == (64.11, True)
    assert venue.metric('openbell_quoting_ratio{member="A"}') == pytest.approx(159_592 / 248_928)
    assert venue.http("GET", "/api/quoting/NOBODY")[0] == 404

    set_clock(venue, "01-05T08:00:00")
    assert venue.get("/api/quoting/A")["eligible_seconds"] == 0
    assert json.loads(report(venue, "--format", "json")) == [live]
    rows = {row["series"]: row for row in csv.DictReader(report(venue, "--format", "csv").splitlines())}
    assert float(rows[U[2]]["quoted_seconds"]) == 14_684
    assert rows[leap]["note"] == "excluded: expires in more than 270 days"
    last = report(venue, "--date", "2027-01-04", "--member", "A", "--required-percent", "65").splitlines()[-1]
    assert " ".join(last.split()) == "2027-01-04 A all all 159,592.00 248,928.00 64.11 below 65%"


def test_an_operator_learns_why_a_series_has_not_opened_and_the_feed_tells_the_story(start):
    venue = start("manual")
    maker, client = venue.client("MM"), venue.client()
    quote(maker, entry("E", CALL, "5.00", "20.00"))
    client.order(order("B1", CALL, price="18"))
    assert venue.post(f"/api/symbols/{CALL}/state", state="open")["state"] == "queuing"
    why = venue.get(f"/api/symbols/{CALL}/opening")
    assert (why["condition"], why["orders"][0]["cl_ord_id"]) == ("order_through_midpoint", "B1")
    assert "midpoint of 12.50" in why["reason"]
    client.order(order("S1", CALL, 2, price="17"))
    assert venue.http("POST", "/api/classes/XYZ/max-composite-width", {"width": "0"})[0] == 400
    venue.post("/api/classes/XYZ/max-composite-width", width="15")
    client.expect("11=S1|31=17.00|9730=C")
    records = []
    while not any(r.get("trading_status") == "T" for r in records):
        records += [r for r in pitch.options(venue.feeds["options"].recv(2000)) if "order_id" not in r]
    assert "".join(r["trading_status"] for r in records if "trading_status" in r) == "QQRT"
    assert [r["multiplier"] for r in records if "multiplier" in r] == [150]
    assert [float(r["composite_ask_price"]) for r in records if "opening_condition" in r] == [20]
    assert [(float(r["price"]), r["quantity"]) for r in records if "price" in r] == [(17, 1)]


def test_a_listing_a_halt_and_a_rejection_survive_a_restart(start):
    venue, added = start(), "XYZ270219C00100000"
    assert venue.post("/api/classes/XYZ/series", symbols=["xyz   270219c00100000", CALL]) == {"listed": [added]}
    for symbol in ("ABC270219C00100000", "XYZ261218C00100000", "XYZ"):
        assert venue.http("POST", "/api/classes/XYZ/series", {"symbols": [symbol]})[0] == 400
    venue.post(f"/api/symbols/{added}/state", state="halted")
    client = venue.client()
    client.send("D", order("A", added))
    refused = client.expect("150=8")
    client.close()
    wait_until(lambda: venue.logs("logged out"), "the venue to notice")
    venue.stop()
    client = venue.start().connect(seq=client.seq)
    client.log_on().check("34=3|141=")
    client.send("D", order("B", added))
    assert client.expect("150=8")[58] == refused[58]
    series = venue.get("/api/quoting/MM?series=1")["classes"]["XYZ"]["series"]
    assert (venue.book(added)["state"], series[added]["excluded"]) == ("halted", "added intraday today")


def test_time_that_the_venue_was_down_is_left_out(make_venue):
    venue = make_venue(session=SESSIONS, option_class=[{"root": "XYZ", "strikes": [100], "months": 1}]).start()
    symbols = list(venue.get("/api/quoting/MM?series=1")["classes"]["XYZ"]["series"])
    maker, began_s = venue.client("MM"), time.time()
    quote(maker, *(entry("E", symbol) for symbol in symbols))
    before = venue.get("/api/quoting/MM")
    maker.order(order("MARK", symbols[0]))  # so that the journal reaches past that reading
    venue.kill()
    stopped_s = time.time()
    time.sleep(0.3)
    relaunched_s = time.time()
    after = venue.start().get("/api/quoting/MM")
    longest_s = time.time() - began_s - (relaunched_s - stopped_s)
    assert 0 < before["quoted_seconds"] <= after["quoted_seconds"] <= len(symbols) * (stopped_s - began_s)
    assert 0 < after["eligible_seconds"] - before["eligible_seconds"] <= len(symbols) * longest_s


def test_the_end_of_the_day(start):
    hours = {"stocks_close": "20:00"}
    venue = start("us", "2027-01-14T15:00:00", equity=[{"symbol": "AAPL"}], hours=hours)
    venue.post("/api/symbols/XYZ/state", state="open", force=True)
    client = venue.client()
    client.order(order("DAY", CALL))
    client.order(order("GTC", CALL) + "|59=1")
    client.order(order("GTD", PUT) + "|59=6|126=20270115-16:00:00")
    client.order(order("STOCK", "AAPL", capacity="47=A"))
    client.order(order("LASTING", "AAPL", capacity="59=1"))
    set_clock(venue, "01-14T19:30:00")  # past midnight in UTC
    assert [(answer[11], answer[150]) for answer in client.drain()] == [("DAY", "C")]
    segments = len(list(venue.data_dir.glob("journal-*.log")))
    set_clock(venue, "01-14T20:00:00")
    client.expect("11=STOCK|150=C")
    assert "end of the trading day" in client.expect("35=5")[58]
    assert len(list(venue.data_dir.glob("journal-*.log"))) == segments + 1
    set_clock(venue, "01-15T09:00:00")
    client = venue.connect()
    client.log_on().check("34=1|141=Y")
    client.order(order("DAY", CALL, 2)).check("34=2")
    venue.post("/api/away-quotes", venue="X", symbol=CALL, bid="4.90", bid_size=1, ask="5.10", ask_size=1)
    client.order(order("LEFT", CALL, price="1") + "|59=1")
    set_clock(venue, "01-15T19:00:00")
    told = [(answer[11], answer[150]) for answer in client.drain()]
    assert told == [("DAY", "2"), ("GTC", "2"), ("GTD", "C")]
    set_clock(venue, "01-19T09:30:00")
    assert "has expired" in client.expect("11=LEFT|150=C")[58]
    assert (venue.http("GET", f"/api/books/{CALL}")[0], venue.book()["bids"][0]["cl_ord_id"]) == (404, "LASTING")


def test_a_day_that_ended_while_the_venue_was_down_is_closed_at_the_start(start):
    venue = start("us", "2024-03-04T10:00:00", equity=[{"symbol": "AAPL"}])
    client = venue.client()
    client.order(order("DAY", "AAPL", capacity="59=0"))
    client.order(order("GTC", "AAPL", capacity="59=1"))
    venue.kill()
    venue.configure(venue={"clock": "system"})
    client = venue.start().connect(seq=client.seq)
    client.log_on().check("34=1|141=Y")
    client.expect("34=2|11=DAY|150=C")
    assert [bid["cl_ord_id"] for bid in venue.book()["bids"]] == ["GTC"]


def test_an_always_open_day_turns_without_ending_orders_or_sessions(start):
    venue = start(at="2027-01-15T23:00:00", option_class=[{"root": "XYZ", "strikes": [100], "months": 2}])
    client = venue.client()
    client.order(order("JAN", CALL))
    client.order(order("FEB", "XYZ270219C00100000"))
    set_clock(venue, "01-16T00:00:00")
    assert [(answer[11], answer[150]) for answer in client.drain()] == [("JAN", "C")]
    assert venue.book("XYZ270319P00100000")["state"] == "open"


@needs_quickfix
def test_a_stock_quickfix_client_quotes_trades_and_lives_through_the_end_of_the_day(start, tmp_path, version):
    venue = start("us")
    with Initiator(tmp_path, venue.fix_port, "MM", version) as maker:
        maker.send("i", mass_quote(entry("E1", CALL), entry("E2", "NONE"), entry("E3", PUT, "9")))
        maker.expect("35=b|297=0|295=2|299=E2|368=1")
        maker.request("D", "11=A|21=1|55=XYZ|167=OPT|200=202701|205=15|201=1|202=100|54=1|38=12|40=2|44=5.20|204=0")
        for wanted in ("11=A|150=0|201=1", "11=E1|32=10", "11=A|32=10|151=2"):
            maker.expect(wanted)
        maker.send("Z", "117=X|298=4")
        maker.expect("35=b|297=4")
        maker.send("Z", "117=X|298=1|295=1|55=ABC")
        maker.expect("35=b|297=5")
        set_clock(venue, "01-05T09:00:00")
        maker.expect("11=A|150=C")
        maker.kill()
        maker.start()  # with yesterday's numbers
        maker.request("D", order("A", CALL) + "|21=1")
        assert int(maker.expect("11=A|150=0")[34]) < 5
    logons = [message for message in maker.sent if message[35] == "A"]
    assert (int(logons[1][34]) > 5, logons[1].get(141), len(venue.logs("logged on"))) == (True, None, 2)


def test_opra_protects_a_series(start):
    line = free_address()
    venue = start(sip={"opra": [{"a": line}]})
    client = venue.client()
    client.order(order("S1", CALL, 2, price="1.15"))
    send(line, opra(1, opra_short("C")))
    wait_until(lambda: venue.book(CALL)["nbbo"] == {"bid": "1.05", "ask": "1.10"}, "the OPRA quote")
    client.order(order("B1", CALL, price="1.15"))
    assert [(answer[150], answer[9690], answer[9691]) for answer in client.drain()] == [("D", "1.10", "1.09")]


async def test_a_gap_is_replayed_and_a_spin_gives_the_book(start):
    servers = {f"options_{name}_listen": free_address(socket.SOCK_STREAM) for name in ("gap", "spin")}
    channel, replayed, sent = free_address(), [], []
    venue = start(feed={**servers, "options_gap_channel": channel})
    quote(venue.client("MM"), entry("E", CALL))
    venue.client().order(order("S1", CALL, 2, 3))
    heard, spun = PitchBook(feed=Feed.OPTIONS), PitchBook(feed=Feed.OPTIONS)
    while [row[2] for side in heard.orders(CALL) for row in side] != [7, 10]:
        heard.apply_packet(packet := venue.feeds["options"].recv(2000))
        sent += messages_of([packet], sequenced=True)
    async with tapped(channel, replayed.append), logged_in(servers["options_gap_listen"]) as client:
        client.send(0x03, "BIH", 2, 1, len(sent))
        assert (await client.next())[-1:] == b"A"
        await until(lambda: messages_of(replayed, sequenced=True) == sent)
    async with logged_in(servers["options_spin_listen"]) as client:
        client.send(0x84, "I", 0)
        mappings = (await read_until(client, 0x86))[1:]
        client.send(0x81, "I", len(sent))
        image = (await read_until(client, 0x83))[1:]
    spun.apply_packet(pitch_packet(1, *mappings, *image))
    assert (len(mappings), spun.orders(CALL)) == (2, heard.orders(CALL))
