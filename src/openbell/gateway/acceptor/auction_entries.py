"""The entries of FIX market data that come from a stock's auctions."""

from openbell.engine.auctions.stocks.hours import StockHours
from openbell.engine.lifecycle.market import Market
from openbell.engine.vocabulary.tape import StockAuctionUpdated

OPENING_PRICE, CLOSING_PRICE, IMBALANCE = b"4", b"5", b"A"
AUCTION_ENTRY_TYPES = (OPENING_PRICE, CLOSING_PRICE, IMBALANCE)


def has_auctions(market: Market) -> bool:
    return isinstance(market, StockHours) and market.auctions is not None


def auction_entry(market: Market | None, kind: bytes) -> dict[int, int]:
    """Its size by its price, if there is one. An imbalance's size is below zero if it is to sell."""
    if not isinstance(market, StockHours) or (auctions := market.auctions) is None:
        return {}
    if kind != IMBALANCE:
        price = auctions.opening_price if kind == OPENING_PRICE else auctions.closing_price or auctions.previous_close
        return {price: 0} if price else {}
    if not auctions.published:
        return {}
    update = StockAuctionUpdated.of(market.listing, auctions.published)
    price = update.indicative_price or update.reference_price
    return {price: update.imbalance} if price or update.imbalance else {}
