"""A stock's hours and auctions."""

from typing import Any

from openbell.engine.auctions.stocks.hours import StockHours
from openbell.engine.auctions.stocks.state import AuctionState
from openbell.engine.saved.rows import Row
from openbell.engine.vocabulary.terms import Phase, StockAuction


def save_hours(stock: StockHours) -> Row:
    state = stock.auctions
    if state is None:
        return (stock.hours,)
    called = (state.phase, state.called, state.ends_ns, state.widenings)
    prices = (state.previous_close, state.opening_price, state.last_price, state.closing_price)
    return stock.hours, called, prices, state.update_due_ns, state.published


def load_hours(stock: StockHours, row: list[Any]) -> None:
    stock.set_hours(Phase(row[0]))
    if len(row) > 1:
        phase, called, ends_ns, widenings = row[1]
        state = stock.auctions = AuctionState(Phase(phase))
        state.called, state.ends_ns, state.widenings = StockAuction(called), ends_ns, widenings
        state.previous_close, state.opening_price, state.last_price, state.closing_price = row[2]
        state.update_due_ns, state.published = row[3], list(row[4])
