"""The [[unit]] table. Each ValueError starts with the key at fault."""

from msgspec.structs import force_setattr

from openbell.config.base import TICKER, Table
from openbell.engine.vocabulary.terms import Feed
from openbell.marketdata.config import check_address, check_range, check_text
from openbell.marketdata.net import parse_address

LAST_FEED_UNIT = 256 - len(Feed)


class UnitConfig(Table, frozen=True, kw_only=True, rename={"start": "from"}):
    name: str = ""
    start: str = ""
    symbols: tuple[str, ...] = ()
    fix_listen: str = ""
    http_listen: str = ""
    feed_unit: int = 0
    equities: str = ""
    options: str = ""
    complex: str = ""

    def __post_init__(self) -> None:
        check_text("name", self.name, "[A-Za-z0-9_-]{1,16}", "1 to 16 letters, digits, dashes or underscores")
        force_setattr(self, "start", self.start.strip().upper())
        force_setattr(self, "symbols", tuple(symbol.strip().upper() for symbol in self.symbols))
        if not self.start and not self.symbols:
            raise ValueError("from: give the first symbol of the unit's range, or its symbols, or both")
        check_text("from", self.start, f"({TICKER})?", 'a ticker or the start of one, such as "N"')
        for symbol in self.symbols:
            check_text("symbols", symbol, TICKER, "a ticker of 1 to 8 characters")
        for key in ("fix_listen", "http_listen"):
            if getattr(self, key):
                check_address(key, getattr(self, key), parse_address)
        for key, address in self.feed_addresses().items():
            check_address(key, address)
        check_range("feed_unit", self.feed_unit, 0, LAST_FEED_UNIT)

    def feed_addresses(self) -> dict[str, str]:
        return {key: getattr(self, key) for key in (feed.name.lower() for feed in Feed) if getattr(self, key)}
