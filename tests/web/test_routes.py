import pytest

from tests.support.venue import VenueProcess
from tests.web.scene import CALL, HIGH_CALL, LATER_CALL, PUT, TABLES, order, start_auction, trade

ROUTES = [
    "status",
    "instruments",
    "depth/AAPL",
    "trades?symbol=AAPL",
    "classes/XYZ/chain",
    "auctions",
    "quoting",
    "feeds",
]


@pytest.fixture(scope="module")
def venue(tmp_path_factory):
    """Each test keeps to instruments of its own."""
    venue = VenueProcess(tmp_path_factory.mktemp("venue"), **TABLES)
    try:
        yield venue.start()
    finally:
        venue.close()


@pytest.fixture
def client(venue):
    client = venue.client()
    yield client
    client.log_out()


def test_the_page_is_open_and_its_data_is_not(venue):
    status, page = venue.http("GET", "/", token=None)
    assert status == 200 and "console/main.js" in page
    assert venue.http("GET", "/console/main.js", token=None)[0] == 200
    assert venue.http("GET", "/console/missing.js", token=None)[0] == 404
    assert {venue.http("GET", f"/api/{route}", token=None)[0] for route in ROUTES} == {401}


def test_looking_changes_nothing(venue):
    commands = venue.metric("openbell_commands_total")
    for route in ROUTES:
        venue.get(f"/api/{route}")
    assert venue.metric("openbell_commands_total") == commands


@pytest.mark.parametrize(
    ("route", "status", "cause"),
    [
        ("instruments?limit=501", 400, "limit: must be at most 500"),
        ("depth/AAPL?limit=-1", 400, "limit: must be a whole number"),
        ("depth/NOPE", 404, "'NOPE' is not listed"),
        ("trades", 400, "symbol: is required"),
        ("classes/XYZ/chain?limit=101", 400, "limit: must be at most 100"),
        ("classes/XYZ/chain?offset=x", 400, "offset: must be a whole number"),
        ("classes/XYZ/chain?expiry=270115", 404, "YYYY-MM-DD"),
        ("classes/AAPL/chain", 404, "not an option class"),
    ],
)
def test_a_bad_request_is_told_why(venue, route, status, cause):
    answer = venue.http("GET", f"/api/{route}")
    assert answer[0] == status and cause in answer[1]["error"]


def test_instruments_are_found_by_prefix_in_order(venue):
    def stocks(query):
        return [stock["symbol"] for stock in venue.get(f"/api/instruments?{query}")["stocks"]]

    assert stocks("") == ["AAPL", "AMZN", "MSFT", "NVDA"]
    assert (stocks("prefix=a"), stocks("prefix=A&limit=1"), stocks("prefix=B")) == (["AAPL", "AMZN"], ["AAPL"], [])
    assert [found["root"] for found in venue.get("/api/instruments?prefix=x")["classes"]] == ["XYZ"]


def test_depth_sums_displayed_size_and_gives_away_quotes(venue, client):
    for name, more in enumerate(["", "", "|111=100", "|9479=I"]):
        client.order(order(f"D{name}", 1, 300, "10.00") + more)
    client.order(order("D4", 1, 100, "9.99"))
    venue.post("/api/away-quotes", venue="X", symbol="AAPL", ask="10.05", ask_size=200)
    depth = venue.get("/api/depth/AAPL")
    assert depth["bids"] == [{"price": "10.00", "size": 700}, {"price": "9.99", "size": 100}]
    assert (depth["asks"], depth["nbbo"]) == ([], {"bid": None, "ask": "10.05"})
    assert depth["away"] == [{"venue": "X", "bid": None, "ask": {"price": "10.05", "size": 200}, "self_help": False}]
    assert venue.get("/api/depth/AAPL?limit=1")["bids"] == depth["bids"][:1]


def test_trades_come_newest_first_and_a_bust_is_not_the_last_price(venue, client):
    first, second = trade(client, "T1", 100, "20.00", "MSFT"), trade(client, "T2", 50, "20.01", "MSFT")
    venue.post(f"/api/trades/{second}/bust")
    client.drain()
    trades = venue.get("/api/trades?symbol=MSFT")["trades"]
    shown = [(found["trade_id"], found["quantity"], found["price"], found["busted"]) for found in trades]
    assert shown == [(second, 50, "20.01", True), (first, 100, "20.00", False)]
    assert venue.get("/api/trades?symbol=MSFT&limit=1")["trades"] == trades[:1]
    assert venue.get("/api/instruments?prefix=MSFT")["stocks"][0]["last"] == "20.00"
    [equities, *_] = venue.get("/api/feeds")["feeds"]
    assert equities["feed"] == "equities" and equities["next_sequence"] == equities["messages"] + 1 > 4


def test_a_chain_is_paged_by_strike_and_follows_new_listings(venue):
    def rows(query=""):
        found = venue.get(f"/api/classes/XYZ/chain?{query}")["rows"]
        return [(row["strike"], *(row[right] and row[right]["symbol"] for right in ("call", "put"))) for row in found]

    assert venue.get("/api/classes/XYZ/chain")["expiries"] == ["2027-01-15", "2027-02-19"]
    assert rows() == [("100.00", CALL, PUT), ("105.00", HIGH_CALL, None)]
    assert rows("limit=1") + rows("offset=1") == rows()
    venue.post("/api/classes/XYZ/series", symbols=["XYZ270219P00005000"])
    assert rows("expiry=2027-02-19") == [("5.00", None, "XYZ270219P00005000"), ("97.50", LATER_CALL, None)]


def test_a_chain_says_why_a_series_has_not_opened(venue):
    for state in ("halted", "open"):
        venue.post(f"/api/symbols/{PUT}/state", state=state)
    row = venue.get("/api/classes/XYZ/chain")["rows"][0]
    assert (row["call"]["state"], row["call"]["condition"]) == ("open", None)
    assert (row["put"]["state"], row["put"]["condition"]) == ("queuing", "no_composite_offer")
    assert venue.get(f"/api/depth/{PUT}")["opening"]["reason"] == row["put"]["reason"]


def test_an_auction_is_listed_while_it_runs_and_after(venue, client):
    def latest():
        found = venue.get("/api/auctions")["auctions"][0]
        return [found[key] for key in ("symbol", "kind", "side", "quantity", "running", "traded", "average_price")]

    start_auction(client)
    assert latest() == [HIGH_CALL, "price_improvement", "buy", 10, True, 0, None]
    venue.post("/api/clock", advance_ms=100)
    client.drain()
    assert latest() == [HIGH_CALL, "price_improvement", "buy", 10, False, 10, "1.10"]


def test_quoting_lists_only_market_makers(venue):
    assert venue.get("/api/quoting")["members"] == [venue.get("/api/quoting/MAKER")]
