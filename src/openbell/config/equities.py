"""The [[equity]] table. Each ValueError starts with the key at fault."""

from msgspec.structs import force_setattr

from openbell.config.base import TICKER, Table
from openbell.marketdata.config import (
    check_text,
)


class EquityConfig(Table, frozen=True, kw_only=True):
    symbol: str = ""
    market_maker_peg_percent: float = 8.0

    def __post_init__(self) -> None:
        force_setattr(self, "symbol", self.symbol.strip().upper())
        check_text("symbol", self.symbol, TICKER, "a ticker of 1 to 8 characters, such as BRK.B")
        if not 0.01 <= self.market_maker_peg_percent <= 50:
            raise ValueError(f"market_maker_peg_percent: {self.market_maker_peg_percent} is not between 0.01 and 50")
