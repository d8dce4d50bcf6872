"""The options' protections on a real venue. Each test has a class of its own, with the calls A and B."""

import pytest

from tests.engine.options.messages import entry, mass_quote, order
from tests.marketdata.packets import cqs, cqs_long
from tests.marketdata.rig import free_address, send
from tests.support.venue import TOKEN, wait_until

ROOTS = ["SHORT", "HALT", "SIP", "PROT", "CPR", "PRI", "OPEN", "GTC", "COLLAR"]
ROOTS += ["PULL", "RISK", "AOC", "FOLLOW", "QCC", "SELF", "BUST", "MKT"]
SIP_LINE = free_address()


def calls(root):
    return f"{root}270115C00100000", f"{root}270115C00105000"


TABLES = {
    "venue": {"clock": "manual", "start_time": "2027-01-04T09:30:00-05:00", "market_collar": True},
    "sip": {"cqs": [{"a": SIP_LINE}]},
    "equity": [{"symbol": "SHORT"}, {"symbol": "HALT"}],
    "firm": [{"name": "COLLARED", "price_collar_percent": 10}],
    "session": [
        *({"comp_id": name, "appointments": ROOTS} for name in ("M1", "M2", "COLLARED")),
        {"comp_id": "WATCHED", "quote_risk": {"contracts": 100}},
        *({"comp_id": name} for name in ("ONE", "TWO")),
    ],
    "option_class": [
        {"root": root, "series": calls(root), "complex_price_protection": "0.20" if root == "PROT" else 0}
        for root in ROOTS
    ],
}


@pytest.fixture
def venue(shared_venue):
    return shared_venue


@pytest.fixture
def log_on(venue):
    clients = []

    def log_on(*names, version="FIX.4.4"):
        for name in names:
            clients.append(venue.client(name, version))
            clients[-1].drain()
        return clients[-len(names) :]

    yield log_on
    for client in clients:
        client.send("q", "11=END|530=7")
        client.drain()
        client.log_out()


def quote(client, *entries, head=""):
    client.send("i", mass_quote(*entries, head=head))
    return client.expect("35=b")


def away(venue, symbol, bid, ask):
    venue.post("/api/away-quotes", venue="X", symbol=symbol, bid=bid, bid_size=100, ask=ask, ask_size=100)


def legs(root):
    a, b = calls(root)
    return f"555=2|600={a}|623=1|624=1|600={b}|623=1|624=2"


def spread(name, root, side, size, price, more="47=F"):
    return f"11={name}|54={side}|38={size}|{f'40=2|44={price}' if price else '40=1'}|{more}|{legs(root)}"


def cross(kind, size, price, instrument):
    sides = f"552=2|54=1|11=AGENCY|38={size}|47=F|54=2|11=CONTRA|38={size}|47=F"
    return f"548=X|549={kind}|550=1|{sides}|{instrument}|40=2|44={price}"


def fills(client, name):
    return [(report[32], report[31]) for report in client.drain() if report.get(11) == name and 32 in report]


def test_a_short_stock_leg_is_sold_above_the_bid_and_reported_as_short(venue, log_on):
    (one, two, maker), call = log_on("ONE", "TWO", "M1"), calls("SHORT")[0]
    away(venue, "SHORT", "100.00", "100.02")
    venue.post("/api/symbols/SHORT/short-sale-restriction", active=True)
    quote(maker, entry("A", call, "5.00", "5.04"))
    package = f"38=1|40=2|44=-94.97|47=F|555=2|600={call}|623=1|624=1|600=SHORT|623=100"
    two.send("AB", f"11=S|54=2|{package}|624=2")
    two.expect("150=0")
    one.send("AB", f"11=B|54=1|{package}|624=5")
    one.drain()[-1].check("442=2|55=SHORT|54=5|32=100|31=100.01")
    two.drain()[-1].check("55=SHORT|54=1")


def test_options_halt_with_their_stock(venue, log_on):
    (one, maker), call = log_on("ONE", "M1"), calls("HALT")[0]
    quote(maker, entry("A", call))
    venue.post("/api/symbols/HALT/state", state="halted")
    one.send("D", order("B", call, price="5.20"))
    one.expect("150=8")
    assert venue.post(f"/api/symbols/{call}/state", state="open")["state"] == "halted"
    venue.post("/api/symbols/HALT/state", state="open", force=True)
    assert [venue.book(series)["state"] for series in calls("HALT")] == ["open", "open"]


