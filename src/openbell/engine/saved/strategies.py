"""Strategies."""

from typing import Any

from openbell.engine.book.orders import Order
from openbell.engine.complex.legs import Leg
from openbell.engine.complex.strategy import StrategyMarket
from openbell.engine.lifecycle.context import Context
from openbell.engine.lifecycle.market import Market
from openbell.engine.national.protected import ProtectedMarket
from openbell.engine.saved.auctions import load_auction, save_auction
from openbell.engine.saved.books import load_market, save_market
from openbell.engine.saved.rows import Row
from openbell.engine.vocabulary.terms import TradingState


def save_strategy(strategy: StrategyMarket) -> Row:
    legs = [(leg.market.listing.symbol, leg.ratio) for leg in strategy.legs]
    return strategy.listing.symbol, legs, save_market(strategy), save_auction(strategy.auction), strategy.ordered_state


def load_strategy(
    context: Context, markets: dict[str, Market], row: list[Any], live: dict[int, Order]
) -> StrategyMarket:
    legs: list[Leg] = []
    for symbol, ratio in row[1]:
        market = markets[symbol]
        assert isinstance(market, ProtectedMarket)
        legs.append(Leg(market, ratio))
    assert legs[0].series is not None
    strategy = StrategyMarket(context, row[0], legs[0].series.option_class, legs)
    load_market(strategy, row[2], live)
    load_auction(strategy, row[3], live)
    strategy.ordered_state = TradingState(row[4])
    return strategy


def relink_auctions(markets: dict[str, Market]) -> None:
    """Tell the legs of their strategies' auctions, in the order that those started."""
    running = {m.auction.id: m for m in markets.values() if isinstance(m, StrategyMarket) and m.auction is not None}
    for auction_id in sorted(running):
        running[auction_id].auction_started()
