"""The [[equity]] table. Each ValueError starts with the key at fault."""

from msgspec.structs import force_setattr

from openbell.config.base import TICKER, Table
from openbell.marketdata.config import check_range, check_text

MAX_ROUND_LOT = 10_000
SPELLING = r"[!-~](?:[ -~]{0,12}[!-~])?"  # Nasdaq Trader's columns for them are 14 wide


class EquityConfig(Table, frozen=True, kw_only=True):
    symbol: str = ""
    market_maker_peg_percent: float = 8.0
    round_lot: int = 0  # 0 if it is not given
    auctions: bool = False
    spellings: tuple[str, ...] = ()  # their case is kept, since CQS's BACpL is not BACPL

    def __post_init__(self) -> None:
        force_setattr(self, "symbol", self.symbol.strip().upper())
        check_text("symbol", self.symbol, TICKER, "a ticker of 1 to 8 characters, such as BRK.B")
        if not 0.01 <= self.market_maker_peg_percent <= 50:
            raise ValueError(f"market_maker_peg_percent: {self.market_maker_peg_percent} is not between 0.01 and 50")
        check_range("round_lot", self.round_lot, 0, MAX_ROUND_LOT)
        spellings = dict.fromkeys(spelling.strip() for spelling in self.spellings)
        force_setattr(self, "spellings", tuple(spelling for spelling in spellings if spelling != self.symbol))
        for spelling in self.spellings:
            check_text("spellings", spelling, SPELLING, "1 to 14 ASCII characters, such as BACpL")
