"""Rules C2, C3 and C4."""

import pytest

from openbell.engine.vocabulary import commands as cmd
from tests.engine.complex.rig import CROSSES, OptionsRig

KINDS = ["c2c", "qcc", "prime"]
# The class's rules, what starts the event, and the words of the refusal.
BLOCKERS = {
    "cprime": ({}, ["prime buy 5 @2.00"], "in a cPRIME auction"),
    "complex auction": ({"complex_exposure_ms": 100}, ["E1 buy 5 @1.90"], "in a complex auction"),
    "prime": ({}, ["prime buy 5 @3.00 in=B"], "in a PRIME auction"),
    "route timer": (
        {"route_timer_ms": 100},
        [cmd.SetRoute("X", 0, True), "away A 4.90 5.08", "T1 buy 5 @5.08 routable in=A"],
        "in a route timer",
    ),
    "refresh pause": (
        {"refresh_pause_ms": 100},
        ["quote A 4.90 5.10x5", "P1 buy 9 @5.20 in=A"],
        "in a liquidity refresh pause",
    ),
}


def outcomes(rig, line):
    rig.send(cmd.ForgetHistory("BROKER"))
    return [report.split()[1] for report in rig.send(line)]


def taken(kind):
    return ["accepted"] * 2 + ["fills"] * 2 * (kind != "prime")


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("blocker", BLOCKERS)
def test_an_auction_or_a_timer_blocks_a_cross_until_it_ends(make_rig, kind, blocker):
    rules, scene, cause = BLOCKERS[blocker]
    rig = make_rig(**rules).given(*scene, "wait 99")
    cross = rig.parse(f"{kind} buy 1000 @2.15")
    for order in cross.orders:
        order.session = "OTHER"
    rig.check(cross, "cross rejected blocked")
    assert cause in rig.texts()[0]
    assert outcomes(rig.given("wait 1"), f"{kind} buy 1000 @2.15") == taken(kind)


@pytest.mark.parametrize("kind", KINDS)
def test_managed_interest_blocks_only_cprime(rig, kind):
    rig.given("away A 4.90 5.05").check("M1 buy 5 @5.06 in=A", "M1 accepted", "M1 repriced @5.05/5.04 (N4)")
    assert outcomes(rig, f"{kind} buy 1000 @2.05") == (["rejected"] if kind == "prime" else taken(kind))
    assert kind != "prime" or "managed interest" in rig.texts()[0]


@pytest.mark.parametrize("name", CROSSES)
def test_each_type_is_enabled_by_class(make_rig, name):
    rules = {"crosses": [other for other in CROSSES if other != name]}
    for kind in KINDS:
        for prefix, instrument in (("", "in=C"), ("c", "legs=+A,-B")):
            got = outcomes(make_rig(instrument, **rules), f"{kind} buy 1000 @2.00")
            assert got == (["rejected"] if prefix + kind == name else taken(kind))


def test_the_route_timer_shows_an_order_and_then_routes_it(make_rig):
    rig = make_rig("in=A", route_timer_ms=50).given(cmd.SetRoute("X", 0, True), "away A 4.90 5.05")
    rig.check("T1 buy 9 @5.05 routable", "T1 accepted", "T1 repriced @5.05/5.04 (C2)")
    assert any("AuctionStarted" in line for line in rig.feed)
    assert rig.fills("S1 sell 4 @5.05") == ["T1 4 @5.05", "S1 4 @5.05"]
    rig.check("wait 49")
    rig.check("wait 1", "route 5 @5.05 to X")
    assert "A AuctionEnded" in rig.feed


def test_a_held_order_is_restated_wherever_it_comes_to_rest(make_rig):
    rig = make_rig("in=A", route_timer_ms=50).given(cmd.SetRoute("X", 0, True), "away A 4.90 5.05")
    rig.given("T1 buy 9 @5.07 routable")
    rig.check("away A 4.90 5.03x4", "route 4 @5.03 to X", "T1 repriced @5.07 (C2)")
    rig.given("away A 4.90 5.08", "T2 buy 9 @5.09 routable", "wait 50")
    rig.check(cmd.RouteReport(max(rig.engine.context.routes), 0, 0, True), "T2 repriced @5.09 (N5)")
    rig.given("away A 4.90 5.08", "cancel T2", "T3 buy 9 @5.09 routable", "set A halted")
    rig.check("wait 50", "T3 repriced off the book (C2)")


