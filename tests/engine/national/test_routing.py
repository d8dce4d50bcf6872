"""Rules N3 and N5, as commands and events."""

import pytest

from openbell.engine.saved import snapshot
from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary.prices import MAX_PRICE
from openbell.engine.vocabulary.terms import SECOND_NS
from tests.engine.national.rig import RoutingRig
from tests.support.engine import stored


@pytest.fixture(params=[False, True], ids=["as-written", "mirrored"])
def rig(request):
    return RoutingRig(request.param)


@pytest.fixture
def split(rig):
    """100 shares are at X, and 200 rest here."""
    return rig.given("away X - 10.00", "B buy 300 @10.02 routable")


def test_a_sweep_goes_by_price_and_then_by_the_routing_table(rig):
    rig.given("away Z - 10.00x200", "away X - 10.01x300", "away Y - 10.00")
    routes = ["route 100 @10.00 to Y", "route 200 @10.00 to Z", "route 150 @10.01 to X"]
    rig.check("B buy 450 @10.05 routable", "B accepted", *routes)
    assert rig.book() == []
    rig.check("Z: 200 @10.00", "B fills 200 @10.00 Z")
    assert rig.feed == ["trade 200 @10.00"]
    rig.check("X: 150 @9.99", "B fills 150 @9.99 X")
    rig.check("Y: 100", "B fills 100 @10.00 Y")
    rig.check("status B", "B is filled, filled 450, leaves 0")


def test_our_own_book_goes_first_at_each_price(rig):
    rig.given("S1 sell 100 @10.00", "S2 sell 100 @10.01 hidden", "S3 sell 100 @10.03")
    rig.given("away X - 10.00", "away Y - 10.02", "away Z - 10.04")
    rig.check(
        "B buy 600 @10.03 routable",
        *["B accepted", "S1 fills 100 @10.00", "B fills 100 @10.00", "route 100 @10.00 to X"],
        *["S2 fills 100 @10.01", "B fills 100 @10.01", "route 100 @10.02 to Y"],
        *["S3 fills 100 @10.03", "B fills 100 @10.03"],
    )
    assert rig.book() == ["B 100 @10.03"]


def test_only_a_marketable_routable_order_is_routed(rig):
    rig.given("away X - 10.00")
    rig.check("B1 buy 100 @9.99 routable", "B1 accepted")
    rig.check("B2 buy 100 @10.00", "B2 accepted", "B2 repriced @10.00/9.99 (N4)")
    rig.check("replace B1 @10.00", "B1 replaced", "route 100 @10.00 to X", "B2 repriced @10.00 (N4)")


@pytest.mark.parametrize("lost", [cmd.SetRoute("X", 0, False), cmd.SetRoute("X", 0, False, history_lost=True)])
def test_a_venue_that_cannot_be_reached_is_still_protected(rig, lost):
    rig.given(lost, "away X - 10.00", "away Y - 10.00", "away Z - 10.01", "S sell 100 @10.01")
    rig.check("B buy 300 @10.05 routable", "B accepted", "route 100 @10.00 to Y", "B repriced @10.00/9.99 (N4)")
    rig.check(cmd.SetRoute("X", 0, True))
    rig.check("B2 buy 50 @10.05 routable", "B2 accepted", "route 50 @10.00 to X")


def test_the_router_leaves_out_day_iso_feedback(rig):
    rig.given("away X - 10.00", "away Y - 10.02", "I buy 100 @10.00 iso")
    rig.check("B1 buy 100 @10.01 routable", "B1 accepted")  # the engine sees nothing to route to
    rig.check("B2 buy 200 @10.02 routable", "B2 accepted", "route 100 @10.00 to X", "route 100 @10.02 to Y")


def test_immediate_feedback_takes_the_routed_shares_off_the_quote(rig):
    rig.given("away X - 10.00x250", "away Y - 10.01", "B1 buy 100 @10.01 routable", "B2 buy 100 @10.01 routable")
    assert rig.sees("10.00")
    rig.check("B3 buy 100 @10.01 routable", "B3 accepted", "route 50 @10.00 to X", "route 50 @10.01 to Y")
    assert rig.sees("10.01")


@pytest.mark.parametrize(("quote", "seen"), [("9.99", "-"), ("10.00", "10.00"), ("10.01", "10.01")])
def test_execution_feedback_ignores_offers_below_the_fill(rig, quote, seen):
    rig.given("away X - 10.00", "B buy 100 @10.05 routable", f"away X - {quote}", "X: 100 @10.00")
    assert rig.sees(seen)


