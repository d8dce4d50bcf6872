"""The public events of a stock's auctions. A price that there is none of is zero."""

from typing import final

from mypy_extensions import mypyc_attr

from openbell.engine.vocabulary.tape.base import TapeEvent
from openbell.engine.vocabulary.terms import Listing, StockAuction


@final
@mypyc_attr(acyclic=True)
class StockAuctionUpdated(TapeEvent):
    def __init__(
        self,
        listing: Listing,
        kind: StockAuction,
        reference_price: int,
        buy_shares: int,
        sell_shares: int,
        indicative_price: int,
        auction_only_price: int,
        matched: int,
        imbalance: int,
    ) -> None:
        self.listing = listing
        self.kind = kind
        self.reference_price = reference_price  # the best price inside the PBBO, at which the shares are counted
        self.buy_shares = buy_shares
        self.sell_shares = sell_shares
        self.indicative_price = indicative_price  # at which the auction would trade now
        self.auction_only_price = auction_only_price
        self.matched = matched
        self.imbalance = imbalance  # buys less sells at the indicative price, or with none at the reference price

    def values(self) -> list[int]:
        at_reference = [int(self.kind), self.reference_price, self.buy_shares, self.sell_shares]
        return [*at_reference, self.indicative_price, self.auction_only_price, self.matched, self.imbalance]

    @staticmethod
    def of(listing: Listing, values: list[int]) -> "StockAuctionUpdated":
        kind, reference, buys, sells, indicative, alone, matched, imbalance = values
        return StockAuctionUpdated(
            listing, StockAuction(kind), reference, buys, sells, indicative, alone, matched, imbalance
        )


@final
@mypyc_attr(acyclic=True)
class StockAuctionHeld(TapeEvent):
    """It follows the auction's trades, so it adds nothing to the volume. A close has a price even if none traded."""

    def __init__(self, listing: Listing, kind: StockAuction, price: int, quantity: int) -> None:
        self.listing = listing
        self.kind = kind
        self.price = price
        self.quantity = quantity
