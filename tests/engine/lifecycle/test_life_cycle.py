"""States, expiry, mass cancel and ClOrdIDs."""

import pytest

from openbell.engine.vocabulary import commands as cmd


def test_queued_orders_enter_in_time_order_at_the_open(rig):
    rig.given("state queuing")
    rig.check("A buy 100 @10.05", "A accepted")
    assert (rig.texts(), rig.feed) == (["queued until AAPL opens"], [])
    rig.given("B sell 300 @10.00", "C buy 100 @10.01", "D buy 100", "E buy 100 @10.09", "cancel E", "replace C 200")
    rig.check(
        "state open",
        *["A fills 100 @10.05", "B fills 100 @10.05", "B fills 100 @10.00", "D fills 100 @10.00"],
        *["B fills 100 @10.00", "C fills 100 @10.00"],
    )


@pytest.mark.parametrize("word", ["ioc", "fok"])
def test_immediate_orders_are_refused_before_the_open(rig, word):
    rig.given("state queuing")
    rig.check(f"B buy 100 @10.00 {word}", "B rejected time_in_force")


def test_a_queued_peg_is_told_its_price_and_a_queued_iso_is_no_longer_one(rig):
    rig.given("state queuing", "away X 10.00 10.10", "I buy 100 @10.10 iso", "P buy 100 peg=primary")
    rig.check("state open", "I repriced @10.10/10.09 (N4)", "P repriced @10.09 hidden (N7)")


def test_in_a_halt_orders_stand_and_can_be_cancelled_or_reduced(rig):
    rig.given("A buy 100 @10.00", "B buy 100 @10.00", "state halted")
    assert rig.feed == ["halted"]
    rig.check("S sell 100 @10.00", "S rejected not_open (N6)")
    rig.check("replace A @10.01", "A replace refused not_open (E3)")
    rig.check("replace A 50", "A replaced")
    rig.check("cancel B", "B cancelled")
    assert rig.given("state open").book() == ["A 50 @10.00"]


def test_orders_catch_up_with_the_market_when_a_halt_ends(rig):
    rig.given("away X 10.00 10.10", "P buy 100 peg=midpoint", "H buy 100 @10.04 hidden", "halt on")
    rig.check("away X 9.90 10.00")
    rig.check("halt off", "H repriced @10.00 hidden (N4)", "P repriced @9.95 hidden (N7)")


def test_the_listing_market_does_not_lift_an_operators_halt(rig):
    rig.given("state halted", "halt on", "halt off")
    rig.check("B buy 100 @10.00", "B rejected not_open (N6)")


def test_day_orders_of_every_kind_expire_at_the_close(rig):
    rig.given("A buy 100 @10.00", "B buy 100 stop=10.50", "C buy 100 peg=midpoint", "D buy 100 @9.99 gtc")
    rig.given("E buy 100 @9.98 gtd=5000")
    rig.check("state closed", "A expired", "B expired", "C expired")
    rig.check("F buy 100 @10.00", "F rejected not_open")
    assert rig.given("state queuing", "state open").book() == ["D 100 @9.99", "E 100 @9.98"]


@pytest.mark.parametrize("words", ["@10.00", "stop=10.50", "peg=midpoint"])
@pytest.mark.parametrize("state", ["open", "queuing", "halted", "closed"])
def test_good_till_date_expires_on_time_in_any_state(rig, words, state):
    rig.given(f"A buy 100 {words} gtd=500", "replace A 200", "B buy 100 @9.00 gtd=500", "cancel B", f"state {state}")
    rig.check("wait 499")
    rig.check("wait 1", "A expired")


def test_an_expiry_comes_before_the_command_that_finds_it_due(rig):
    rig.given("B buy 100 @10.00 gtd=1")
    rig.now_ns += 1_000_000
    rig.check("S sell 100 @10.00", "B expired", "S accepted")


def test_mass_cancel_by_symbol_by_side_and_whole(rig):
    rig.given(cmd.ListEquity("MSFT"), "A buy 100 @9.00 by=M", "B sell 100 @11.00 by=M", "C buy 100 stop=12.00 by=M")
    rig.given("D buy 100 @9.00 by=M in=MSFT", "E buy 100 @9.00")
    rig.check(cmd.MassCancel("M", "Q1", "NOPE"), "mass cancel refused symbol")
    rig.check(cmd.MassCancel("M", "Q1"), "mass cancel refused cl_ord_id")
    buys = -1 if rig.mirrored else 1
    rig.check(cmd.MassCancel("M", "Q2", "AAPL", buys), "mass cancel of 2", "A cancelled", "C cancelled")
    rig.check(cmd.MassCancel("M", "Q3"), "mass cancel of 2", "B cancelled", "D cancelled")
    assert rig.book() == ["E 100 @9.00"]


def test_no_order_trades_on_its_way_out(rig):
    rig.given("away X 10.00 10.20", "S sell 100 @10.10 by=M", "P buy 100 peg=midpoint by=M", "H sell 100 @10.08 hidden")
    rig.check(cmd.CancelOnDisconnect("M"), "S cancelled", "P cancelled")
    assert "cancel_on_disconnect" in rig.texts()[0]


def test_delisting_cancels_everything(rig):
    rig.given("A buy 100 @10.00 gtc", "B buy 100 stop=11.00 gtd=5")
    rig.check(cmd.Delist("AAPL"), "A cancelled", "B cancelled")
    rig.check("wait 5")
    rig.check("C buy 100 @10.00", "C rejected symbol")


def test_cl_ord_ids_stay_used_until_a_reset_and_live_ones_beyond_it(rig):
    rig.given("A buy 100 @10.00 by=M", "B buy 100 @10.01 by=M", "S sell 100 @10.01")
    rig.check("C buy 0 @10.00 by=M", "C rejected quantity")
    rig.check("status B", "B is filled, filled 100, leaves 0")
    rig.check("cancel B", "B cancel refused too_late")
    for name in "ABC":
        rig.check(f"{name} buy 100 @9.00 by=M", f"{name} rejected cl_ord_id")
    rig.given(cmd.ForgetHistory("M"))
    rig.check("status B", "B status refused unknown_order")
    rig.check("A buy 100 @9.00 by=M", "A rejected cl_ord_id")
    rig.check("B buy 100 @9.00 by=M", "B accepted")
    rig.check("cancel A", "A cancelled")


def test_an_operator_who_asks_for_queuing_does_not_end_the_listing_markets_halt(rig):
    rig.given("halt on", "state queuing")
    rig.check("B buy 100 @10.00", "B rejected not_open (N6)")
    rig.send("halt off")
    assert rig.feed == ["queuing"]
