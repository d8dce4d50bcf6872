"""Managed interest: orders and quotes that an away quote holds short of their limit, and that follow it (rule O2)."""

from openbell.engine.auctions.allocation import by_precedence
from openbell.engine.options.series_state import SeriesState
from openbell.engine.vocabulary.prices import NO_PRICE


def follow_away_quotes(series: SeriesState) -> None:
    """Enter again whatever the away market has backed off from. One that routes moves that market in turn."""
    away = series.away
    while True:
        bid, ask = away.bid, away.ask
        series.followed_bid, series.followed_ask = bid, ask
        if not series.managed or not series.context.rules.managed_interest_follows:
            return
        orders = list(series.managed.values())
        for order in by_precedence(orders, [order.price for order in orders], series.option_class.rules.pro_rata):
            facing = away.facing(order.sign)
            if order.goal() != NO_PRICE:
                if order.id in series.managed and series.may_advance(order):
                    series.advance(order)
            elif order.id in series.managed and (facing == NO_PRICE or (facing - order.price) * order.sign > 0):
                series.take_off_book(order)
                series.work(order, False)
                series.restate_freed(order, "it follows the away market to its limit (rule O2)")
        if away.bid == bid and away.ask == ask:
            return