@pytest.mark.parametrize(("limit", "after"), [("5.20", ["QA 4 @5.12", "P1 4 @5.12"]), ("5.10", [])])
def test_the_pause_gives_a_market_maker_time_to_refresh(make_rig, limit, after):
    rig = make_rig("in=A", refresh_pause_ms=50).given("quote A 4.90 5.10x5", "S1 sell 9 @5.15")
    rig.check(f"P1 buy 9 @{limit}", "P1 accepted", "QA fills 5 @5.10", "P1 fills 5 @5.10", "P1 repriced @5.10 (C2)")
    assert rig.fills("quote A 4.90 5.12") == rig.fills("wait 49") == []
    assert rig.fills("wait 1") == after


def test_a_hidden_order_ahead_of_the_quote_does_not_prevent_the_pause(make_rig):
    rig = make_rig("in=A", refresh_pause_ms=50).given(
        "quote A 4.90 5.10x5", "H1 sell 1 @5.05 hidden", "S1 sell 9 @5.15"
    )
    assert rig.fills("P1 buy 9 @5.20") == ["H1 1 @5.05", "P1 1 @5.05", "QA 5 @5.10", "P1 5 @5.10"]
    assert rig.fills("wait 50") == ["S1 3 @5.15", "P1 3 @5.15"]


@pytest.mark.parametrize("name", ["route timer", "refresh pause"])
def test_cancelling_a_held_order_lifts_the_block(make_rig, name):
    rules, scene, _ = BLOCKERS[name]
    rig = make_rig(**rules).given(*scene, f"cancel {scene[-1].split()[0]}")
    assert outcomes(rig, "c2c buy 5 @2.00") == taken("c2c")
    rig.check("wait 100")


def test_the_complex_auction_allocates_by_rule_o2_and_the_rest_rests(make_rig):
    rig = make_rig(complex_exposure_ms=100).given("E1 buy 40 @2.00", "F1 sell 30 @1.99 aoc", "F2 sell 60 @1.99 aoc")
    rig.given("C1 sell 10 @1.99 aoc customer")
    assert [fill for fill in rig.fills("wait 100") if "E1" not in fill] == ["C1 10 @1.99", "F1 10 @1.99", "F2 20 @1.99"]
    rig.given("E2 buy 40 @2.00", "F3 sell 30 @2.00 aoc", "wait 100", "B1 buy 1 @1.90")
    assert rig.resting() == ["E2 10", "B1 1"] and rig.market().auction is None


def test_the_complex_auction_legs_and_then_takes_a_response_at_its_own_price(make_rig):
    rig = make_rig(complex_exposure_ms=100).given("H1 sell 4 @5.00 in=A", "E1 buy 10 @2.19", "F1 sell 9 @2.15 aoc")
    assert [fill for fill in rig.fills("wait 100") if "E1" in fill] == ["E1 4 @2.10", "E1 6 @2.15"]


def test_nothing_trades_around_an_exposed_order(make_rig):
    rig = make_rig(complex_exposure_ms=100).given("B1 buy 5 @1.90", "wait 100", "E1 buy 5 @2.00")
    assert rig.fills("S1 sell 5 @1.90 ioc") == ["S1 5 @1.90", "E1 5 @1.90"]
    assert rig.given("E2 buy 5 @2.00", "B2 buy 5 @2.00").resting() == ["E2 5", "B2 5", "B1 5"]


def test_an_order_behind_an_exposed_one_does_not_leg_ahead_of_it(make_rig):
    rig = make_rig(complex_exposure_ms=100).given("B1 buy 5 @2.05", "wait 100", "E1 buy 5 @2.10")
    assert rig.fills("S1 sell 7 @4.96 in=A") == []
    assert [fill for fill in rig.fills("replace S1 @4.95 in=A") if "@2.05" in fill] == ["E1 5 @2.05", "B1 2 @2.05"]


def test_an_exposed_order_can_be_cancelled(make_rig):
    rig = make_rig(complex_exposure_ms=100).given("E1 buy 5 @2.00", "F1 sell 5 @2.00 aoc")
    rig.check("cancel E1", "F1 cancelled (C5)", "E1 cancelled")


