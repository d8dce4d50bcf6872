"""The equities rules over FIX, HTTP and the feed. The tests share one venue, and each has a stock to itself."""

import itertools

import pytest

from openbell.marketdata.decode.protocols import DECODERS

SYMBOLS = [f"S{number}" for number in range(40)]
TABLES = {
    "venue": {"clock": "manual", "start_time": "2027-01-04T09:30:00-05:00"},
    "session": [{"comp_id": "CLIENT1"}, {"comp_id": "CLIENT2"}, {"comp_id": "EACH", "min_qty_each": True}],
    "equity": [{"symbol": symbol} for symbol in SYMBOLS],
}
NUMBERS = itertools.count()


@pytest.fixture(scope="module")
def shared(shared_venue):
    return shared_venue, shared_venue.client("CLIENT1"), shared_venue.client("CLIENT2", "FIX.4.4"), iter(SYMBOLS)


class Stock:
    """`us` speaks FIX 4.2 and `them` FIX 4.4."""

    def __init__(self, venue, us, them, symbols):
        self.venue, self.us, self.them, self.symbol = venue, us, them, next(symbols)

    def send(self, client, fields, msg_type="D"):
        """A limit order unless it says otherwise. Returns its ClOrdID."""
        cl_ord_id = f"C{next(NUMBERS)}"
        client.send(msg_type, f"11={cl_ord_id}|55={self.symbol}|{fields}" + "|40=2" * ("40=" not in fields))
        return cl_ord_id

    def order(self, client, fields, *answers):
        cl_ord_id = self.send(client, fields)
        self.expect(client, *(answers or ["150=0"]))
        return cl_ord_id

    def expect(self, client, *answers):
        received = client.drain()
        assert len(received) == len(answers), [answer.raw for answer in received]
        for answer, wanted in zip(received, answers, strict=True):
            fields, _, rule = wanted.partition(" ")
            answer.check(fields)
            assert rule in answer.get(58, "")

    def away(self, bid, ask):
        self.venue.post("/api/away-quotes", venue="X", symbol=self.symbol, bid=bid, bid_size=100, ask=ask, ask_size=100)

    def operate(self, action, **body):
        self.venue.post(f"/api/symbols/{self.symbol}/{action}", **body)

    def feed(self):
        """(message type, size, price) for all that was published about this stock, up to a halt that marks the end."""
        self.operate("state", state="halted")
        heard, ours = [], set()
        while True:
            for message in DECODERS["pitch-equities"](self.venue.feed.recv(65536)):
                if message.get("symbol") == self.symbol and message.get("trading_status") == "H":
                    return heard
                if "order_id" in message and (message.get("symbol") == self.symbol or message["order_id"] in ours):
                    ours.add(message["order_id"])
                    heard.append((message["type"], message.get("quantity"), message.get("price")))


@pytest.fixture
def stock(shared):
    stock = Stock(*shared)
    yield stock
    stock.us.drain()
    stock.them.drain()


@pytest.mark.parametrize(("ours", "theirs"), [(1, 2), (2, 1)])
def test_orders_add_up_to_a_minimum_and_the_rest_is_hidden(stock, ours, theirs):
    stock.order(stock.them, f"54={theirs}|38=300|44=10")
    stock.order(stock.them, f"54={theirs}|38=400|44=10")
    fills = ["150=1|32=300|31=10.00|9730=R", "150=1|32=400|151=300"]
    stock.order(stock.us, f"54={ours}|38=1000|44=10|9479=I|110=500", "150=0|110=500|9690=10.00|9691=", *fills)
    stock.expect(stock.them, "150=F|32=300|9730=A", "150=F|32=400")
    stock.order(stock.them, f"54={theirs}|38=299|44=10|59=3", "150=0", "150=4")
    stock.order(stock.them, f"54={theirs}|38=300|44=10", "150=0", "150=F|39=2")
    assert stock.feed()[4:] == [("0x2B", 300, "10")]