def test_the_sips_halt_of_an_underlying_that_is_not_listed_halts_its_options(venue):
    for sequence, status, state in ((1, "M", "halted"), (2, "T", "queuing")):
        send(SIP_LINE, cqs(sequence, cqs_long("N", 0, 0, " ", status, symbol="SIP")))
        wait_until(lambda state=state: venue.book(calls("SIP")[0])["state"] == state, state)


def test_a_market_spread_does_not_pay_50_for_what_the_legs_offer_at_2_20(venue, log_on):
    (one, two), (a, b) = log_on("ONE", "TWO"), calls("PROT")
    away(venue, a, "4.90", "5.10")
    away(venue, b, "2.90", "3.10")
    two.send("AB", spread("S", "PROT", 2, 1, "50"))
    two.expect("150=0")
    one.send("AB", spread("B", "PROT", 1, 1, None))
    assert "price protection stops it at 2.40" in one.drain()[-1].check("150=4|14=0")[58]


def test_a_market_order_in_a_series_stops_at_the_collar(log_on):
    (one, two), call = log_on("ONE", "TWO"), calls("MKT")[0]
    for price in ("5.00", "5.50", "5.51"):
        two.order(order(price, call, 2, price=price))
    one.send("D", f"11=B|55={call}|54=1|38=3|40=1|47=C")
    assert fills(one, "B") == [("1", "5.00"), ("1", "5.50")]


def test_a_customer_in_a_leg_ends_a_cprime_first(venue, log_on):
    (one, two, maker), (a, b) = log_on("ONE", "TWO", "M1"), calls("CPR")
    quote(maker, entry("A", a), entry("B", b, "3.00", "3.20"))
    one.send("As", cross(2, 10, "1.85", legs("CPR")))
    one.drain()
    two.order(order("C", a, price="5.15"))
    assert fills(one, "AGENCY")[0] == ("10", "1.85")


def test_a_customer_is_ahead_of_a_prime_on_its_side(log_on):
    (one, two, maker), call = log_on("ONE", "TWO", "M1"), calls("PRI")[0]
    two.order(order("C", call, 1, 5, "5.05"))
    one.send("s", cross(2, 5, "5.10", f"55={call}"))
    one.drain()
    maker.order(order("S", call, 2, 5, "5.05", "47=F"))
    assert (fills(two, "C"), fills(one, "AGENCY")) == ([("5", "5.05")], [("5", "5.10")])


def test_an_opening_books_what_would_rest_first(venue, log_on):
    (one, first, second), call = log_on("ONE", "M1", "M2"), calls("OPEN")[0]
    venue.post("/api/symbols/OPEN/state", state="queuing")
    one.order(order("B", call, 1, 10, "18"))
    quote(first, entry("A", call, "5.00", "5.50", 1))
    quote(second, entry("A", call, "4.90", "5.80", 50))
    venue.post("/api/symbols/OPEN/state", state="open")
    assert fills(one, "B") == [("1", "5.75"), ("9", "5.80")]


def test_a_lasting_spread_is_ahead_of_a_worse_one_that_was_queued(venue, log_on):
    (one, two, maker), (a, b) = log_on("ONE", "TWO", "M1"), calls("GTC")
    one.send("AB", spread("G", "GTC", 1, 10, "2.15", "47=C|59=1"))
    one.expect("150=0")
    for state in ("closed", "queuing"):
        venue.post("/api/symbols/GTC/state", state=state)
    two.send("AB", spread("F", "GTC", 1, 10, "2.10"))
    two.expect("150=0")
    quote(maker, entry("A", a, "4.90", "5.05"), entry("B", b, "2.95", "3.10"))
    venue.post("/api/symbols/GTC/state", state="open")
    assert (fills(one, "G")[0], fills(two, "F")) == (("10", "2.10"), [])


def test_a_maker_can_follow_the_market_past_its_own_old_offer(venue, log_on):
    [maker], call = log_on("COLLARED"), calls("COLLAR")[0]
    quote(maker, entry("A", call, "1.00", "1.05"))
    away(venue, call, "1.20", "1.30")
    quote(maker, entry("A", call, "1.20", "1.30")).check("297=0|58=")


