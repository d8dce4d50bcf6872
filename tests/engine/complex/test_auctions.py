"""Rules C5 and C6."""

import pytest

from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary.terms import Phase, TradingState
from tests.engine.complex.rig import SPREAD, SYMBOLS, OptionsRig

START = "prime buy 100 @2.00"
ALLOCATIONS = {
    "no responses": ("", [], ["Contra 100 @2.00"]),
    "customer, contra, makers": (
        "",
        ["M1 30 @1.98 maker", "C1 10 @2.00 customer", "M2 60 @2.00 maker", "M3 60 @2.00 maker"],
        ["M1 30 @1.98", "C1 10 @2.00", "Contra 24 @2.00", "M2 18 @2.00", "M3 18 @2.00"],
    ),
    "one other member": ("", ["M1 100 @2.00 maker"], ["Contra 50 @2.00", "M1 50 @2.00"]),
    "auto-match": (
        "match",
        ["M1 20 @1.97 maker", "M2 100 @1.99 maker"],
        ["Contra 20 @1.97", "M1 20 @1.97", "Contra 30 @1.99", "M2 30 @1.99"],
    ),
    "auto-match to a limit": (
        "match=1.98",
        ["M1 20 @1.97 maker", "M2 10 @1.98 maker"],
        ["M1 20 @1.97", "Contra 10 @1.98", "M2 10 @1.98", "Contra 60 @2.00"],
    ),
    "makers before others": (
        "",
        ["F1 50 @2.00", "M1 50 @2.00 maker"],
        ["Contra 40 @2.00", "M1 50 @2.00", "F1 10 @2.00"],
    ),
    "capped at the agency size": ("", ["F1 900 @1.99", "F2 100 @1.99"], ["F1 50 @1.99", "F2 50 @1.99"]),
    "at least one": ("", ["C1 99 @2.00 customer", "F1 9 @2.00"], ["C1 99 @2.00", "Contra 1 @2.00"]),
}


@pytest.mark.parametrize("row", ALLOCATIONS)
def test_allocation(either, row):
    words, responses, fills = ALLOCATIONS[row]
    either.given(f"{START} {words}", *(f"{response} sell aoc" for response in responses))
    assert either.fills("wait 100") == fills
    assert either.engine.context.live_orders == 6  # the quotes


def test_last_priority_is_for_simple_prime_only(make_rig):
    make_rig().check(f"{START} last", "cross rejected last_priority")
    rig = make_rig("in=C").given(f"{START} last", "M1 sell 80 @2.00 aoc maker")
    assert rig.fills("wait 100") == ["Contra 20 @2.00", "M1 80 @2.00"]


@pytest.mark.parametrize(
    ("instrument", "scene", "refused", "taken"),
    [
        ("legs=+A,-B", [], "2.20", "2.19"),
        ("legs=+A,-B", [], "1.80", "1.81"),
        ("legs=+A,-B", ["S1 sell 1 @2.10"], "2.10", "2.09"),
        ("legs=+A,-B", ["away A 4.90 4.95"], "2.20", "2.19"),  # the NBBO does not count
        ("in=C", ["away C 1.90 2.10"], "2.11", "2.10"),
        ("in=C", ["away C 1.90 2.10"], "1.89", "1.90"),
        ("in=C", ["B1 buy 1 @1.95"], "1.95", "1.96"),
    ],
)
def test_the_starting_price(make_rig, instrument, scene, refused, taken):
    rig = make_rig(instrument).given(*scene)
    rig.check(f"prime buy 5 @{refused}", "cross rejected price")
    rig.given(cmd.ForgetHistory("BROKER")).check(f"prime buy 5 @{taken}", "Agency accepted", "Contra accepted")


