"""An engine on the first edition does what release 0.1.0 did, so that its journals replay."""

import pytest

from openbell.engine.core import Engine
from openbell.engine.lifecycle.editions import FIRST_EDITION, LATEST_EDITION
from openbell.engine.saved import snapshot
from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary.prices import DOLLAR
from openbell.engine.vocabulary.terms import Phase
from tests.engine.national.rig import RoutingRig
from tests.support.engine import stored

ROUTED = ["away X - 10.00", "B buy 100 @10.00 routable"]
LOCKED = ["away X 9.90 10.10", "S sell 100 @10.00 gtd=5", "H sell 100 @10.04 hidden gtd=5"]
# The scene, the last command, and what 0.1.0 answered.
OLD_RESULTS = {
    "ends_together": (
        [*LOCKED, "P buy 100 peg=market offset=-0.01"],
        "wait 5",
        ["S expired", "H fills 100 @10.04", "P fills 100 @10.04"],
    ),
    "round_lots_set_pbbo": (
        ["away X 10.00 10.10", "P buy 100 peg=midpoint"],
        "B buy 1 @10.09",
        ["B accepted", "P repriced @10.095 hidden (N7)"],
    ),
    "only_midpoint_off_tick": (
        ["away X 0.5000 0.5003", "B buy 100 peg=midpoint"],
        "S sell 100 peg=midpoint",
        ["S accepted"],
    ),
    "bands_exclude_quotes": (["bands 10.01 11.00", ROUTED[0]], ROUTED[1], ["B accepted", "route 100 @10.00 to X"]),
    "opens_afresh": (["B buy 100 @10.00", "halt on", "away X 8.00 8.05"], "halt off", []),
    "halts_overlap": (
        ["state halted", "halt on", "state closed", cmd.SetPhase("", Phase.OPEN)],
        "B buy 1 @9",
        ["B accepted"],
    ),
    "limits_follow_price": (
        [cmd.SetRiskLimits("B", 0, 20_000 * DOLLAR), "away X 9.00 10.00"],
        "B buy 500 peg=primary offset=500 ioc",
        ["B accepted", "B cancelled (E1) (N4)"],
    ),
    "waits_for_outcomes": (ROUTED, "replace B 200", ["B replace refused pending (N5)"]),
    "checks_route_reports": (ROUTED, "X: 150 @10.50", ["B fills 100 @10.50 X"]),
}


@pytest.mark.parametrize("rule", OLD_RESULTS)
def test_each_corrected_rule_keeps_its_old_result_in_the_first_edition(rule):
    scene, last, old = OLD_RESULTS[rule]
    RoutingRig().given(cmd.SetRules(FIRST_EDITION), *scene).check(last, *old)
    assert RoutingRig().given(*scene).send(last) != old


def test_a_snapshot_keeps_its_edition_and_one_that_names_none_has_the_first():
    state = stored(snapshot.save(Engine()))
    assert snapshot.load(state).context.rules.edition == LATEST_EDITION
    del state["edition"]
    assert snapshot.load(state).context.rules.edition == FIRST_EDITION


def test_a_later_releases_edition_is_refused():
    with pytest.raises(ValueError, match=f"not edition {LATEST_EDITION + 1}"):
        Engine().apply(cmd.SetRules(LATEST_EDITION + 1), 0)


@pytest.mark.parametrize("restored", [False, True])
def test_moving_on_leaves_the_book_alone_until_a_command_touches_it(restored):
    rig = RoutingRig().given(
        cmd.SetRules(FIRST_EDITION), "away X 10.00 10.10", "P buy 100 peg=midpoint", "B buy 1 @10.09"
    )
    rig.given(cmd.SetRules(LATEST_EDITION), cmd.HoldMarkets(True), cmd.HoldMarkets(False))
    if restored:
        rig.engine = snapshot.load(stored(snapshot.save(rig.engine)))
    assert rig.book() == ["P 100 @10.095 hidden", "B 1 @10.09"]
    rig.check("C buy 100 @9.00", "C accepted", "P repriced @10.05 hidden (N7)")