def test_each_by_tag_or_by_the_sessions_default(stock):
    stock.order(stock.them, "54=2|38=300|44=10")
    stock.order(stock.them, "54=2|38=400|44=10")
    stock.order(stock.us, "54=1|38=700|44=10|59=3|110=400|1822=2", "150=0|1822=", "150=4 (rule E2)")
    each = stock.venue.client("EACH")
    stock.order(each, "54=1|38=700|44=10|59=3|110=400", "150=0", "150=4 (rule E2)")
    stock.order(each, "54=1|38=700|44=10|59=3|110=400|1822=1", "150=0", "32=300", "32=400")
    stock.order(stock.us, "54=1|38=100|44=10|59=3|110=400", "150=8 MinQty(110)")


def test_a_minimum_is_restated_at_the_locking_price_and_cedes_priority(stock):
    stock.order(stock.them, "54=2|38=200|44=10.99")
    stock.order(stock.us, "54=1|38=500|44=11|9479=I|110=500", "150=0", "150=D|378=3|44=11.00|9690=10.99 (rule E2)")
    stock.order(stock.us, "54=1|38=100|44=10.99", "150=0", "150=2|32=100|31=10.99")


@pytest.mark.parametrize(
    ("side", "limit", "ranked", "shown"), [(1, 10.07, "10.05", "10.04"), (2, 9.9, "10.00", "10.01")]
)
def test_a_slid_orders_ranked_price_stays_off_the_feed_until_it_may_show(stock, side, limit, ranked, shown):
    stock.away("10.00", "10.05")
    prices = f"9690={ranked}|9691={shown}"
    stock.order(stock.them, f"54={side}|38=100|44={limit}", f"150=0|{prices}", f"150=D|378=3|{prices} (rule N4)")
    [entry] = stock.venue.book(stock.symbol)["bids" if side == 1 else "asks"]
    assert (entry["price"], entry["display_price"]) == (ranked, shown)
    stock.away("9.99", "10.06")
    stock.expect(stock.them, f"150=D|39=0|9690={ranked}|9691={ranked} (rule N4)")
    assert stock.feed() == [("0x22", 100, shown), ("0x28", 100, ranked.removesuffix(".00"))]


def test_price_adjust_cancel_back_and_post_only(stock):
    stock.away("10.00", "10.05")
    stock.order(stock.us, "54=1|38=100|44=10.07|9479=P", "150=0", "150=D|9690=10.04|9691=10.04 (rule N4)")
    stock.order(stock.us, "54=1|38=100|44=10.07|9479=R", "150=0", "150=4 protected offer of 10.05 (rule N4)")
    stock.order(stock.them, "54=2|38=100|44=10.04|9303=P", "150=0", "150=4 (rule E1)")


def test_a_day_iso_clears_the_away_offer_for_one_second(stock):
    stock.away("10.00", "10.05")
    stock.order(stock.us, "54=1|38=100|44=10.06|18=f", "150=0|9691=10.06|18=")
    stock.order(stock.them, "54=1|38=100|44=10.06|9479=I", "150=0|9690=10.06")
    stock.venue.post("/api/clock", advance_ms=999)
    assert stock.venue.book(stock.symbol)["nbbo"] == {"bid": "10.00", "ask": None}
    stock.venue.post("/api/clock", advance_ms=1)
    stock.expect(stock.them, "150=D|9690=10.05 (rule N4)")
    stock.expect(stock.us)


def test_self_help_lets_an_order_trade_through(stock):
    stock.away("10.00", "10.05")
    stock.order(stock.them, "54=2|38=100|44=10.06")
    stock.order(stock.us, "54=1|38=100|40=1", "150=0", "150=4 (rule N4)")
    stock.venue.post("/api/venues/X/self-help", active=True)
    try:
        stock.order(stock.us, "54=1|38=100|40=1", "150=0", "150=2|31=10.06")
    finally:
        stock.venue.post("/api/venues/X/self-help", active=False)


def test_the_feed_shows_a_reserve_order_a_slice_at_a_time(stock):
    stock.order(stock.us, "54=1|38=1000|44=10|111=100", "150=0|111=100")
    stock.order(stock.them, "54=2|38=250|44=10", "150=0", "32=100", "32=150")
    slice_ = ("0x22", 100, "10")
    assert stock.feed() == [slice_, ("0x23", 100, None), ("0x2B", 150, "10"), slice_]