@pytest.mark.parametrize("filled", [0, 40])
@pytest.mark.parametrize(("quote", "seen"), [("9.99", "-"), ("10.00x900", "-"), ("10.01", "10.01")])
def test_cancellation_feedback_ignores_offers_at_or_below_the_routed_price(rig, filled, quote, seen):
    rig.given("away X - 10.00", "B buy 100 @10.05 routable ioc", f"away X - {quote}", f"X: {filled}")
    assert rig.sees(seen)


ORDER = ["away X - 10.00", "B buy 100 @10.00 routable ioc"]
FEEDBACK = {
    "immediate": [*ORDER, "X: 0 open"],
    "execution": [*ORDER, "away X - 9.99", "wait 300", "X: 100 @10.00"],
    "cancellation": [*ORDER, "wait 300", "X: 0"],
}


@pytest.mark.parametrize("kind", FEEDBACK)
def test_feedback_ends_after_a_second(rig, kind):
    assert rig.given(*FEEDBACK[kind], "wait 999").sees("-")
    rig.given("wait 1", "self-help X off")  # an acknowledgement alone has brought that on
    assert rig.sees("9.99" if kind == "execution" else "10.00")


@pytest.mark.parametrize("kind", FEEDBACK)
def test_feedback_ends_on_that_venues_next_quote(rig, kind):
    assert rig.given(*FEEDBACK[kind], "away Y 9.00 -").sees("-")
    assert rig.given("away X - 9.99x200").sees("9.99")


@pytest.mark.parametrize("kind", FEEDBACK)
def test_feedback_ends_on_newer_feedback(rig, kind):
    rig.given(*(line.replace("X - ", "X 9.90x500 ") for line in FEEDBACK[kind]))
    assert rig.sees("-")
    rig.check("S sell 100 @9.90 routable", "S accepted", "route 100 @9.90 to X")
    assert rig.sees("9.99" if kind == "execution" else "10.00")


def test_returned_shares_rejoin_the_rest_at_the_back_of_the_queue(split):
    split.given("B2 buy 100 @10.02")
    assert split.book() == ["B 200 @10.02", "B2 100 @10.02"]
    split.check("X: 40 @10.00", "B fills 40 @10.00 X")
    assert split.book() == ["B2 100 @10.02", "B 260 @10.02"]
    assert split.feed == ["trade 40 @10.00", "modify 260 @10.02"]


def test_a_full_fill_leaves_the_rest_in_its_place(split):
    split.given("B2 buy 100 @10.02", "X: 100")
    assert split.book() == ["B 200 @10.02", "B2 100 @10.02"]


def test_returned_shares_sweep_again(split):
    split.given("S sell 200 @10.02", "S2 sell 30 @10.01", "away Y - 10.02")
    split.check("status B", "B is live, filled 200, leaves 100")
    split.check("X: 0", "S2 fills 30 @10.01", "B fills 30 @10.01", "route 70 @10.02 to Y")


def test_an_ioc_is_cancelled_once_every_venue_has_answered(rig):
    rig.given("away X - 10.00", "away Y - 10.00")
    rig.check("B buy 300 @10.00 routable ioc", "B accepted", "route 100 @10.00 to X", "route 100 @10.00 to Y")
    rig.given("away Z - 10.00")
    rig.check("X: 0")
    rig.check("Y: 100", "B fills 100 @10.00 Y", "B cancelled (E1)")
    rig.given("away Y - -", "B2 buy 100 @10.00 routable ioc", "away Y - 10.00")
    rig.check("Z: 0", "B2 cancelled (N5)")


def test_fill_or_kill_is_never_routed(rig):
    rig.given("away X - 10.00", "S sell 100 @10.01")
    rig.check("B buy 100 @10.01 routable fok", "B accepted", "B cancelled (E1) (N4)")


def test_a_market_order_waits_off_the_book_and_tries_again(rig):
    rig.given("away X - 10.00")
    rig.check("B buy 300 routable", "B accepted", "route 100 @10.00 to X")
    assert rig.book() == []
    rig.given("away X - 10.04")
    rig.check("X: 100", "B fills 100 @10.00 X", "route 100 @10.04 to X")
    rig.check("X: 0", "B cancelled (E1)")


