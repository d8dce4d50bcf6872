"""What ends, stops or opens many things at once does so in one step."""

import pytest

from openbell.engine.saved import snapshot
from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary.terms import SECOND_NS, Phase
from tests.engine.national.rig import RoutingRig
from tests.support.engine import Rig, stored

HOLD, RELEASE = cmd.HoldMarkets(True), cmd.HoldMarkets(False)


@pytest.fixture(params=[False, True], ids=["as-written", "mirrored"])
def rig(request):
    return RoutingRig(request.param)


def scene(rig, ending=""):
    """Once S1 has gone, P would move up and trade with H."""
    rig.given("away X 9.90 10.10", f"S1 sell 100 @10.00 {ending}", f"H sell 100 @10.04 hidden {ending}")
    return rig.given("P buy 100 peg=market offset=-0.01")


def test_orders_that_expire_together_all_go_before_a_peg_moves(rig):
    scene(rig, "gtd=500").check("wait 500", "S1 expired", "H expired", "P repriced @10.09 hidden (N7)")


def test_nothing_moves_during_a_hold_and_a_snapshot_keeps_what_is_owed(rig):
    scene(rig).given(HOLD).check(cmd.CancelOnDisconnect("S1"), "S1 cancelled")
    rig.check("B buy 100 @10.05", "B rejected not_open")
    rig.check("replace P 200", "P replace refused not_open")
    rig.engine = snapshot.load(stored(snapshot.save(rig.engine)))
    rig.check(cmd.CancelOnDisconnect("H"), "H cancelled")
    rig.check(RELEASE, "P repriced @10.09 hidden (N7)")


def test_an_opening_waits_for_the_release(rig):
    rig.given("state queuing", "B buy 100 @10.00", "S sell 100 @10.00", HOLD).check("state open")
    rig.check(RELEASE, "B fills 100 @10.00", "S fills 100 @10.00")


def test_our_own_downtime_is_not_a_venues_silence(rig):
    rig.given("away X - 10.00", "B buy 200 routable", HOLD, cmd.Resume(rig.now_ns + 60 * SECOND_NS))
    rig.check("wait 60000")
    rig.given(RELEASE, "S sell 100 @10.00").check("wait 999")
    rig.check("X: 100", "B fills 100 @10.00 X", "B cancelled (N5)")


def test_shares_do_not_come_back_during_a_hold(rig):
    rig.given("away X - 10.00", "B buy 100 @10.00 routable", "S sell 100 @10.00", HOLD)
    rig.check("X: 40", "B fills 40 @10.00 X")
    rig.given(RELEASE).check("X: 40", "S fills 60 @10.00", "B fills 60 @10.00")


@pytest.mark.parametrize(("stop", "start"), [("halt on", "halt off"), ("state closed", "state open")])
def test_no_order_stands_its_ground_across_a_halt_or_a_close(rig, stop, start):
    rig.given("away X 9.00 10.05", "B buy 100 @10.00 gtc", "S buy 100 @10.09 gtc", "C buy 100 @8.05 cancel-back gtc")
    rig.given("K buy 100 @8.04 gtc", stop, "away X 8.00 8.05")
    rig.check(start, "B repriced @8.05/8.04 (N4)", "S repriced @8.05/8.04 (N4)", "C cancelled (N4)")


def test_the_opening_trade_sets_off_a_stop_that_was_queued_after_it(rig):
    rig.given("state queuing", "S sell 200 @10.00", "B buy 100 @10.00", "T buy 100 stop=10.00")
    rig.check("state open", "S fills 100 @10.00", "B fills 100 @10.00", "S fills 100 @10.00", "T fills 100 @10.00")


@pytest.mark.parametrize("halts", [["state halted", "halt on"], ["halt on", "state halted"]])
def test_each_halt_outlasts_the_other(halts):
    rig = Rig().given(*halts, cmd.SetPhase("", Phase.OPEN), "halt off")
    rig.check("A buy 100 @10.00", "A rejected not_open (N6)")
    rig = Rig().given(*halts, cmd.SetPhase("", Phase.CLOSED), cmd.SetPhase("", Phase.OPEN))
    rig.check("B buy 100 @10.00", "B rejected not_open (N6)")
    rig.given("halt off").check("C buy 100 @10.00", "C accepted")
