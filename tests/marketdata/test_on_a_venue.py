"""What the feeds say, as a trader on a running venue sees it. Each test has a stock of its own."""

from itertools import count

import pytest

from tests.marketdata import packets as build
from tests.marketdata.packets import BLOCK_S, cqs, cqs_long, cqs_message, cqs_short, mold, opra, pitch, pitch_add
from tests.marketdata.rig import free_address, send
from tests.support.venue import wait_until

CALL = "XYZ300118C00100000"
LINES = {name: free_address() for name in ("cqs", "night", "opra_a", "opra_b", "BZX", "NASDAQ")}
UNTIMED = {"max_latency_ms": 0, "max_silence_ms": 0}
STOCKS = ("IBM", "BAC-L", "DAY", "OPER", "ALL", "LIST", "MOD", "DEEP", "SLOW", "WHY", "XYZ")
TABLES = {
    "equity": [{"symbol": symbol} for symbol in STOCKS],
    "option_class": [{"root": "XYZ", "series": [CALL]}],
    "sip": {
        "cqs": [{"a": LINES["cqs"]}, {"a": LINES["night"]}],
        "opra": [{"a": LINES["opra_a"], "b": LINES["opra_b"]}],
        "max_silence_ms": 0,
    },
    "away": [
        {"name": "BZX", "direct": {"a": LINES["BZX"], **UNTIMED}},
        {"name": "NASDAQ", "direct": {"protocol": "itch", "a": LINES["NASDAQ"], **UNTIMED}},
    ],
}
IDS = count(1)


class Market:
    def __init__(self, venue, lines):
        self.venue, self._lines = venue, lines
        self.trader = venue.client()
        self.next = dict.fromkeys(lines, 1)
        self.session = b"DAY0000001"

    def play(self, line, *packets):
        """Returns once the venue has read them."""

        def received():
            feeds = self.venue.get("/api/venues")["feeds"].values()
            return sum(one["packets"] for f in feeds for one in f["lines"].values() if one["address"] == address)

        address = self._lines[line]
        for packet in packets:
            before = received()
            send(address, packet)
            wait_until(lambda before=before: received() > before, "the packet to be read")

    def say(self, line, *messages):
        sequence, self.next[line] = self.next[line], self.next[line] + len(messages)
        if line == "NASDAQ":
            self.play(line, mold(sequence, *messages, session=self.session))
        else:
            self.play(line, (cqs if line == "cqs" else pitch)(sequence, *messages))

    def shows(self, symbol, **wanted):
        wait_until(lambda: wanted.items() <= self.venue.book(symbol).items(), f"{symbol} to show {wanted}")

    def nbbo(self, symbol, bid, ask):
        self.shows(symbol, nbbo={"bid": bid, "ask": ask})

    def fills(self, symbol, terms):
        """The prices at which an order trades at once."""
        self.trader.send("D", f"11=O{next(IDS)}|55={symbol}|{terms}")
        return self.filled()

    def filled(self):
        reports = self.trader.drain()
        assert all(report[150] != "8" for report in reports), reports
        return sorted({report[31] for report in reports if report[150] in ("1", "2")})


@pytest.fixture(scope="module")
def market(shared_venue):
    return Market(shared_venue, LINES)


def status(participant, code, symbol):
    return cqs_long(participant, 0, 0, " ", code, symbol=symbol)


def test_forty_shares_on_a_direct_feed_are_protected_where_cqs_says_that_they_are_a_round_lot(market):
    market.say("cqs", build.cqs_reference("IBM", 40))
    market.say("BZX", pitch_add(1, "S", 40, 3_000_000, "IBM"))
    market.nbbo("IBM", None, "300.00")
    market.fills("IBM", "54=2|38=100|40=2|44=300.10")
    assert market.fills("IBM", "54=1|38=100|40=2|44=300.10|59=3") == []
    market.fills("IBM", "54=1|38=40|40=2|44=299.00")
    market.shows("IBM", pbbo={"bid": "299.00", "ask": "300.00"})


def test_cqs_quotes_and_halts_a_stock_under_its_own_spelling(market):
    market.say("cqs", cqs_short("P", 2500, 2505, "BACpL"))
    market.nbbo("BAC-L", "25.00", "25.05")
    market.say("cqs", status("N", "P", "BACpL"))
    market.shows("BAC-L", state="halted")


def test_a_test_quote_from_the_night_is_not_in_the_mornings_market(market):
    night = cqs(1, cqs_message("CZ")), cqs(2, cqs_short("K", 100, 105, "DAY"))
    market.play("night", *night, cqs(0, cqs_message("CA")), cqs(1, cqs_short("P", 1000, 1005, "DAY")))
    market.nbbo("DAY", "10.00", "10.05")


def test_opra_is_followed_through_a_reset_and_past_an_unknown_category(market):
    def quote(cents):
        return build.opra_long("C", b"I", 100, b"B", cents, 200).replace(b"A\x0f\x1b", b"A\x12\x1e")

    for line in ("opra_a", "opra_b"):
        market.play(line, opra(5_000, quote(100)))
    market.nbbo(CALL, "1.00", "2.00")
    market.play("opra_a", opra(1, build.opra_control("K")))
    market.play("opra_b", opra(5_001, quote(90)))
    market.play("opra_a", opra(2, quote(110)))
    market.nbbo(CALL, "1.10", "2.00")
    market.play("opra_a", opra(3, quote(120), b"Cz  " + bytes(20)))
    market.nbbo(CALL, "1.20", "2.00")


