"""The ways to re-price that go beyond sliding once (rule N4), and directed orders (rule N5)."""

import pytest

from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary.events import Cause
from tests.support.engine import Rig

AWAY = "away X 10.00 10.05"


@pytest.mark.parametrize(
    ("display", "standings"),
    [
        ("multiple-slide", ["@10.05/10.04", "@10.06/10.05", "@10.07"]),
        ("multiple-price-adjust", ["@10.04", "@10.05", "@10.07"]),
        ("price-adjust-once", ["@10.04", "@10.05", "@10.05"]),
        ("slide-once", ["@10.05/10.04", "@10.05", "@10.05"]),
    ],
)
def test_how_far_an_order_follows_the_offer(rig, display, standings):
    rig.given(AWAY, f"B buy 100 @10.07 {display}")
    for standing, offer in zip(standings, ["10.06", "10.09", "10.20"], strict=True):
        assert rig.book() == [f"B 100 {standing}"]
        rig.send(f"away X 10.00 {offer}")


def test_an_order_that_moves_up_trades_as_an_incoming_one(rig):
    rig.given(AWAY, "B buy 100 @10.07 multiple-slide", "S sell 40 @10.06")
    fills = ["S fills 40 @10.06", "B fills 40 @10.06"]
    rig.check("away X 10.00 10.09", "B repriced @10.05 (N4)", *fills, "B repriced @10.07 (N4)")


def test_it_follows_a_band_and_rule_201():
    rig = Rig().given("rule201 on", AWAY, "S short 100 @9.90 multiple-slide")
    rig.check("away X 9.95 10.05", "S repriced @9.96 (N6)")
    rig.given("bands 9.93 11.00")
    rig.check("rule201 off", "S repriced @9.95/9.96 (N4)")
    rig.check("away X 9.80 10.05", "S repriced @9.95 (N4)", "S repriced @9.93 (N6)")


def test_nothing_moves_during_a_halt(rig):
    rig.given(AWAY, "B buy 100 @10.07 multiple-price-adjust", "halt on")
    rig.check("away X 10.00 10.09")
    rig.check("halt off", "B repriced @10.07 (N4)")


def test_an_order_may_slide_if_it_locks_but_not_if_it_crosses(rig):
    rig.given(AWAY)
    rig.check("A buy 100 @10.05 slide-unless-crossing", "A accepted", "A repriced @10.05/10.04 (N4)")
    rig.check("B buy 100 @10.06 slide-unless-crossing", "B accepted", "B cancelled (N4)")


def test_a_hidden_order_may_ask_to_be_cancelled_back(rig):
    rig.given(AWAY)
    rig.check("A buy 100 @10.06 hidden-cancel-back", "A accepted", "A cancelled (N4)")
    rig.check("B buy 100 @10.05 hidden-cancel-back", "B accepted")
    assert rig.feed == []
    rig.check("away X 10.00 10.04", "B cancelled (N4)")


def test_a_midpoint_peg_may_sit_out_a_locked_market(rig):
    rig.given(AWAY, "B buy 100 peg=midpoint-unless-locked")
    rig.check("away Y 10.05 10.06", "B repriced off the book (N7)")
    rig.check("S sell 100 @10.05 ioc", "S accepted", "S cancelled (E1)")
    rig.check("away Y 10.02 10.06", "B repriced @10.035 hidden (N7)")


@pytest.fixture
def routes(rig):
    return rig.given(cmd.SetRoute("X", 0, True), cmd.SetRoute("Y", 1, True), AWAY, "away Y 10.00 10.06")


def test_a_directed_order_takes_the_book_goes_to_its_venue_once_and_then_rests(routes):
    routes.given("S sell 50 @10.04")
    lines = ["B accepted", "S fills 50 @10.04", "B fills 50 @10.04", "route 250 @10.05 to Y"]
    routes.check("B buy 300 @10.08 routable to=Y", *lines)  # no further than X's offer
    routed = routes.events[-1]
    assert not routed.iso
    routes.check(cmd.RouteReport(routed.route_id, 0, 0, True), "B repriced @10.05/10.04 (N4)")


def test_a_directed_iso_goes_at_its_limit(routes):
    routes.check("B buy 300 @10.08 routable to=Y iso ioc", "B accepted", "route 300 @10.08 to Y")
    assert routes.events[-1].iso


def test_a_band_bounds_a_directed_order(routes):
    routes.given("bands 9.00 10.03")
    routes.check("B buy 300 @10.08 routable to=Y iso", "B accepted", "route 300 @10.03 to Y")


@pytest.mark.parametrize(
    ("words", "term"), [("routable to=Z", "directed_to"), ("to=X", "routing"), ("routable to=X fok", "time_in_force")]
)
def test_directed_orders_that_are_refused(routes, words, term):
    routes.check(f"B buy 100 @10.08 {words}", f"B rejected {term} (N5)")


@pytest.mark.parametrize(
    ("scene", "command", "cause"),
    [
        ([], "B buy 100 @10.00 ioc", Cause.NO_LIQUIDITY),
        ([AWAY], "B buy 100 @10.08 ioc", Cause.NO_LIQUIDITY),
        ([AWAY, "S sell 100 @10.07"], "B buy 100 @10.08 ioc", Cause.TRADE_THROUGH),
        (["bands 9.00 10.03", "S sell 100 @10.07"], "B buy 100 @10.08 ioc", Cause.PRICE_BAND),
        (["bands 9.00 10.03"], "B buy 100 @10.08 cancel-back", Cause.PRICE_BAND),
        ([AWAY], "B buy 100 @10.08 cancel-back", Cause.WOULD_LOCK),
        (["rule201 on", "B buy 100 @10.00"], "S short 100 @10.00 ioc", Cause.SHORT_SALE),
        (["S sell 100 @10.00"], "B buy 100 @10.00 post-only", Cause.POST_ONLY),
        ([], "B buy 100 peg=midpoint ioc", Cause.NO_REFERENCE),
        (["B buy 100 @10.00"], "cancel B", Cause.REQUESTED),
        (["B buy 100 @10.00"], "replace B @10.001 or-cancel", Cause.REPLACE_REFUSED),
        (["B buy 100 @10.00"], "state closed", Cause.SESSION_END),
        (["B buy 100 @10.00 gtd=5"], "wait 5", Cause.EXPIRED),
        (["B buy 100 @10.00"], cmd.CancelOnDisconnect("B"), Cause.DISCONNECTED),
        (["B buy 100 @10.00"], cmd.SetKillSwitch("B", True), Cause.KILL_SWITCH),
        (["B buy 100 @10.00"], cmd.Delist("AAPL"), Cause.ADMIN),
        ([AWAY], "B buy 100 @10.08", Cause.PRICE_SLID),
        ([AWAY, "B buy 100 peg=primary"], "away X 10.01 10.05", Cause.PEG_MOVED),
        (["B buy 100 @9.00 stop=10.00", "S sell 1 @10.00"], "C buy 1 @10.00", Cause.STOP_ELECTED),
    ],
)
def test_a_cancel_or_a_restatement_has_its_cause(scene, command, cause):
    rig = Rig().given(*scene)
    rig.send(command)
    assert [event.cause for event in rig.events if hasattr(event, "cause")][-1] is cause
