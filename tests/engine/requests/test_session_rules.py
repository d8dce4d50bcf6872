"""What a session may ask of the engine for all of its orders, and purges (rules E3, E4 and E6)."""

import pytest

from openbell.engine.saved import rows, snapshot
from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary import tape
from openbell.engine.vocabulary.events import Cause, Outcome, Reported
from tests.support.engine import Rig, stored


def session(**rules):
    return Rig().given(cmd.ConfigureSession("F", "F", "F", **rules))


def restart(rig):
    rig.engine = snapshot.load(stored(snapshot.save(rig.engine)))


def reports(rig, outcome):
    return [event for event in rig.events if isinstance(event, Reported) and event.outcome is outcome]


def test_an_id_may_be_used_again_once_its_order_is_done():
    rig = session(reuses_ids=True)
    for size in range(1, 12):
        rig.check(f"A buy {size} @10.00 by=F", "A accepted")
        rig.check("A buy 5 @10.00 by=F", "A rejected cl_ord_id")
        restart(rig)
        rig.check("status A", f"A is live, filled 0, leaves {size}")
        rig.check(cmd.CancelOrder("F", "X", "A"), "A cancelled")
    rig.given("A buy 7 @10.00 by=F", "replace A 6", "A buy 8 @10.00 by=F", cmd.ConfigureSession("F", "F", "F"))
    rig.check("status A", "A is live, filled 0, leaves 8")
    rig.check("X buy 1 @10.00 by=F", "X rejected cl_ord_id")


def test_a_lenient_replace_disregards_what_it_cannot_change():
    rig = session(lenient_replaces=True).given("A buy 500 @10.00 floor=100 by=F")
    rig.check("replace A 400 hidden ioc floor=0 prevent=NF", "A replaced")
    assert rig.book() == ["A 400 @10.00"]
    assert reports(rig, Outcome.REPLACED)[0].terms.instructions.max_floor == 100
    rig.check("replace A sell", "A replace refused side (E3)")


@pytest.mark.parametrize(
    ("words", "lenient", "answer"),
    [
        ("50 @10.00", True, "A replaced"),
        ("50 @10.00", False, "A replace refused cl_ord_id"),
        ("150 @10.00", True, "A replace refused cl_ord_id"),
        ("50 @10.01", True, "A replace refused cl_ord_id"),
    ],
)
def test_only_a_pure_reduction_keeps_its_id(words, lenient, answer):
    rig = session(lenient_replaces=lenient).given("A buy 100 @10.00 by=F", "Z buy 1 @9.00 by=F")
    rig.check(cmd.ReplaceOrder(rig.parse(f"A buy {words} by=F"), ["quantity", "price"], "A"), answer)
    rig.check("cancel Z", "Z cancelled")
    rig.check("cancel A", "A cancelled")


def test_a_session_may_have_the_collar_that_the_venue_lacks():
    rig = session(market_collar=True).given("S1 sell 10 @10.00", "S2 sell 10 @10.51")
    rig.check("B buy 20 by=F", "B accepted", "S1 fills 10 @10.00", "B fills 10 @10.00", "B cancelled (E1)")
    assert rig.events[-1].cause is Cause.PRICE_PROTECTION


@pytest.mark.parametrize(
    ("size", "lines"),
    [(50, ["S cancelled (E4)"]), (100, ["B cancelled (E4)", "S cancelled (E4)"]), (150, ["B cancelled (E4)"])],
)
def test_cancel_smallest(size, lines):
    Rig().given("B buy 100 @10.00 by=F prevent=NM").check(f"S sell {size} @10.00 by=F prevent=SM", "S accepted", *lines)


def test_a_decrement_of_leaves_keeps_the_size_and_a_replace_moves_both():
    rig = Rig().given("B buy 100 @10.00 by=F prevent=dM")
    rig.check("S sell 30 @10.00 by=F prevent=dM", "S accepted", "B decremented to 70 (E4)", "S cancelled (E4)")
    (report,) = reports(rig, Outcome.DECREMENTED)
    assert (report.terms.quantity, report.secondary_id, report.cause) == (100, 2, Cause.SELF_MATCH)
    rig.given("replace B 120")
    assert rig.book() == ["B 90 @10.00"]
    rig.check("replace B 30", "B cancelled (E3)")


@pytest.mark.parametrize(("words", "trades"), [("by=F firm=ABCD", False), ("by=F", True), ("by=G firm=ABCD", True)])
def test_self_match_goes_by_the_executing_firm_within_a_member(words, trades):
    rig = Rig().given("B buy 100 @10.00 by=F firm=ABCD prevent=NM", f"S sell 100 @10.00 prevent=OM {words}")
    assert bool(reports(rig, Outcome.TRADED)) == trades