def test_a_hidden_order_is_routed_and_its_minimum_disregarded(rig):
    rig.given("away X - 10.00")
    rig.check("B buy 300 @10.02 routable hidden min=300", "B accepted", "route 100 @10.00 to X")
    rig.check("X: 0")
    assert (rig.book(), rig.feed) == (["B 300 @10.02 hidden"], [])
    rig.check("wait 1000", "B repriced @10.00 hidden (N4)")


def test_a_reserve_order_routes_its_whole_size_and_shows_only_its_floor(rig):
    rig.given("away X - 10.00x500")
    rig.check("B buy 800 @10.00 routable floor=100", "B accepted", "route 500 @10.00 to X")
    assert rig.feed == ["add buy 100 @10.00"]
    rig.given("X: 0")
    assert (rig.book(), rig.feed) == (["B 800 @10.00"], ["modify 100 @10.00"])


def test_a_stop_is_routed_once_elected_and_only_a_trade_here_elects_it(rig):
    rig.given("away X - 10.00x500", "T buy 100 stop=10.00 routable", "B buy 100 @10.00 routable")
    rig.check("X: 100", "B fills 100 @10.00 X")
    rig.given("S sell 10 @10.00")
    rig.check("B2 buy 10 @10.00", "B2 accepted", "S fills 10 @10.00", "B2 fills 10 @10.00", "route 100 @10.00 to X")
    rig.check("X: 100", "T fills 100 @10.00 X")


def test_a_supplemental_peg_saves_a_trip_only_if_it_can_fill_the_order(rig):
    rig.given("away X 9.90 10.00x900", "P sell 300 peg=supplemental")
    rig.check("B1 buy 400 @10.00 routable", "B1 accepted", "route 400 @10.00 to X")
    rig.check("B2 buy 200 @10.00 routable", "B2 accepted", "P fills 200 @10.00", "B2 fills 200 @10.00")
    rig.check("X: 300", "B1 fills 300 @10.00 X", "P repriced off the book (N7)")


def test_rule_201_keeps_a_short_sale_from_being_routed():
    rig = RoutingRig().given("away X 10.00x500 10.05", "rule201 on")
    rig.check("S1 short 100 @10.00 routable", "S1 accepted", "S1 repriced @10.01 (N6)")
    rig.check("S2 exempt 100 @10.00 routable", "S2 accepted", "route 100 @10.00 to X")
    assert rig.events[-1].side.name == "SELL_SHORT_EXEMPT"


def test_a_returned_short_sale_obeys_a_restriction_that_began_meanwhile():
    rig = RoutingRig().given("away X 10.00 -", "away Y 9.99 -", "S short 100 @9.90 routable", "rule201 on")
    rig.check("X: 0", "S repriced @10.00 (N6)")


def test_nothing_is_routed_past_a_price_band(rig):
    rig.given("bands 9.00 10.01", "away X - 10.01", "away Y - 10.02")
    rig.check("B buy 300 @10.05 routable", "B accepted", "route 100 @10.01 to X", "B repriced @10.01 (N6)")


def test_an_offer_below_the_lower_band_is_neither_routed_to_nor_protected(rig):
    rig.given("bands 9.50 10.50", "away X - 9.49", "away Y - 9.50", "S sell 100 @10.00")
    rig.check(
        "B buy 200 @10.00 routable", "B accepted", "route 100 @9.50 to Y", "S fills 100 @10.00", "B fills 100 @10.00"
    )
    assert rig.given("bands 9.40 10.50").sees("9.49")


def test_a_second_of_silence_declares_self_help_and_the_answer_revokes_it(rig):
    rig.given("away X - 10.00x500", "away Y - 10.01", "B buy 100 @10.00 routable")
    rig.check("wait 999")
    rig.check("wait 1", "self-help X on")
    rig.check("B2 buy 100 @10.01 routable", "B2 accepted", "route 100 @10.01 to Y")
    rig.given("away X - 10.02")
    assert rig.sees("-")
    rig.check("X: 100", "B fills 100 @10.00 X", "self-help X off")
    assert rig.sees("10.02")


def test_self_help_lasts_until_every_overdue_order_is_answered(rig):
    rig.given("away X - 10.00x500", "B1 buy 100 @10.00 routable ioc", "B2 buy 100 @10.00 routable ioc")
    rig.check("wait 1000", "self-help X on")
    rig.check("X: 0", "B1 cancelled (N5)")
    rig.check("X: 0 open")
    rig.check("X: 0", "self-help X off", "B2 cancelled (N5)")


