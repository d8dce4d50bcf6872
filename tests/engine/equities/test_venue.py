"""The stock rules where features meet, over FIX and HTTP against a real venue process."""

from itertools import count

import pytest

from tests.support.client import now

SYMBOLS = [f"S{letter}" for letter in "ABCDEFGHIJKLMN"]
TABLES = {
    "venue": {"clock": "manual", "start_time": "2027-01-04T09:30:00-05:00", "market_collar": True},
    "equity": [{"symbol": symbol} for symbol in SYMBOLS] + [{"symbol": "LOT", "round_lot": 40}],
    "session": [{"comp_id": "CLIENT1"}, {"comp_id": "CAPPED"}],
    "firm": [{"name": "CAPPED", "max_order_notional": 20_000, "price_collar_percent": 5}],
}
_names, _unused = count(), iter(SYMBOLS)


class Stock:
    def __init__(self, venue, client, symbol):
        self.venue, self.client, self.symbol = venue, client, symbol

    def order(self, fields, client=None):
        """Returns all the reports that it causes."""
        client = client or self.client
        client.send("D", f"11=O{next(_names)}|55={self.symbol}|{fields}")
        return client.drain()

    def away(self, bid, ask):
        self.venue.post("/api/away-quotes", venue="X", symbol=self.symbol, bid=bid, ask=ask, bid_size=100, ask_size=100)

    def state(self, state):
        self.venue.post(f"/api/symbols/{self.symbol}/state", state=state)
        return self.client.drain()


def fills(reports):
    return [(report[54], report[32], report[31]) for report in reports if 32 in report]


@pytest.fixture(scope="module")
def trader(shared_venue):
    return shared_venue.client()


@pytest.fixture
def stock(shared_venue, trader):
    return Stock(shared_venue, trader, next(_unused))


def test_a_bid_is_repriced_if_the_market_fell_during_a_halt(stock):
    stock.order("54=1|38=100|40=2|44=10")
    stock.state("halted")
    stock.away("8.00", "8.05")
    (report,) = stock.state("open")
    report.check("150=D|9690=8.05|9691=8.04")


def test_risk_limits_hold_at_the_price_that_an_order_can_reach(stock):
    for fields in ("54=1|38=100|44=9.99", "54=2|38=100|44=10", "54=2|38=400|44=500"):
        stock.order(f"{fields}|40=2")
    capped = stock.venue.client("CAPPED")
    (refusal,) = stock.order("54=1|38=500|40=P|18=R|211=500|59=3", capped)
    assert "max_order_notional" in refusal.check("150=8")[58]
    stock.order("54=2|38=100|40=2|44=10.01")
    reports = stock.order("54=1|38=2000|40=1", capped)
    assert fills(reports) == [("1", "100", "10.00")] and "max_order_notional stops it at 10.00" in reports[-1][58]
    stock.client.drain()


def test_the_collar_stops_a_market_order(stock):
    for price in ("10.00", "10.50", "10.51"):
        stock.order(f"54=2|38=100|40=2|44={price}")
    assert "collar on market orders stops it at 10.50" in stock.order("54=1|38=300|40=1")[-1].check("150=4|14=200")[58]


def test_only_the_midpoint_itself_is_off_the_tick(stock):
    stock.away("10.00", "10.10")
    (displayed,) = stock.order("54=1|38=100|40=2|44=10")
    stock.order("54=1|38=100|40=P|18=M|211=-0.045")[0].check("9690=10.00")
    stock.order("54=2|38=100|40=2|44=10")[1].check(f"11={displayed[11]}|31=10.00")


def test_midpoint_pegs_meet_below_a_dollar(stock):
    stock.away("0.5000", "0.5003")
    stock.order("54=1|38=100|40=P|18=M")
    assert fills(stock.order("54=2|38=100|40=P|18=M")) == [("1", "100", "0.5001"), ("2", "100", "0.5001")]


def test_an_odd_lot_does_not_move_the_midpoint_and_a_listed_round_lot_does(stock):
    for market, size, midpoint in [(stock, 1, "10.05"), (Stock(stock.venue, stock.client, "LOT"), 40, "10.095")]:
        market.away("10.00", "10.10")
        market.order(f"54=1|38={size}|40=2|44=10.09")
        market.order("54=1|38=100|40=P|18=M")[0].check(f"9690={midpoint}")


def test_the_opening_trade_sets_off_a_stop_that_was_queued_last(stock):
    stock.state("queuing")
    for fields in ("54=2|38=200|40=2|44=10", "54=1|38=100|40=2|44=10", "54=1|38=100|40=3|99=10"):
        stock.order(fields)
    stock.state("open")[-1].check("40=3|39=2|31=10.00")


