# mypyc: compile
"""The auction messages of the equities feed. Each function gives the fields after `time_offset`."""

import struct
from typing import Final

from openbell.engine.vocabulary.tape import StockAuctionHeld, StockAuctionUpdated
from openbell.engine.vocabulary.terms import StockAuction
from openbell.marketdata.pitch.options import text

_MAX_U32: Final = 0xFFFF_FFFF
_TYPES: Final = {StockAuction.OPEN: b"O", StockAuction.CLOSE: b"C", StockAuction.HALT: b"H"}


def auction_update(event: StockAuctionUpdated) -> bytes:
    return struct.pack(
        "<8scQIIQQ",
        text(event.listing.feed_symbol, 8),
        _TYPES[event.kind],
        event.reference_price,
        min(event.buy_shares, _MAX_U32),
        min(event.sell_shares, _MAX_U32),
        event.indicative_price,
        event.auction_only_price,
    )


def auction_summary(event: StockAuctionHeld) -> bytes:
    symbol = text(event.listing.feed_symbol, 8)
    return struct.pack("<8scQI", symbol, _TYPES[event.kind], event.price, min(event.quantity, _MAX_U32))