def test_responses_are_checked_and_never_shown(either):
    either.given(START).check("R1 sell 5 @2.01 aoc", "R1 rejected price (C5)")
    either.check("R2 buy 5 @2.00 aoc", "R2 rejected side (C5)")
    either.check("R3 sell 5 @2.00 aoc auction=999", "R3 rejected auction_id (C5)")
    either.check(f"R4 sell 5 @2.00 aoc auction={either.market().auction.id}", "R4 accepted")
    assert either.feed == []
    either.given("R5 sell 5 @1.90 aoc", "cancel R5", "replace R4 @1.99")
    assert either.fills("wait 100") == ["R4 5 @1.99", "Contra 95 @2.00"]


def test_a_cprime_written_in_reverse(rig):
    rig.given("prime sell 100 @-2.00 legs=+B,-A match=-1.98", "R1 sell 10 @1.97 aoc", "R2 buy 10 @-1.98 aoc legs=-A,+B")
    assert rig.fills("wait 100") == ["R1 10 @1.97", "Contra 10 @-1.98", "R2 10 @-1.98", "Contra 70 @-2.00"]


def test_ending_1_is_a_timer_set_apart_from_primes(make_rig):
    for instrument, period_ms in (("in=C", 100), ("legs=+A,-B", 300)):
        rig = make_rig(instrument, complex_auction_ms=300).given(START)
        assert rig.fills(f"wait {period_ms - 1}") == []
        assert rig.fills("wait 1") == ["Contra 100 @2.00"]


RESPONSE = "R1 sell 30 @1.95 aoc"
WITH_RESPONSE = ["R1 30 @1.95", "Contra 70 @2.00"]
ALONE = ["Contra 100 @2.00"]
# The scene, an order that just fails to end the auction, one that ends it, and the fills.
ENDINGS = {
    "2, at the bid": ([], "N sell 1 @1.81 aoc", "E sell 30 @1.80 aoc", ["E 30 @1.80", "Contra 70 @2.00"]),
    "2, through the book": (
        ["B1 buy 1 @1.90"],
        "N sell 1 @1.91 aoc",
        "E sell 30 @1.50 aoc",
        ["E 30 @1.90", "Contra 70 @2.00"],
    ),
    "3, the starting price": ([], "N buy 1 @1.99", "E buy 5 @2.00", ALONE),
    "3, a response": ([RESPONSE], "N buy 1 @1.94", "E buy 5 @1.95", WITH_RESPONSE),
    "3, a resting order": (["R1 sell 30 @1.95"], "N buy 1 @1.94", "E buy 5 @1.95", WITH_RESPONSE),
    "4, the bid": ([], "N sell 1 @1.81", "E sell 30 @1.80", ["E 30 @1.80", "Contra 70 @2.00"]),
    "4, a market order": ([], "N sell 1 @1.81", "E sell 30", ["E 30 @1.80", "Contra 70 @2.00"]),
    "4, a response": ([RESPONSE], "N sell 1 @1.95", "E sell 9 @1.94", ["E 9 @1.94", "R1 30 @1.95", "Contra 61 @2.00"]),
}
LEG_ENDINGS = {
    "5, a bought leg": ([], "N buy 1 @5.09 in=A", "E buy 5 @5.10 in=A", [*ALONE, "QA 5 @5.10", "E 5 @5.10"]),
    "5, a sold leg": ([], "N sell 1 @2.91 in=B", "E sell 5 @2.90 in=B", [*ALONE, "QB 5 @2.90", "E 5 @2.90"]),
    "5, a quote at the away offer": (["away A 4.90 5.05"], "N buy 1 @5.04 in=A", "quote A 5.05 5.10", ALONE),
    "6, the leg's bid": (
        ["quote B 2.80 3.10"],
        "N sell 1 @4.91 in=A",
        "E sell 5 @4.90 in=A",
        [*ALONE, "QA 5 @4.90", "E 5 @4.90"],
    ),
    "6, the icMBBO at the start": (["quote B 3.00 3.10"], "N sell 1 @5.01 in=A", "E sell 5 @5.00 in=A", ALONE),
    "6, the icMBBO through it": (
        ["quote B 3.00 3.10"],
        "N sell 1 @5.01 in=A",
        "quote A 4.90 4.98x5",
        ["QA 5 @4.98", "QB 5 @3.00", "Contra 95 @2.00"],
    ),
    "6, a post-only order": (
        ["quote B 3.00 3.10"],
        "N sell 1 @5.01 in=A post-only",
        "E sell 5 @4.98 in=A post-only",
        ["E 5 @4.98", "QB 5 @3.00", "Contra 95 @2.00"],
    ),
}