@pytest.mark.parametrize("word", ["X: 0 open", "X: 40 open"])
def test_a_report_with_no_outcome_is_no_answer(split, word):
    split.given(word).check("wait 1000", "self-help X on")


@pytest.mark.parametrize("size", [100, 1000])
def test_a_market_order_that_has_waited_past_a_second_does_not_sweep_again(rig, size):
    rig.given("away X - 10.00", f"B buy {size} routable", "wait 3600000", "away X - -", "S sell 1000 @15.00")
    rig.check("X: 40", "B fills 40 @10.00 X", "self-help X off", "B cancelled (N5)")


def test_shares_that_come_back_late_respect_the_venue_that_is_back(rig):
    rig.given("away X - 10.00", "B buy 100 @10.05 routable", "wait 1000", "away X - 10.01", "S sell 100 @10.02")
    rig.check("X: 0", "self-help X off", "route 100 @10.01 to X")


def test_only_the_operator_revokes_the_operators_self_help(split):
    split.given("wait 1000").check("self-help X on")
    split.check("X: 100", "B fills 100 @10.00 X")
    split.check("B2 buy 100 @10.02 routable", "B2 accepted")
    split.check("self-help X off", "self-help X off")
    split.check("B3 buy 100 @10.02 routable", "B3 accepted", "route 100 @10.00 to X")


def test_a_cancel_is_pending_while_shares_are_away(split):
    split.check("cancel B", "B cancel pending (N5)")
    assert (split.book(), split.feed) == ([], ["delete"])
    split.check("cancel B", "B cancel refused pending")
    split.given("away Y - 10.00")
    split.check("X: 40", "B fills 40 @10.00 X", "B cancelled")
    assert split.events[-1].cl_ord_id == "B.1"


def test_a_pending_cancel_is_too_late_if_everything_fills(rig):
    rig.given("away X - 10.00", "B buy 100 @10.00 routable", "cancel B")
    rig.check("X: 100", "B fills 100 @10.00 X", "B cancel refused too_late")


def test_a_replace_waits_until_the_shares_are_back(split):
    split.check("replace B 500 @9.99", "B replace pending (N5)")
    assert split.book() == ["B 200 @10.02"]
    split.check("replace B 600", "B replace refused pending")
    split.check("status B", "B is replace_pending, filled 0, leaves 300")
    split.given("away Y - 10.01").check("X: 40", "B fills 40 @10.00 X", "B replaced")
    assert (split.book(), split.events[-2].cl_ord_id) == (["B 460 @9.99"], "B.1")


def test_a_smaller_size_that_waited_keeps_its_place_if_nothing_came_back(split):
    split.given("B2 buy 100 @10.02", "replace B 150").check("X: 100", "B fills 100 @10.00 X", "B replaced")
    assert split.book() == ["B 50 @10.02", "B2 100 @10.02"]


def test_shares_that_come_back_are_not_worked_on_terms_that_are_being_replaced(rig):
    rig.given("away X - 10.00", "away Y - 10.00", "B buy 300 @10.02 routable", "replace B 250", "away Z - 10.01x900")
    rig.check("X: 0")
    assert (rig.book(), rig.feed) == ([], ["delete"])
    rig.check("Y: 0", "B replaced", "route 250 @10.01 to Z")


def test_a_replace_that_waited_is_judged_by_what_happened_meanwhile(split):
    split.given("replace B 100").check("X: 100", "B fills 100 @10.00 X", "B cancelled (E3)")
    split.given("away X - 10.00", "C buy 100 @10.00 routable", "replace C 200")
    split.check("X: 100", "C fills 100 @10.00 X", "C replace refused too_late")
    split.given("away X - 10.00", "D buy 100 @10.00 routable", "replace D 200 or-cancel", "halt on")
    split.check("X: 0", "D replace refused not_open (E3)", "D cancelled (E3)")


@pytest.mark.parametrize("named", ["B", "B.1"])
def test_a_cancel_overtakes_a_replace_that_waits(split, named):
    split.given("replace B 500")
    split.check(cmd.CancelOrder("B", "B.C", named), "B replace refused too_late (N5)", "B cancel pending (N5)")
    split.check("X: 0", "B cancelled")


def test_a_replace_that_waits_outlasts_a_sequence_reset(split):
    split.given("replace B 500", cmd.ForgetHistory("B"), "away X - -", "X: 100").check("cancel B", "B cancelled")


