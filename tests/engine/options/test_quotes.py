"""Rule O1: capacities and bulk quotes."""

import pytest

from openbell.config.options import OptionClassConfig
from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary.terms import Capacity
from openbell.web.views import book_view
from tests.engine.options.rig import CALL, PUT, OptionRig


def test_m_needs_an_appointment_and_a_stock_capacity_will_not_do(rig):
    rig.check("B1 buy 1 @5 mm", "B1 rejected capacity (O1)")
    rig.check("B2 buy 1 @5 agency", "B2 rejected capacity (O1)")
    rig.check("B3 buy 1 @5 mm by=MM1B", "B3 accepted")
    rig.check("quote F1 5.00 5.20 mm", "quote refused bad_capacity")


def test_anyone_may_quote_and_the_capacity_follows_the_appointment(rig):
    rig.given("quote MM1 5.00 5.20", "quote F1 5.00 5.20", "quote MM2 5.00 5.20 broker_dealer")
    capacities = [quote.bid.terms.capacity for quote in rig.engine.markets[CALL].quotes.values()]
    assert capacities == [Capacity.MARKET_MAKER, Capacity.FIRM, Capacity.BROKER_DEALER]


@pytest.mark.parametrize(
    ("words", "term"),
    [("min=2 ioc", "min_qty"), ("stop=6", "ord_type"), ("peg=primary", "ord_type")],
)
def test_what_is_for_stocks_is_refused(rig, words, term):
    rig.check(f"B1 buy 5 @5 {words}", f"B1 rejected {term}")


def test_a_quote_replaces_the_last_and_never_trades_with_it(rig):
    rig.given("quote MM1 5.00x10 5.20x10")
    rig.check("quote MM1 5.30x10 5.50x20", "quote taken")
    assert rig.book() == ["MM1 10 @5.30", "MM1 20 @5.50"]
    rig.given("quote MM1 - 5.50x20")
    assert (rig.book(), rig.feed) == (["MM1 20 @5.50"], ["delete"])


def test_a_side_keeps_its_place_only_if_it_stays_put_and_does_not_grow(make_rig):
    rig = make_rig(allocation="price-time").given("quote MM1 5.00x10 -", "quote MM2 5.00x10 -", "quote MM1 5.00x8 -")
    assert (rig.book(), rig.feed) == (["MM1 8 @5.00", "MM2 10 @5.00"], ["reduce 2"])
    assert rig.given("quote MM1 5.00x9 -").book() == ["MM2 10 @5.00", "MM1 9 @5.00"]


def test_a_partly_filled_side_can_be_topped_up(rig):
    rig.given("quote MM1 5.00x10 5.20x10", "S1 sell 4 @5.00", "quote MM1 5.00x10 5.20x10")
    assert rig.fills("S2 sell 99 @5.00 ioc") == {"MM1": 10, "S2": 10}


def test_a_marketable_quote_trades(rig):
    rig.given("S1 sell 4 @5.00")
    rig.check("quote MM1 5.10x10 5.20x10", "quote taken", "S1 fills 4 @5.00", "MM1 fills 4 @5.00")


def test_a_quote_that_was_held_back_follows_the_away_market_to_its_price(rig):
    rig.given("away X 4.00 5.00")
    rig.check("quote MM1 5.10x10 -", "quote taken", "MM1 repriced @5.00/4.99 (N4)")
    rig.check("quote MM1 5.10x10 -", "quote taken")
    rig.check("away X 4.00 5.50", "MM1 repriced @5.10 (O2)")
    assert rig.book() == ["MM1 10 @5.10"]


@pytest.mark.parametrize(
    ("quote", "cause"),
    [("5.20 5.20", "bad_spread"), ("5.001 5.20", "bad_price"), ("5.00 5.20 in=XYZ270115C00999000", "unknown_symbol")],
)
def test_a_refused_entry_leaves_the_old_quote(rig, quote, cause):
    rig.given("quote MM1 4.00x1 6.00x1").check(f"quote MM1 {quote}", f"quote refused {cause}")
    assert rig.book() == ["MM1 1 @4.00", "MM1 1 @6.00"]


def test_in_a_halt_a_quote_can_only_be_pulled(rig):
    rig.given("quote MM1 5.00 5.20", "state halted").check("quote MM1 5.00 5.30", "quote refused not_open")
    assert rig.given("quote MM1 - -").book() == []


def test_the_sessions_of_one_firm_share_a_quote(rig):
    rig.given(cmd.ConfigureSession("TWIN", "MM1", "A"), "quote MM1 5.00 5.20", "quote TWIN 5.00x7 5.20x7")
    assert rig.given(cmd.PullQuotes("MM1")).book() == ["TWIN 7 @5.00", "TWIN 7 @5.20"]
    rig.check(cmd.CancelQuotes("MM1", [], []), "2 sides pulled", *["TWIN cancelled (O1)"] * 2)