def check_ending(rig, scene, near_miss, ending, fills):
    rig.given(START, *scene, near_miss)
    assert rig.market().auction is not None
    assert rig.given("cancel N").fills(ending) == fills
    assert rig.market().auction is None
    rig.check("status Agency", "Agency is filled, filled 100, leaves 0")
    assert rig.fills("wait 100") == []


@pytest.mark.parametrize("ending", ENDINGS)
def test_endings_2_to_4(either, ending):
    check_ending(either, *ENDINGS[ending])


@pytest.mark.parametrize("ending", LEG_ENDINGS)
def test_endings_5_and_6(rig, ending):
    check_ending(rig, *LEG_ENDINGS[ending])


def test_legging_goes_between_responses_and_behind_one_at_its_own_price(rig):
    rig.given(START, "quote B 3.00 3.10", "R1 sell 10 @1.95 aoc", "R2 sell 10 @1.97 aoc")
    assert rig.fills("C1 sell 20 @4.95 customer in=A") == [
        "R1 10 @1.95",
        "C1 20 @4.95",
        "QB 20 @3.00",
        "R2 10 @1.97",
        "Contra 60 @2.00",
    ]


def test_the_guarantee_holds_when_the_legs_move_past_it(rig):
    assert rig.given(START, "quote A 5.30 5.50").fills("wait 100") == ALONE
    assert rig.legs("Agency") == ["A 100 @5.00", "B 100 @3.00"]


def test_a_response_that_the_implied_bid_has_passed_trades_at_the_starting_price(rig):
    assert rig.given(START, RESPONSE, "quote A 5.30 5.50").fills("wait 100") == ["Contra 70 @2.00", "R1 30 @2.00"]


@pytest.mark.parametrize(
    ("price", "moves", "legs"),
    [
        ("94.97", ["away S 99.60 99.64", "wait 100"], ["S 200 @100.00", "A 2 @5.03"]),
        ("94.97", ["away S - 100.02", "wait 100"], ["S 200 @100.00", "A 2 @5.03"]),
        ("94.98", ["quote A 5.08 5.10"], ["S 200 @99.98", "A 2 @5.00"]),
    ],
)
def test_a_response_keeps_its_price_when_a_market_that_cannot_be_legged_passes_it(make_rig, price, moves, legs):
    rig = make_rig("legs=+100S,-A").given("away S 99.98 100.02", "prime buy 5 @95.00")
    rig.given(f"R1 sell 2 @{price} aoc", *moves[:-1])
    assert rig.fills(moves[-1]) == [f"R1 2 @{price}", "Contra 3 @95.00"]
    assert rig.legs("R1") == legs


def test_a_simple_prime_keeps_its_guarantee_through_an_away_quote(make_rig):
    assert make_rig("in=C").given(START, "away C 1.80 1.90").fills("wait 100") == ALONE


def test_a_response_beyond_any_split_trades_at_the_nearest_that_there_is():
    rig = OptionsRig().given("quote A - 5.10", START, "R1 sell 100 @-6.00 aoc")
    assert rig.fills("wait 100") == ["R1 100 @-3.09"]


def test_a_sub_penny_stock_quote_gives_a_net_price_in_cents():
    rig = OptionsRig(False, "legs=+100S,+A").given("away S 0.5050 0.5500", "prime buy 5 @5.50")
    assert rig.fills("R1 sell 5 @5.00 aoc") == ["R1 5 @5.41"]
    assert rig.legs("R1") == ["S 500 @0.51", "A 5 @4.90"]