def test_an_unsound_replace_and_one_of_an_ioc_are_refused_at_once(split):
    split.check("replace B @10.015", "B replace refused price (E1)")
    split.given("away Y - 10.03", "I buy 100 @10.03 routable ioc").check(
        "replace I 50", "I replace refused pending (N5)"
    )


@pytest.mark.parametrize(
    ("command", "at_once", "ending"),
    [
        (cmd.MassCancel("B", "M"), ["mass cancel of 1"], "B cancelled"),
        (cmd.CancelOnDisconnect("B"), [], "B cancelled"),
        (cmd.Delist("AAPL"), [], "B cancelled"),
        ("state closed", [], "B expired"),
        ("replace B gtc or-cancel", ["B replace refused time_in_force (E3)"], "B cancelled (E3)"),
    ],
)
def test_other_endings_wait_for_the_answer_too(split, command, at_once, ending):
    split.check(command, *at_once, "B cancel pending" + " (E3)" * ("E3" in ending) + " (N5)")
    split.check(cmd.MassCancel("B", "AGAIN"), "mass cancel of 0")
    assert split.book() == []
    split.check("X: 40", "B fills 40 @10.00 X", ending)
    assert split.engine.context.live_orders == 0


@pytest.mark.parametrize("before", [[], ["halt on"]])
def test_a_delisted_stock_stays_closed_while_it_waits_for_an_answer(split, before):
    split.given(*before, cmd.Delist("AAPL"), "halt off", "state open")
    split.check("C buy 100 @9.00", "C rejected not_open")
    split.given("halt on", cmd.ListEquity("AAPL"), "halt off").check("D buy 100 @9.00", "D accepted")


def test_a_stock_that_is_listed_again_is_not_closed_by_the_end_of_its_old_halt(split):
    split.given("halt on", cmd.Delist("AAPL"), cmd.ListEquity("AAPL"), "halt off").check(
        "D buy 100 @9.00", "D accepted"
    )


@pytest.fixture
def slid(rig):
    """100 shares are at X, and Y's offer, which cannot be reached, held the other 200 back at 10.01."""
    rig.given(cmd.SetRoute("Y", 1, False), "away X - 10.00", "away Y - 10.01", "B buy 300 @10.02 routable")
    return rig.given("away Y - -")


def test_a_remainder_that_returning_shares_take_to_its_limit_is_restated(slid):
    slid.check("X: 0", "B repriced @10.02 (N5)")


def test_a_remainder_that_was_routed_whole_meanwhile_is_restated_too(slid):
    slid.given("away Z - 10.02x300").check("X: 0", "route 300 @10.02 to Z")
    slid.check("Z: 0", "B repriced @10.02 (N5)")


def test_a_repriced_remainder_is_told_that_it_has_joined_the_queue(slid):
    slid.given("state halted").check("X: 0", "B repriced off the book (N5)")
    slid.check("state open")
    assert slid.book() == ["B 300 @10.02"]


def test_a_fill_away_costs_a_queued_remainder_no_priority(rig):
    rig.given("away X - 10.00", "away Y - 10.00", "B buy 300 @10.02 routable", "state queuing", "X: 0")
    rig.given("C buy 100 @10.02", "Y: 100", "away X - -", "away Y - -", "state open")
    assert rig.book() == ["B 200 @10.02", "C 100 @10.02"]


def test_a_snapshot_keeps_feedback_whose_end_is_overdue(rig):
    rig.given("away X - 10.00", "B buy 100 @10.00 routable", cmd.Resume(rig.now_ns + 2 * SECOND_NS))
    assert rig.sees("10.00") is False
    rig.engine = snapshot.load(stored(snapshot.save(rig.engine)))
    assert rig.sees("10.00") is False


def test_expiry_waits_for_the_answer(rig):
    rig.given("away X - 10.00", "B buy 300 @10.02 routable gtd=500").check("wait 500", "B cancel pending (N5)")
    assert rig.book() == []
    rig.check("X: 100", "B fills 100 @10.00 X", "B expired")


@pytest.mark.parametrize(("stop", "start"), [("halt on", "halt off"), ("state closed", "state open")])
def test_shares_that_return_while_trading_is_stopped_wait_for_the_open(rig, stop, start):
    rig.given("away X - 10.00", "B buy 300 @10.02 routable gtc", stop, "away Y - 10.01")
    rig.check("X: 40", "B fills 40 @10.00 X")
    assert rig.book() == []
    rig.check(start, "route 100 @10.01 to Y")
    assert rig.book() == ["B 160 @10.02"]