def test_orders_that_expire_together_leave_no_moment_to_trade_in(stock):
    stock.away("9.90", "10.10")
    for fields in ("44=10.00", "44=10.04|9479=I"):
        stock.order(f"54=2|38=100|40=2|{fields}|59=6|126=20270104-14:30:01")
    stock.order("54=1|38=100|40=P|18=P|211=-0.01")
    stock.venue.advance(1000)
    assert [report[150] for report in stock.client.drain()] == ["C", "C", "D"]


@pytest.mark.parametrize(
    "terms",
    [
        "40=2|44=10.20",
        "40=2|44=9|59=6|126=20270105-14:30:00.123456789",
        "40=2|44=9|111=100|1=ACCOUNT|47=P",
        "40=2|44=9|9479=I|110=200",
        "40=4|44=11|99=11",
        "40=3|99=11",
        "40=P|18=M",
        "40=P|18=R|211=-0.005|44=11",
    ],
)
def test_the_terms_in_a_report_can_be_sent_back_in_a_replace(shared_venue, trader, terms):
    stock = Stock(shared_venue, trader, SYMBOLS[-1])
    stock.away("10.00", "10.05")
    report = stock.order(f"54=1|38=300|{terms}")[-1]
    echoed = "|".join(
        f"{tag}={report[tag]}" for tag in (37, 1, 55, 54, 38, 40, 44, 59, 47, 99, 110, 111, 211, 126) if tag in report
    )
    trader.send("G", f"11=R{report[11]}|41={report[11]}|{echoed}|60={now()}")
    trader.expect("150=5")


def test_outside_state_ends_with_its_day_however_long_the_venue_runs(make_venue):
    hours = {"schedule": "us", "clock": "manual", "start_time": "2027-01-15T10:00:00-05:00"}  # Monday is a holiday
    venue = make_venue(venue=hours).start()
    Stock(venue, None, "AAPL").away("10.00", "10.05")
    venue.post("/api/symbols/AAPL/price-bands", lower="9.50", upper="10.50")
    venue.post("/api/symbols/AAPL/short-sale-restriction", active=True)
    venue.advance(4 * 86_400_000)
    book, nothing = venue.book(), [None, None]
    assert [list(book[key].values()) for key in ("nbbo", "price_bands")] == [nothing, nothing]
    assert book["short_sale_restricted"]
    venue.advance(86_400_000)
    assert not venue.book()["short_sale_restricted"]


def test_an_order_that_expires_at_the_close_moves_nothing(make_venue):
    venue = make_venue(venue={"schedule": "us", "clock": "manual", "start_time": "2027-01-04T15:59:00-05:00"}).start()
    stock = Stock(venue, venue.client(), "AAPL")
    stock.away("9.90", "10.10")
    stock.order("54=2|38=100|40=2|44=10.00|59=6|126=20270104-21:00:00")
    stock.order("54=2|38=100|40=2|44=10.04|9479=I")
    stock.order("54=1|38=100|40=P|18=P|211=-0.01")
    venue.advance(60_000)
    assert [report[150] for report in stock.client.drain()] == ["C", "C", "C"]


@pytest.mark.parametrize("end", ["stop", "kill"])
def test_a_restart_cancels_every_sessions_orders_before_a_peg_moves(make_venue, end):
    names = ["FIRST", "SECOND", "STAYS"]
    venue = make_venue(session=[{"comp_id": name, "cancel_on_disconnect": name != "STAYS"} for name in names]).start()
    first, second, stays = (Stock(venue, venue.client(name), "AAPL") for name in names)
    first.away("9.90", "10.10")
    first.order("54=2|38=100|40=2|44=10.00")
    second.order("54=2|38=100|40=2|44=10.04|9479=I")
    stays.order("54=1|38=100|40=P|18=P|211=-0.01")
    if end == "stop":
        venue.process.terminate()
        for stock in (first, second, stays):
            stock.client.expect("35=5")
            stock.client.send("D", "11=LATE|55=AAPL|54=1|38=100|40=2|44=10.04")
            stock.client.close()
    getattr(venue, end)()
    book = venue.start().book()
    assert ([(order["leaves"], order["price"]) for order in book["bids"]], book["asks"]) == ([(100, "10.09")], [])


def test_discretion_and_a_random_range_are_acted_on_and_echoed(stock):
    (ack,) = stock.order("54=1|38=9000|40=2|44=10|111=500|8020=200|9622=0.03|9732=Y|9479=M|7928=SF")
    ack.check("150=0|9622=0.03|8020=200|9732=Y")
    assert 58 not in ack
    assert fills(stock.order("54=2|38=100|40=2|44=10.02|59=3")) == [("1", "100", "10.02"), ("2", "100", "10.02")]


def test_a_refusal_names_the_new_tags(stock):
    for fields, tag in [("114=Y", 114), ("9400=DIRC|100=NOWHERE", 100), ("9400=DIRC", 9400), ("8020=100", 8020)]:
        (report,) = stock.order(f"54=5|38=100|40=2|44=10|{fields}")
        assert report[150] == "8"
        assert f"({tag})" in report[58].partition(":")[0]