def test_an_operational_halt_does_not_outlast_itchs_day(market):
    market.say("NASDAQ", build.itch_add(1, "B", 100, 100_000, "OPER"))
    market.nbbo("OPER", "10.00", None)
    market.say("NASDAQ", build.itch_operational("H", symbol="OPER"))
    market.shows("OPER", state="open", nbbo={"bid": None, "ask": None})
    market.session, market.next["NASDAQ"] = b"DAY0000002", 1
    market.say("NASDAQ", build.itch_event("O"), build.itch_action("T", symbol="OPER"))
    market.say("NASDAQ", build.itch_add(1, "B", 100, 100_100, "OPER"))
    market.nbbo("OPER", "10.01", None)


def test_itchs_halt_and_restriction_apply_here(market):
    market.say("NASDAQ", build.itch_action("H", "T1", "ALL"), build.itch_reg_sho("1", "ALL"))
    market.shows("ALL", state="halted", short_sale_restricted=True)
    market.say("NASDAQ", build.itch_action("T", symbol="ALL"), build.itch_reg_sho("0", "ALL"))
    market.shows("ALL", state="open", short_sale_restricted=False)


def test_a_market_that_does_not_list_a_stock_cannot_halt_it(market):
    for code in "PT":
        market.say("cqs", status("K", code, "LIST"))
        assert market.venue.book("LIST")["state"] == "open"


def test_a_halt_for_a_new_reason_stops_a_stock_that_an_operator_reopened(market):
    market.say("cqs", status("N", "M", "WHY"))
    market.shows("WHY", state="halted")
    market.venue.post("/api/symbols/WHY/state", state="open")
    market.say("cqs", status("N", "M", "WHY"))
    assert market.venue.book("WHY")["state"] == "open"
    market.say("cqs", status("N", "P", "WHY"))
    market.shows("WHY", state="halted")


def test_an_order_that_leaves_the_sip_quote_is_not_protected(market):
    market.say("BZX", pitch_add(2, "S", 100, 100_000, "MOD"))
    market.nbbo("MOD", None, "10.00")
    market.say("BZX", build.pitch_modify(2, 100, 1000, flags=2))
    market.nbbo("MOD", None, None)


def test_a_day_iso_uncovers_the_next_price_on_a_direct_feed(market):
    market.say("BZX", pitch_add(3, "S", 100, 100_000, "DEEP"), pitch_add(4, "S", 100, 100_200, "DEEP"))
    market.nbbo("DEEP", None, "10.00")
    market.fills("DEEP", "54=2|38=100|40=2|44=10.03")
    market.fills("DEEP", "54=1|38=100|40=2|44=10.00|18=f")
    assert market.fills("DEEP", "54=1|38=100|40=2|44=10.03|59=3") == []


def test_a_slow_sip_quote_that_crosses_the_market_draws_self_help_until_its_venue_is_timely(market):
    def helped():
        return market.venue.get("/api/venues")["self_help"]

    market.say("cqs", cqs_short("P", 1000, 1005, "SLOW"), cqs_short("J", 999, 1006, "SLOW", sent_s=BLOCK_S - 2))
    assert helped() == []
    market.say("cqs", cqs_short("J", 1007, 1009, "SLOW", sent_s=BLOCK_S - 2))
    market.nbbo("SLOW", "10.00", "10.05")
    assert helped() == ["EDGA"]
    market.say("cqs", cqs_short("J", 1001, 1009, "SLOW", sent_s=BLOCK_S))
    market.nbbo("SLOW", "10.01", "10.05")
    assert helped() == []


def test_a_peg_does_not_trade_on_a_lost_packet_or_a_restart(make_venue):
    lines = {"X": free_address()}
    venue = make_venue(away=[{"name": "X", "direct": {"a": lines["X"], **UNTIMED}}]).start()
    market = Market(venue, lines)

    def has_not_traded():
        book = venue.book()
        return book["nbbo"] == {"bid": "10.00", "ask": "10.05"} and len(book["bids"]) == len(book["asks"]) == 1

    market.say("X", pitch_add(1, "B", 100, 100_000), pitch_add(2, "S", 100, 100_500))
    market.nbbo("AAPL", "10.00", "10.05")
    market.fills("AAPL", "54=2|38=100|40=2|44=12.00")
    market.fills("AAPL", "54=1|38=100|40=P|18=P")
    market.play("X", pitch(9))
    wait_until(lambda: venue.get("/api/venues")["venues"]["X"]["reason"] == "partial", "the gap to be given up")
    assert has_not_traded()
    venue.kill()
    venue.start()
    market.play("X", pitch(9))
    assert has_not_traded() and venue.metric('openbell_away_held_quotes{venue="X"}') == 1
    market.play("X", pitch(9, build.UNIT_CLEAR, pitch_add(1, "B", 100, 100_100), pitch_add(2, "S", 100, 100_400)))
    market.nbbo("AAPL", "10.01", "10.04")
    venue.kill()
    venue.configure(away=[{"name": "X", "direct": {"a": lines["X"], "max_silence_ms": 50}}])
    venue.start()
    market.nbbo("AAPL", None, None)
    assert venue.logs("quotes out of sight for max_silence_ms are given up")