def test_a_market_order_that_returns_to_a_halt_is_cancelled(rig):
    rig.given("away X - 10.00", "B buy 100 routable", "halt on").check("X: 0", "B cancelled (E1)")


def test_duplicate_and_stale_fills_count_once(split):
    split.check("X: 40 open", "B fills 40 @10.00 X")
    split.check("X: 40 open")
    split.check("X: 10 open")
    split.check("X: 100 open", "B fills 60 @10.00 X")
    split.check("X: 100")
    split.check("status B", "B is live, filled 100, leaves 200")


def test_an_excess_fill_comes_out_of_the_remainder_and_then_raises_the_size(split):
    split.check("X: 150", "B fills 100 @10.00 X", "B fills 50 @10.00 X (N5)")
    assert (split.book(), split.feed[-1]) == (["B 150 @10.02"], "reduce 50")
    split.check("X: 320", "B fills 170 @10.00 X (N5)")
    assert (split.book(), split.events[-1].terms.quantity) == ([], 320)
    split.check("X: 330", "B fills 10 @10.00 X (N5)")
    split.check("status B", "B is filled, filled 330, leaves 0")


def test_an_overfill_keeps_other_shares_from_being_offered_again(rig):
    rig.given("away X - 10.00", "away Y - 10.00", "B buy 200 @10.00 routable")
    rig.check("X: 200", "B fills 100 @10.00 X", "B fills 100 @10.00 X (N5)", "B cancel pending (N5) (N5)")
    rig.check("Y: 0", "B cancelled (N5)")


def test_a_late_fill_reaches_the_owner_of_an_order_that_has_ended_or_been_forgotten(split):
    split.given("X: 0", "cancel B").check("X: 40 @9.99", "B fills 40 @9.99 X (N5)")
    split.check("X: 40 @9.99")
    split.check("status B", "B is cancelled, filled 40, leaves 0")
    split.given(cmd.ForgetHistory("B"), cmd.Delist("AAPL")).check("X: 100", "B fills 60 @10.00 X (N5)")


def test_no_owner_gets_a_price_through_its_limit(split):
    split.check("X: 40 @10.02 open", "B fills 40 @10.02 X")
    split.check("X: 100 @10.50", "B fills 60 @10.02 X (N5)")


def test_a_fill_at_an_impossible_price_is_booked_at_the_routed_price(split):
    route_id = split.parse("X: 0").route_id
    split.check(cmd.RouteReport(route_id, 100, MAX_PRICE + 1, True), "B fills 100 @10.00 X")


RESET = cmd.SetRoute("X", 0, True, history_lost=True)


def test_an_order_that_never_arrived_is_worked_again(split):
    split.given(cmd.SetRoute("Y", 1, True, history_lost=True)).check("X: 0 unknown", "route 100 @10.00 to X")
    assert split.book() == ["B 200 @10.02"]


def test_an_order_that_never_reached_the_book_gives_no_feedback(rig):
    rig.given("away X - 10.00", "S sell 100 @10.50", "B buy 100 @10.50 routable")
    rig.check("X: 0 unknown", "route 100 @10.00 to X")
    rig.check("X: 0 rejected", "B repriced @10.00/9.99 (N4)")
    rig.check("replace B 200", "B replaced", "route 100 @10.00 to X", "S fills 100 @10.50", "B fills 100 @10.50")


def test_venues_that_reject_are_each_tried_once(rig):
    rig.given("away X - 10.00", "away Y - 10.00", "B buy 100 @10.00 routable")
    rig.check("X: 0 rejected", "route 100 @10.00 to Y")
    rig.check("Y: 0 rejected", "B repriced @10.00/9.99 (N4)")


@pytest.mark.parametrize("doubt", [RESET, "X: 0 open"], ids=["reset", "acknowledged"])
def test_an_order_that_the_venue_may_have_forgotten_is_cancelled(split, doubt):
    split.given(doubt, "away Y - 10.00").check("X: 0 unknown", "B cancelled (N5)")


def test_a_pending_cancel_says_that_shares_are_in_doubt(split):
    split.given("cancel B", RESET).check("X: 0 unknown", "B cancelled (N5)")
    assert "cannot say what became of 100 shares" in split.texts()[0]


def test_a_denial_that_also_fills_the_order_only_fills_it(rig):
    rig.given("away X - 10.00", "B buy 100 @10.00 routable", RESET).check("X: 100 unknown", "B fills 100 @10.00 X")