def test_a_short_sale_that_needs_a_locate_is_refused():
    rig = Rig()
    rig.check("S short 100 @10.00 locate", "S rejected locate_required (N6)")
    rig.check("T sell 100 @10.00 locate", "T accepted")
    rig.check("replace T exempt", "T replace refused locate_required (N6)")


def refill_sizes(restarts):
    rig = session(reports_refills=True).given("R buy 1000000 @10.00 floor=2000 range=200 by=F")
    sizes = [2000]
    for number in range(60):
        rig.send(f"S{number} sell {sizes[-1]} @10.00")
        (shown,) = [event for event in rig.events if isinstance(event, tape.OrderShown)]
        assert [report.secondary_id for report in reports(rig, Outcome.REFILLED)] == [shown.feed_id]
        sizes.append(shown.quantity)
        if restarts:
            restart(rig)
    return sizes


def test_refills_take_every_size_in_the_range_and_the_same_after_a_restart():
    assert set(refill_sizes(False)) == {1800, 1900, 2000, 2100, 2200}
    assert refill_sizes(True) == refill_sizes(False)


@pytest.mark.parametrize("words", ["range=100", "floor=300 range=50", "floor=300 range=300"])
def test_ranges_that_are_refused(words):
    Rig().check(f"R buy 1000 @10.00 {words}", "R rejected display_range (E1)")


def test_each_described_fill_is_one_message_on_the_feed():
    rig = session(describes_fills=True).given("R buy 500 @10.00 floor=100 by=F")
    restart(rig)
    rig.send("S sell 300 @10.00 ioc min=300 each firm=ABCD principal")
    prints = [[(event.trade_id, event.quantity)] for event in rig.events if isinstance(event, tape.Traded)]
    details = [fill.detail for fill in reports(rig, Outcome.TRADED) if fill.detail]
    assert [detail.prints for detail in details] == prints == [[(1, 100)], [(2, 200)]]
    assert [(d.was_displayed, d.contra_firm, d.contra.cl_ord_id) for d in details] == [
        (True, "ABCD", "S"),
        (False, "ABCD", "S"),
    ]


@pytest.fixture
def member():
    rig = Rig().given(cmd.ListEquity("IBM"), *(cmd.ConfigureSession(name, name, "M") for name in "FGP"))
    orders = [
        "A by=F firm=ABCD group=1",
        "B by=G firm=ABCD in=IBM gtc",
        "C by=G group=2",
        "D by=OTHER firm=ABCD group=1",
    ]
    return rig.given(*(f"{order} buy 100 @10.00" for order in orders))


@pytest.mark.parametrize(
    ("purge", "names"),
    [
        (cmd.Purge("G"), "BC"),
        (cmd.Purge("P", True), "ABC"),
        (cmd.Purge("P", True, "ABCD"), "AB"),
        (cmd.Purge("P", True, "G"), "C"),
        (cmd.Purge("P", True, symbol="IBM", is_root=True), "B"),
        (cmd.Purge("P", True, groups=[2, 3]), "C"),
        (cmd.Purge("P", True, keeps_gtc=True), "AC"),
        (cmd.Purge("P", True, stocks=False), ""),
    ],
)
def test_what_a_purge_covers(member, purge, names):
    cancels = [f"{name} cancelled (E6)" for name in names]
    member.check(rows.from_row(stored(rows.to_row(purge))), *cancels, f"mass cancel of {len(names)}")


@pytest.mark.parametrize(
    ("filters", "cause"),
    [
        ({"symbol": "NOPE"}, "symbol"),
        ({"symbol": "IBM", "groups": [1]}, "groups (E6)"),
        ({"groups": list(range(1, 12))}, "groups (E6)"),
        ({"lockout": True}, "lockout (E6)"),
    ],
)
def test_purges_that_are_refused(member, filters, cause):
    member.check(cmd.Purge("P", True, **filters), f"mass cancel refused {cause}")


@pytest.mark.parametrize(
    ("filters", "reset", "wrong", "free"),
    [
        ({}, "firm", "symbol", "by=F"),
        ({"symbol": "AAPL"}, "symbol", "firm", "by=F firm=ABCD in=IBM"),
        ({"groups": [1]}, "group", "firm", "by=F firm=ABCD group=2"),
    ],
)
def test_a_lockout_lasts_until_its_own_reset(member, filters, reset, wrong, free):
    member.given(cmd.Purge("P", True, "ABCD", lockout=True, is_silent=True, **filters))
    assert {report.cause for report in reports(member, Outcome.CANCELLED)} == {Cause.PURGED_SILENTLY}
    restart(member)
    order = "buy 100 @9.00 firm=ABCD group=1"
    member.given(f"H buy 100 @9.00 {free}", f"I {order} by=OTHER resets={reset}")
    member.check(f"J {order} by=G resets={wrong}", "J rejected locked_out (E6)")
    member.given(f"K {order} by=G resets={reset}", f"L {order} by=F")