@pytest.mark.parametrize(
    ("fields", "first", "then"),
    [
        ("18=R|211=0.01", "9690=10.01|9691=", "9690=10.03"),
        ("18=P|211=-0.01", "9690=10.09|9691=", "9690=10.06"),
        ("18=M", "9690=10.05|9691=", "9690=10.045"),
        ("18=Q", "9690=9.20|9691=9.20", "9690=9.21|9691=9.21"),
        ("18=U", "9690=10.00|9691=", "9690=10.02"),
    ],
)
def test_pegs_are_restated_as_they_move(stock, fields, first, then):
    stock.away("10.00", "10.10")
    stock.order(stock.them, f"54=1|38=100|40=P|{fields}", f"150=0|40=P|{first}")
    stock.away("10.02", "10.07")
    stock.expect(stock.them, f"150=D|378=3|{then} (rule N7)")
    assert len(stock.feed()) == (2 if fields == "18=Q" else 0)


def test_stops_wait_for_a_trade(stock):
    stock.order(stock.us, "54=1|38=100|40=3|99=10", "150=0|99=10.00|9690= (rule E1)")
    stock.order(stock.us, "54=1|38=100|40=4|99=10|44=9.99")
    stock.order(stock.them, "54=2|38=200|44=10")
    stock.order(stock.them, "54=1|38=100|44=10", "150=0", "9730=A", "9730=R", "9730=A")
    stock.expect(stock.us, "150=2|40=3|31=10.00", "150=D|40=4|9690=9.99 (rule E1)")


def test_good_till_date_expires_by_the_venues_clock(stock):
    stock.order(stock.them, "54=1|38=100|44=10|59=6|126=20270104-14:00:00", "150=8 ExpireTime(126)")
    stock.order(stock.them, "54=1|38=100|44=10|59=6|126=20270104-15:00:00", "150=0|126=20270104-15:00:00.000")
    stock.venue.post("/api/clock", set="2027-01-04T15:00:00Z")
    stock.expect(stock.them, "150=C|39=C|151=0")


def test_rule_201_and_price_bands(stock):
    stock.away("10.00", "10.60")
    stock.operate("short-sale-restriction", active=True)
    stock.operate("price-bands", lower="9.50", upper="10.50")
    stock.order(stock.them, "54=1|38=100|44=10")
    stock.order(stock.us, "54=5|38=100|44=10", "150=0", "150=D|9690=10.01|9691=10.01 Rule 201")
    stock.order(stock.us, "54=6|38=100|44=10", "150=0", "150=2|54=6|31=10.00")
    stock.expect(stock.them, "150=F")
    stock.order(stock.them, "54=1|38=200|44=10.55", "150=0", "31=10.01", "150=D|9690=10.50 (rule N6)")


def test_self_match_prevention_decrements(stock):
    stock.order(stock.them, "54=2|38=300|44=10|7928=DM")
    stock.order(stock.them, "54=1|38=100|44=10|7928=DM", "150=0", "150=D|378=5|38=200|151=200 (rule E4)", "150=4")
    stock.order(stock.them, "54=1|38=100|44=10|7928=X", "150=8 (rule E4)")


@pytest.mark.parametrize(
    ("change", "tag"), [("110=200", 110), ("9479=S", 9479), ("59=1", 59), ("9303=R", 9303), ("47=P", 47)]
)
def test_a_replace_keeps_omitted_tags_and_names_the_one_that_may_not_change(stock, change, tag):
    first = stock.order(stock.us, "54=1|38=500|44=10|9479=I|110=300")
    second = stock.send(stock.us, f"41={first}|54=1|38=400|44=10.01", "G")
    stock.expect(stock.us, f"150=5|11={second}|41={first}|38=400|110=300|9690=10.01|9691=")
    stock.send(stock.us, f"41={second}|54=1|38=400|44=10.02|{change}|9619=Y", "G")
    stock.expect(stock.us, f"35=9|434=2 ({tag})", "150=4|44=10.01 (rule E3)")
    assert stock.feed() == []
