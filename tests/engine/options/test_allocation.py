"""Rule O2: allocation, away protection and drill-through."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from openbell.config.options import OptionClassConfig
from openbell.engine.vocabulary import commands as cmd
from tests.engine.options.rig import OptionRig

RESTING = ("S1 sell 10 @5", "S2 sell 5 @5 customer", "S3 sell 30 @5", "S4 sell 20 @5 professional_customer")


def test_customers_go_first_and_the_rest_share_by_size(rig):
    assert rig.given(*RESTING).fills("B1 buy 30 @5") == {"S2": 5, "S1": 4, "S3": 13, "S4": 8, "B1": 30}


def test_a_class_may_use_price_time(make_rig):
    rig = make_rig(allocation="price-time").given(*RESTING)
    assert rig.fills("B1 buy 30 @5") == {"S1": 10, "S2": 5, "S3": 15, "B1": 30}


def test_a_better_price_beats_a_customer_and_hidden_size_comes_last(rig):
    rig.given("S1 sell 5 @5.01 customer", "S2 sell 9 @5 hidden", "S3 sell 3 @5")
    assert rig.fills("B1 buy 4 @5.01") == {"S3": 3, "S2": 1, "B1": 4}


def test_fill_or_kill(rig):
    rig.given(*RESTING).check("B1 buy 66 @5 fok", "B1 accepted", "B1 cancelled (E1)")
    assert rig.fills("B2 buy 65 @5 fok")["B2"] == 65


def test_self_match_prevention_comes_before_the_sharing(rig):
    rig.given("S1 sell 10 @5", "S2 sell 10 @5 by=F prevent=OM")
    rig.check("B1 buy 4 @5 by=F prevent=OM", "B1 accepted", "S2 cancelled (E4)", "S1 fills 4 @5.00", "B1 fills 4 @5.00")


@given(st.lists(st.tuples(st.integers(1, 60), st.booleans()), min_size=1, max_size=8), st.integers(1, 300))
def test_fills_add_up_to_the_traded_size_and_each_is_the_fair_share(resting, size):
    rig, wanted, left = OptionRig(), {}, size
    for number, (quantity, is_customer) in enumerate(resting):
        rig.given(f"S{number} sell {quantity} @5" + " customer" * is_customer)
        if is_customer:
            wanted[f"S{number}"] = min(quantity, left)
            left -= wanted[f"S{number}"]
    others = {f"S{number}": quantity for number, (quantity, is_customer) in enumerate(resting) if not is_customer}
    shared = min(left, sum(others.values()))
    wanted |= {name: quantity * shared // sum(others.values()) for name, quantity in others.items()}
    for name in sorted(others, key=others.get, reverse=True)[: shared - sum(wanted[name] for name in others)]:
        wanted[name] += 1
    fills = rig.fills(f"B buy {size} @5")
    assert fills.pop("B") == sum(fills.values()) == min(size, sum(quantity for quantity, _ in resting))
    assert fills == {name: quantity for name, quantity in wanted.items() if quantity}


def test_managed_interest_is_booked_at_the_locking_price_and_trades_there(rig):
    rig.given("S1 sell 5 @5.10", "away X 4.90 5.05")
    rig.check("B1 buy 10 @5.10", "B1 accepted", "B1 repriced @5.05/5.04 (N4)")
    rig.check("S2 sell 4 @5.00", "S2 accepted", "B1 fills 4 @5.05", "S2 fills 4 @5.05")
    assert rig.fills("B2 buy 5 @5.10 iso ioc") == {"S1": 5, "B2": 5}


def test_drill_through_stops_an_order_but_not_a_quote(make_rig):
    rig = make_rig(drill_through="0.10").given("S1 sell 1 @5.00", "S2 sell 1 @5.10", "S3 sell 1 @5.11", "S4 sell 1 @6")
    assert rig.send("B1 buy 9 @7")[-2:] == ["B1 fills 1 @5.10", "B1 cancelled (O2)"]
    assert rig.fills("quote MM1 7.00x9 -") == {"S3": 1, "S4": 1, "MM1": 2}


def test_drill_through_counts_from_the_national_best_and_spares_an_order_that_meets_nothing(make_rig):
    rig = make_rig(drill_through="0.10")
    rig.check("B1 buy 1 @4 gtc", "B1 accepted")
    rig.given("away X - 5.00", "S1 sell 1 @5.10", "S2 sell 1 @5.11")
    assert rig.fills("B2 buy 9 @7 iso") == {"S1": 1, "B2": 1}
    rig.check("B3 buy 9 @7", "B3 accepted", "B3 repriced @5.00/4.99 (N4)")


def test_a_hidden_order_is_not_the_national_best_that_drill_through_counts_from(make_rig):
    rig = make_rig(drill_through="0.10").given("H1 sell 1 @4.80 hidden", "S1 sell 1 @5.00", "S2 sell 1 @5.10")
    assert rig.given("S3 sell 1 @5.11").fills("B1 buy 9 @7") == {"H1": 1, "S1": 1, "S2": 1, "B1": 3}


def test_turning_drill_through_off_frees_the_orders_that_are_resting(make_rig):
    rig = make_rig(drill_through="0.10").given("S1 sell 1 @5.00", "S2 sell 1 @6.00", "B1 buy 2 @4.00")
    rig.given(OptionClassConfig(root="XYZ").rules())
    assert rig.fills("replace B1 @6.00") == {"S1": 1, "S2": 1, "B1": 2}


def test_managed_interest_follows_the_away_quote_to_its_limit(rig):
    rig.given("away X 4.90 5.05", "B1 buy 10 @5.10").check("away X 4.90 5.08", "B1 repriced @5.08/5.07 (N4)")
    rig.check("away X 4.90 5.06", "B1 repriced @5.07 (N4)")
    rig.check("away X 4.90 5.09", "B1 repriced @5.09/5.08 (N4)")
    rig.check("away X 4.90 5.20", "B1 repriced @5.10 (O2)")
    rig.check("away X 4.90 5.30")


def test_managed_interest_takes_what_it_reaches_with_customers_first(rig):
    rig.given("away X 4.90 5.05", "B1 buy 10 @5.10", "B2 buy 4 @5.10 customer", "B3 buy 1 @5.10", "S1 sell 6 @5.07")
    assert rig.fills("away X 4.90 5.08") == {"B2": 4, "B1": 2, "S1": 6}
    assert rig.book() == ["B1 8 @5.08/5.07", "B3 1 @5.08/5.07"]


def test_managed_interest_goes_no_further_than_its_drill_through_price(make_rig):
    rig = make_rig(drill_through="0.10").given("away X 4.90 5.05", "B1 buy 10 @7.00", "S1 sell 1 @6.00")
    rig.check("away X 4.90 -", "B1 cancelled (O2)")


@pytest.mark.parametrize("word", ["hidden", "price-adjust"])
def test_an_order_that_is_not_slid_stays_where_it_was_put(rig, word):
    rig.given("away X 4.90 5.05", f"B1 buy 10 @5.10 {word}").check("away X 4.90 5.08")


def test_the_collar_on_market_orders_holds_in_a_series_and_in_a_refresh_pause(make_rig):
    rig = make_rig(refresh_pause_ms=100).given(cmd.SetMarketCollar(5000, 100), "quote MM1 - 5.00x1")
    assert rig.given("S1 sell 1 @5.50", "S2 sell 1 @5.51").fills("B1 buy 3") == {"B1": 1, "MM1": 1}
    rig.check("wait 100", "S1 fills 1 @5.50", "B1 fills 1 @5.50", "B1 cancelled (E1)")