@pytest.mark.parametrize(
    ("symbols", "roots", "answer"),
    [
        ([PUT], [], "2 sides pulled"),
        ([], ["XYZ"], "4 sides pulled"),
        ([], ["BIG"], "4 sides pulled"),
        ([], [], "4 sides pulled"),
        ([PUT, "XYZ270115C00999000"], ["ABC"], "2 sides pulled, and a name refused"),
        ([], ["ABC"], "0 sides pulled, and a name refused"),
    ],
)
def test_quote_cancel_by_series_class_underlying_or_all(symbols, roots, answer):
    rig = OptionRig(underlying="BIG").given("quote MM1 5 6", f"quote MM1 5 6 in={PUT}", "quote MM2 5 6")
    rig.check(cmd.CancelQuotes("MM1", symbols, roots), answer)
    assert rig.engine.context.live_orders == 6 - int(answer[0])


def test_a_tick_table():
    rig = OptionRig(tick="0.05")
    rig.check("B1 buy 1 @2.96", "B1 rejected price (E1)")
    rig.given(cmd.DefineClass("XYZ", "XYZ", 500, 30_000, 1000, [0], [10_000]), "B2 buy 1 @2.95", "away X - 3.00")
    rig.check("B3 buy 1 @3.05", "B3 rejected price (E1)")
    rig.check("B4 buy 1 @3.10", "B4 accepted", "B4 repriced @3.00/2.95 (N4)")


@pytest.mark.parametrize(("allocation", "names"), [("customer-pro-rata", "B1 B4 B2"), ("price-time", "B1 B2 B3")])
def test_the_api_lists_a_book_in_the_order_of_allocation(allocation, names):
    rig = OptionRig(allocation=allocation).given("B1 buy 1 @6", "B2 buy 1 @5", "B3 buy 1 @5", "B4 buy 1 @5 customer")
    assert [order["cl_ord_id"] for order in book_view(rig.engine.markets[CALL], 3)["bids"]] == names.split()


def test_a_side_that_cannot_be_displayed_is_reported_as_cancelled():
    OptionRig().given("away X - 0.01").check("quote MM1 0.01x10 0.05x10", "quote taken", "MM1 cancelled (N4)")


@pytest.mark.parametrize(
    ("command", "lines"),
    [
        (cmd.MassCancel("MM1", "Q"), ["mass cancel of 2", "MM1 cancelled", "MM1 cancelled"]),
        (cmd.MassCancel("MM1", "Q", CALL), ["mass cancel of 2", "MM1 cancelled", "MM1 cancelled"]),
        (cmd.SetKillSwitch("MM1", True), ["MM1 cancelled"] * 2),
        (cmd.Delist(CALL), ["MM1 cancelled"] * 2),
        ("phase closed", ["MM1 expired"] * 2),
        ("quote MM1 - -", ["quote taken"]),
    ],
)
def test_a_maker_is_told_of_every_side_that_it_did_not_pull_itself(rig, command, lines):
    rig.given("quote MM1 5.00 5.20").check(command, *lines)


def test_the_price_collar_overlooks_the_quote_being_replaced(rig):
    rig.given(cmd.SetRiskLimits("MM1", price_collar_bps=200), "quote MM1 10.00 10.05")
    rig.check("quote MM1 11.20 11.30", "quote taken")
    rig.given("S1 sell 1 @11.40").check("quote MM1 12.00 12.10", "quote refused risk_limit")


def test_the_price_collar_overlooks_an_offer_that_the_away_market_has_crossed(rig):
    rig.given(cmd.SetRiskLimits("MM1", price_collar_bps=200), "quote MM1 10.00 10.05", "quote MM2 10.00 10.05")
    assert rig.given("away X 12.00 13.00").send("quote MM1 11.90 13.00")[0] == "quote taken"


def test_self_match_prevention_covers_quotes_on_either_side(rig):
    rig.given("quote MM1 5.00x10 5.20x10 prevent=OM")
    rig.check("B1 buy 4 @5.20 by=MM1 prevent=NM", "B1 accepted", "B1 cancelled (E4)")
    rig.check("B2 buy 4 @5.10 by=MM1 prevent=NM", "B2 accepted")
    rig.check("quote MM1 5.00x10 5.10x10 prevent=OM", "quote taken", "B2 cancelled (E4)")
    rig.check("B3 buy 1 @5.10 by=MM1 prevent=OM", "B3 accepted", "MM1 cancelled (E4)")


def test_a_side_can_be_named_by_the_order_id_that_was_reported(rig):
    rig.given("quote MM1 5.00x10 5.20x10", "B1 buy 4 @5.20")
    order_id = next(event.order_id for event in rig.events if getattr(event, "cl_ord_id", "") == "MM1")
    rig.check(cmd.RequestStatus("MM1", "MM1", order_id), "MM1 is live, filled 4, leaves 6")
    replace = rig.parse("replace MM1 20")
    replace.order_id = order_id
    rig.check(replace, "MM1 replace refused not_replaceable (O1)")
    rig.check(cmd.CancelOrder("MM1", "X", "", order_id), "MM1 cancelled")
    assert rig.book() == ["MM1 10 @5.00"]


def test_an_order_can_be_reduced_at_its_own_price_after_the_tick_has_changed(rig):
    rig.given("B1 buy 10 @5.01", OptionClassConfig(root="XYZ", tick="0.05").rules())
    rig.check("replace B1 5 @5.01", "B1 replaced")
    rig.check("replace B1 5 @5.02", "B1 replace refused price (E1)")
