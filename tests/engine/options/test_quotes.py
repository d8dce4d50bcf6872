"""Rule O1: capacities and bulk quotes."""

import pytest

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
    [("floor=1", "max_floor"), ("min=2 ioc", "min_qty"), ("stop=6", "ord_type"), ("peg=primary", "ord_type")],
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


def test_a_quote_that_was_held_back_reaches_its_price_when_it_is_sent_again(rig):
    rig.given("away X 4.00 5.00")
    rig.check("quote MM1 5.10x10 -", "quote taken", "MM1 repriced @5.00/4.99 (N4)")
    rig.check("quote MM1 5.10x10 -", "quote taken")
    rig.check("away X 4.00 5.50", "MM1 repriced @5.00 (N4)")
    assert rig.given("quote MM1 5.10x10 -").book() == ["MM1 10 @5.10"]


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
    rig.check(cmd.CancelQuotes("MM1", [], []), "2 sides pulled")


@pytest.mark.parametrize(
    ("symbols", "roots", "answer"),
    [
        ([PUT], [], "2 sides pulled"),
        ([], ["XYZ"], "4 sides pulled"),
        ([], ["BIG"], "4 sides pulled"),
        ([], [], "4 sides pulled"),
        ([PUT], ["ABC"], "quote cancel refused"),
    ],
)
def test_quote_cancel_by_series_class_underlying_or_all(symbols, roots, answer):
    rig = OptionRig(underlying="BIG").given("quote MM1 5 6", f"quote MM1 5 6 in={PUT}", "quote MM2 5 6")
    rig.check(cmd.CancelQuotes("MM1", symbols, roots), answer)
    assert rig.engine.context.live_orders == 6 - (0 if "refused" in answer else int(answer[0]))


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