def test_a_maker_hears_of_each_pull(venue, log_on, version):
    [maker], (a, b) = log_on("M1", version=version), calls("PULL")
    away(venue, a, None, "0.01")
    quote(maker, entry("A", a, "0.01", "0.05"), entry("B", b))
    maker.expect(f"35=8|11=A|55={a}|54=1|150=4|151=0")
    maker.send("Z", f"117=Z|298=1|295=3|55={a}|55=PULL270115C00999000|55=PULL|167=OPT")
    assert "1 side pulled" in maker.expect("35=b|297=1|300=1")[58]
    maker.send("q", "11=Q|530=7")
    assert [(answer.get(533), answer.get(150)) for answer in maker.drain()] == [("2", None), *[(None, "4")] * 2]


def test_the_risk_monitor_pulls_a_class_until_it_is_reset(venue, log_on, run, version, monkeypatch):
    monkeypatch.setenv("OPENBELL_ADMIN_TOKEN", TOKEN)
    (maker, one), (a, b) = log_on("WATCHED", "ONE", version=version), calls("RISK")
    resets = [
        lambda: (maker.send("Z", "117=Z|298=3|9692=Y|295=1|55=RISK"), maker.expect("297=3|300=")),
        lambda: quote(maker, entry("A", a), head="9692=Y|").check("297=0"),
        lambda: run("admin", "reset-quote-risk", "WATCHED", "risk", "--url", venue.url),
    ]
    for number, reset in enumerate(resets):
        quote(maker, entry("A", a, size=100), entry("B", b, size=100)).check("297=0|58=")
        one.send("D", order(f"A{number}", a, 1, 60, "5.20"))
        one.send("D", order(f"B{number}", b, 1, 50, "5.20"))
        one.drain()
        _, _, notice, *sides = maker.drain()
        assert "4 sides" in notice.check("35=b|117=|297=3|300=3|311=RISK")[58]
        assert [side[150] for side in sides] == ["4"] * 4
        assert "(9692)" in quote(maker, entry("A", a)).check("297=5|368=3")[58]
        assert list(venue.get("/api/firms/WATCHED/quote-risk")["stopped"]) == ["RISK"]
        reset()
    assert venue.http("POST", "/api/firms/WATCHED/quote-risk/reset") == (200, {"reset": []})
    assert venue.http("POST", "/api/firms/WATCHED/quote-risk/reset", {"roots": ["NONE"]})[0] == 400
    assert venue.http("POST", "/api/firms/NOBODY/quote-risk/reset")[0] == 404


def test_quotes_respond_to_prime_and_cprime(venue, log_on):
    (one, maker), (a, b) = log_on("ONE", "M1"), calls("AOC")
    quote(maker, entry("A", a), entry("B", b, "3.00", "3.20"))
    one.send("As", cross(2, 10, "2.00", legs("AOC")))
    strategy = one.drain()[0][55]
    quote(maker, f"299=R|55={strategy}|135=15", head="59=9|").check("297=5|368=8")
    quote(maker, f"299=R|55={strategy}|133=1.98|135=15", head="59=9|").check("297=0")
    venue.advance(100)
    *trade, rest = maker.drain()
    assert [(fill[55], fill[54], fill[32]) for fill in trade] == [(strategy, "2", "10"), (a, "2", "10"), (b, "1", "10")]
    rest.check("11=R|150=4|14=10")
    one.send("s", cross(2, 10, "5.10", f"55={a}").replace("11=", "11=2"))
    one.drain()
    quote(maker, f"299=R|55={a}|133=5.09|135=10", head="59=9|").check("297=0")
    venue.advance(100)
    assert (fills(maker, "R"), len(venue.book(a)["asks"])) == ([("10", "5.09")], 1)


def test_managed_interest_follows_the_away_quote(venue, log_on):
    [one], call = log_on("ONE"), calls("FOLLOW")[0]
    away(venue, call, "4.90", "5.05")
    one.order(order("B", call, price="5.10"))
    away(venue, call, "4.90", "5.08")
    one.drain()[-1].check("150=D|9690=5.08|9691=5.07")


