"""Rule E4."""

import pytest

from openbell.engine.vocabulary import commands as cmd

OLD, NEW = "S cancelled (E4)", "B cancelled (E4)"


@pytest.mark.parametrize(
    ("resting", "incoming", "size", "outcome", "book"),
    [
        ("O", "N", 300, [NEW], ["S 300 @10.00"]),
        ("N", "O", 300, [OLD], ["B 300 @10.00"]),
        ("N", "B", 100, [OLD, NEW], []),
        ("N", "D", 500, [OLD, "B decremented to 200 (E4)"], ["B 200 @10.00"]),
        ("D", "D", 300, [OLD, NEW], []),
        ("D", "D", 100, ["S decremented to 200 (E4)", NEW], ["S 200 @10.00"]),
        ("N", "D", 100, [OLD, NEW], []),
    ],
)
def test_the_incoming_orders_instruction_governs(rig, resting, incoming, size, outcome, book):
    rig.given(f"S sell 300 @10.00 by=A prevent={resting}M")
    rig.check(f"B buy {size} @10.00 by=A prevent={incoming}M", "B accepted", *outcome)
    assert rig.book() == book


@pytest.mark.parametrize(
    ("resting", "incoming", "prevented"),
    [
        ("by=A1 prevent=NM", "by=A2 prevent=NM", True),
        ("by=A1 prevent=NM", "by=B1 prevent=NM", False),
        ("by=A1 prevent=NF", "by=B1 prevent=NF", True),
        ("by=A1 prevent=NF", "by=C1 prevent=NF", False),
        ("by=A1 prevent=NF", "by=A1 prevent=NM", False),
        ("by=A1", "by=A1 prevent=NM", False),
        ("by=A1 prevent=NM", "by=A1", False),
        ("by=A1 prevent=NM1", "by=A1 prevent=NM1", True),
        ("by=A1 prevent=NM1", "by=A1 prevent=NM", True),
        ("by=A1 prevent=NM1", "by=A1 prevent=NM2", False),
    ],
)
def test_both_must_ask_at_the_same_level_and_in_the_same_group(rig, resting, incoming, prevented):
    for session, firm, member in [("A1", "A", "M1"), ("A2", "A", "M1"), ("B1", "B", "M1"), ("C1", "C", "M2")]:
        rig.given(cmd.ConfigureSession(session, firm, member))
    rig.given(f"S sell 100 @10.00 {resting}")
    outcome = [NEW] if prevented else ["S fills 100 @10.00", "B fills 100 @10.00"]
    rig.check(f"B buy 100 @10.00 {incoming}", "B accepted", *outcome)


def test_the_sweep_goes_on_past_a_cancelled_order(rig):
    rig.given("S sell 300 @10.00 floor=100 by=A prevent=NM", "T sell 100 @10.01")
    rig.check("B buy 100 @10.01 by=A prevent=OM", "B accepted", OLD, "T fills 100 @10.01", "B fills 100 @10.01")
    assert rig.feed == ["delete", "execute 100 @10.01"]


def test_a_fill_or_kill_that_fails_cancels_nothing_else(rig):
    rig.given("S sell 100 @10.00 by=A prevent=NM", "T sell 100 @10.00")
    rig.check("B buy 200 @10.00 fok by=A prevent=OM", "B accepted", "B cancelled (E1)")