@pytest.mark.parametrize(
    ("resting", "price", "trades"),
    [
        *[([], price, trades) for price, trades in [("1.80", False), ("1.81", True), ("2.19", True), ("2.20", False)]],
        (["B1 buy 1 @1.95"], "1.95", False),
        (["B1 buy 1 @1.95"], "1.96", True),
        (["H1 sell 1 @5.00 hidden in=A"], "2.10", False),
    ],
)
def test_a_complex_customer_cross_must_be_a_cent_inside(rig, resting, price, trades):
    got = outcomes(rig.given(*resting), f"c2c buy 5 @{price}")
    assert got == ["accepted"] * 2 + ["fills" if trades else "cancelled"] * 2


@pytest.mark.parametrize(("edge", "inside"), [("5.41", "5.42"), ("5.65", "5.64")])
def test_half_a_cent_inside_is_enough_for_cprime_but_not_for_a_customer_cross(edge, inside):
    rig = OptionsRig(False, "legs=+100S,+A").given("away S 0.5050 0.5550")  # 5.405 x 5.655
    assert outcomes(rig, f"c2c buy 5 @{edge}")[-1] == "cancelled"
    assert outcomes(rig, f"c2c buy 5 @{inside}") == taken("c2c")
    assert outcomes(rig, f"prime buy 5 @{edge}") == taken("prime")


@pytest.mark.parametrize("kind", ["c2c", "qcc"])
@pytest.mark.parametrize(
    ("scene", "price", "trades"),
    [
        ([], "2.20", True),
        ([], "2.21", False),
        (["away C 1.80 2.10"], "2.11", False),
        (["F1 buy 1 @2.00"], "2.00", True),
        (["C1 buy 1 @2.00 customer"], "2.00", False),
    ],
)
def test_a_simple_cross_trades_at_or_inside_the_nbbo_and_off_customers(make_rig, kind, scene, price, trades):
    got = outcomes(make_rig("in=C").given(*scene), f"{kind} buy 1000 @{price}")
    assert got[2:] == ["fills" if trades else "cancelled"] * 2


def test_a_cross_at_a_price_with_no_split(rig):
    rig.given("quote A 5.00 5.01", "quote B 3.00 3.01")
    for kind, wanted in [("c2c", "cancelled"), ("qcc", "cancelled"), ("prime", "rejected")]:
        assert outcomes(rig, f"{kind} buy 500 @0.98 legs=+2A,-3B")[-1] == wanted
        assert "no leg prices" in rig.texts()[0]


def test_a_contingent_cross_with_several_contras_keeps_off_customers(rig):
    rig.given("C1 sell 1 @5.10 customer in=A", "B1 buy 1 @2.19")
    assert outcomes(rig, "qcc buy 1000 @2.20")[-1] == "cancelled"
    rig.send(cmd.ForgetHistory("BROKER"))
    assert rig.fills("qcc buy 1000 @2.19 contras=600,400") == ["Contra 600 @2.19", "Contra1 400 @2.19"]
    assert rig.legs("Contra1") == ["A 400 @5.09", "B 400 @2.90"]
    assert outcomes(rig.given("away B 2.95 3.10"), "qcc buy 1000 @2.19")[-1] == "cancelled"


@pytest.mark.parametrize(
    ("line", "term"),
    [
        ("qcc buy 999 @2.00", "quantity"),
        ("qcc buy 1000 @2.00 contras=600,300", "quantity"),
        ("c2c buy 10 @2.00 contras=9", "quantity"),
        ("c2c buy 10 @2.00 contras=5,5", "sides"),
        ("c2c buy 10 @2.00 firm", "capacity"),
        ("c2c buy 10", "ord_type"),
        ("c2c buy 10 @2.001", "price"),
        ("prime buy 10 @2.00 match=2.01", "auto_match_limit"),
    ],
)
def test_a_malformed_cross_is_rejected(either, line, term):
    either.check(line, f"cross rejected {term}")


def test_a_contingent_cross_counts_contracts_by_leg_and_needs_its_stock_trade(rig):
    rig.check("qcc buy 500 @-1.00 legs=+A,-2B", "cross rejected quantity")
    assert outcomes(rig, "qcc buy 500 @1.00 legs=+2A,-3B") == taken("qcc")
    cross = rig.given(cmd.ForgetHistory("BROKER")).parse("qcc buy 1000 @2.00")
    cross.orders[0].instructions.stock_trade = ["100", "1", "0.5", "now", ""]
    rig.check(cross, "cross rejected stock_venue")