def test_a_post_only_order_ends_an_auction_without_taking_part(make_rig):
    rig = make_rig("in=C").given(START, RESPONSE)
    assert rig.fills("P1 sell 5 @1.90 post-only") == WITH_RESPONSE


EXPIRED_QUOTES = [f"Q{name} expired" for name in "AABBCC"]
ABANDONED = ["Agency cancelled (C5)", "Contra cancelled (C5)", "R1 cancelled (C5)"]


@pytest.mark.parametrize("how", ["halted", "queuing", "class", "delisted", "itself"])
def test_a_halt_or_a_delisting_cancels_everyone(either, how):
    leg = "C" if either.instrument == "in=C" else "B"
    commands = {
        "class": cmd.SetClassState("XYZ", TradingState.HALTED),
        "delisted": cmd.Delist(SYMBOLS[leg]),
        "itself": f"set {'C' if leg == 'C' else SPREAD} halted",
    }
    quotes = [f"Q{leg} cancelled"] * 2 * (how == "delisted")
    either.given(START, RESPONSE).check(commands.get(how, f"set {leg} {how}"), *ABANDONED, *quotes)
    either.check("wait 100")


@pytest.mark.parametrize("command", [cmd.SetRegulatoryHalt("XYZ", True), cmd.Delist("XYZ")])
def test_a_halt_or_a_delisting_of_the_stock_leg_cancels_everyone(make_rig, command):
    rig = make_rig("legs=+100S,-A").given("away S 99.98 100.02", "prime buy 5 @95.00", "R1 sell 5 @95.00 aoc")
    rig.check(command, *ABANDONED)


def test_the_close_concludes_an_auction(either):
    assert either.given(START, RESPONSE).fills(cmd.SetPhase("XYZ", Phase.CLOSED)) == WITH_RESPONSE
    assert either.engine.context.live_orders == 0


@pytest.mark.parametrize(
    ("command", "lines"),
    [
        ("set B halted", ["E1 cancelled (C5)", "R1 cancelled (C5)"]),
        (cmd.SetPhase("XYZ", Phase.CLOSED), ["R1 fills 30 @1.95", "E1 fills 30 @1.95", *EXPIRED_QUOTES, "E1 expired"]),
        (cmd.CancelOnDisconnect("E1"), ["R1 cancelled (C5)", "E1 cancelled"]),
    ],
)
def test_a_halt_the_close_or_a_disconnect_in_a_complex_auction(make_rig, command, lines):
    make_rig(complex_exposure_ms=100).given("E1 buy 40 @2.00", RESPONSE).check(command, *lines)


def test_the_paired_orders_cannot_leave_but_a_response_can(either):
    either.given(START, RESPONSE, "R2 sell 5 @1.90 aoc", "R3 sell 5 @1.90 aoc")
    either.check("cancel Agency", "Agency cancel refused pending (C5)")
    either.check("replace Contra 50", "Contra replace refused pending (C5)")
    either.check(cmd.MassCancel("BROKER", "Q"), "mass cancel of 0")
    either.check(cmd.CancelOnDisconnect("BROKER"))
    either.check(cmd.MassCancel("R2", "Q", underlying="XYZ"), "mass cancel of 1", "R2 cancelled")
    either.check(cmd.CancelOnDisconnect("R3"), "R3 cancelled")
    assert either.fills("wait 100") == WITH_RESPONSE


@pytest.mark.parametrize(("edition", "order_id"), [(1, 10), (2, 11)])
def test_an_auctions_print_uses_up_an_id_only_from_the_second_edition(make_rig, edition, order_id):
    """Release 0.1.0 gives the next order 10, and its journals replay only if we do."""
    rig = make_rig("in=C").given(cmd.SetRules(edition), START, "wait 100", "B1 buy 1 @1.90")
    assert rig.events[0].order_id == order_id
