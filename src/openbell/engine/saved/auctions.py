"""The auction that is running in a series or a strategy."""

from typing import Any

from openbell.engine.auctions.auction import Auction
from openbell.engine.auctions.market import OptionMarket
from openbell.engine.auctions.prime import Prime
from openbell.engine.book.orders import Order
from openbell.engine.complex.exposure import Exposure
from openbell.engine.complex.strategy import StrategyMarket
from openbell.engine.saved.rows import Row


def save_auction(auction: Auction | None) -> Row:
    if auction is None:
        return None
    prime = None
    if isinstance(auction, Prime):
        prime = (auction.contra.id, auction.match_to, auction.last_priority, auction.starting_leg_prices)
    return auction.id, auction.ends_ns, auction.agency.id, auction.price, list(auction.responses), prime


def load_auction(market: OptionMarket, row: Any, live: dict[int, Order]) -> None:
    if row is None:
        return
    auction_id, ends_ns, agency_id, price, response_ids, prime = row
    auction: Auction
    if prime is None:
        assert isinstance(market, StrategyMarket)
        auction = Exposure(market, live[agency_id], price)
    else:
        market.leg_prices = prime[3]
        auction = Prime(market, live[agency_id], live[prime[0]], prime[1], prime[2])
    auction.id, auction.ends_ns = auction_id, ends_ns
    auction.responses = {order_id: live[order_id] for order_id in response_ids}
    for response in auction.responses.values():
        if response.terms.instructions.is_quote:
            response.owner.index_quote(response)
    market.auction = auction