def test_a_contingent_cross_is_not_bound_by_a_hidden_order(log_on):
    (one, two, maker), (a, b) = log_on("ONE", "TWO", "M1"), calls("QCC")
    quote(maker, entry("A", a), entry("B", b, "3.00", "3.20"))
    two.order(order("H", a, price="5.15", capacity="47=F|9479=I"))
    one.send("As", cross(6, 1000, "1.80", legs("QCC")) + "|810=100|879=1|9811=0.5|9812=20270104-14:30:00|9813=X")
    assert fills(one, "AGENCY") == [("1000", "1.80"), ("1000", "5.00"), ("1000", "3.20")]


def test_a_spread_does_not_leg_into_its_own_firms_quote(log_on):
    [maker], (a, b) = log_on("M1"), calls("SELF")
    quote(maker, entry("A", a), entry("B", b, "3.00", "3.20"), head="7928=NF|")
    maker.send("AB", spread("B", "SELF", 1, 1, "2.20", "47=M|7928=OF"))
    assert [(report[11], report[150]) for report in maker.drain()] == [("B", "0"), ("A", "4")]


def test_a_complex_trade_is_busted_whole_by_any_of_its_numbers(venue, log_on):
    (one, two, maker), (a, b) = log_on("ONE", "TWO", "M1"), calls("BUST")
    quote(maker, entry("A", a), entry("B", b, "3.00", "3.20"))
    two.send("AB", spread("S", "BUST", 2, 2, "2.00"))
    two.expect("150=0")
    one.send("AB", f"11=B|54=2|38=5|40=2|44=-2.20|47=F|555=2|600={b}|623=1|624=1|600={a}|623=1|624=2")
    traded = [report for report in one.drain() if 32 in report]
    two.drain()
    legged = maker.drain()
    venue.post(f"/api/trades/{venue.get(f'/api/trades?symbol={b}')['trades'][-1]['trade_id']}/bust")
    busts = one.drain()
    for bust, fill in zip(busts, traded[:3], strict=True):
        bust.check(f"150=H|19={fill[17]}|" + "|".join(f"{tag}={fill[tag]}" for tag in (442, 55, 54, 32, 31)))
    assert [(bust[14], float(bust[6])) for bust in busts] == [("3", -2.20), ("3", 3.00), ("3", 5.20)]
    assert [report[150] for report in two.drain()] == ["H"] * 3
    venue.post(f"/api/trades/{traded[-1][17]}/bust")
    assert [(report[19], report[14]) for report in one.drain()] == [(fill[17], "0") for fill in traded[3:]]
    assert [report[19] for report in maker.drain()] == [fill[17] for fill in legged]
    assert venue.http("POST", f"/api/trades/{legged[0][17]}/bust")[0] == 409
    for symbol in (a, b, traded[0][55]):
        assert [trade["busted"] for trade in venue.get(f"/api/trades?symbol={symbol}")["trades"]] == [True, True]


def test_no_series_opens_on_a_dead_quote_and_monthlies_avoid_holidays(make_venue):
    call = "XYZ270617C00100000"
    venue = make_venue(
        venue={"schedule": "manual", "clock": "manual", "start_time": "2027-06-01T09:30:00-04:00"},
        session=[{"comp_id": name, "appointments": ["XYZ"]} for name in ("M1", "M2", "ONE")],
        option_class=[{"root": "XYZ", "strikes": [100], "months": 1}],
    ).start()
    venue.client("ONE").order(order("B", call, 1, 10, "5.20"))
    for end in (venue.stop, venue.kill):
        first, second = venue.client("M1"), venue.client("M2")
        first.drain(), second.drain()
        venue.post("/api/symbols/XYZ/state", state="queuing")
        quote(first, entry("A", call, "5.30", "5.50")).check("297=0")
        quote(second, entry("A", call, "5.00", "5.20")).check("297=0")
        venue.post("/api/symbols/XYZ/state", state="open")
        if end == venue.stop:
            venue.process.terminate()
            for maker in (first, second):
                maker.expect("35=5")
                maker.send("5")
        end()
        book = venue.start().book(call)
        assert (book["state"], venue.get(f"/api/trades?symbol={call}")["trades"]) == ("queuing", [])
    assert [report[150] for report in venue.client("M2").drain()] == ["4", "4"]
