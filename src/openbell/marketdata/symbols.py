# mypyc: compile
"""Which listed stock a feed means, and its round lot.

Feeds agree on a stock's root and differ in its suffix. Bank of America's preferred series L is BAC-L on ITCH and
PITCH, and BACpL on CQS. Each spelling is reduced to the first form, Nasdaq's, and compared in that.
"""

import re
from collections.abc import Callable, Iterable
from typing import Final, NamedTuple, final

_SUFFIX: Final = re.compile(r"\.WS(?:\.(?=[A-Z](?![A-Z])))?|\.CL(?![A-Z])|\.U(?![A-Z])|[prw]")
_NASDAQ_SUFFIXES: Final = {".WS": "+", ".WS.": "+", ".CL": "*", ".U": "=", "p": "-", "r": "^", "w": "#"}


class Stock(NamedTuple):
    """What the configuration says of a listed stock. A round lot of zero is one that it does not give."""

    symbol: str
    spellings: tuple[str, ...] = ()
    round_lot: int = 0


def nasdaq_spelling(symbol: str) -> str:
    """CQS sets a suffix off with a dot, which the symbol directories print as a slash."""
    return _SUFFIX.sub(lambda suffix: _NASDAQ_SUFFIXES[suffix[0]], symbol.replace("/", "."))


@final
class Symbols:
    def __init__(self, is_listed: Callable[[str], bool], stocks: Iterable[Stock] = ()) -> None:
        self.is_listed = is_listed
        self.round_lots: dict[str, int] = {}  # by listed symbol
        self._listed_as: dict[str, str] = {}
        for stock in stocks:
            self.add(stock)

    def add(self, stock: Stock) -> None:
        if stock.round_lot:
            self.round_lots[stock.symbol] = stock.round_lot
        self._listed_as.setdefault(nasdaq_spelling(stock.symbol), stock.symbol)
        for spelling in stock.spellings:
            self._listed_as.setdefault(nasdaq_spelling(spelling), stock.symbol)

    def find(self, spelling: str) -> str:
        """The symbol that this stock is listed under, or an empty string if it is not listed."""
        if self.is_listed(spelling):
            return spelling
        if not (spelling.isalnum() and spelling.isupper()):
            spelling = nasdaq_spelling(spelling)
            if self.is_listed(spelling):
                return spelling
        symbol = self._listed_as.get(spelling, "")
        return symbol if symbol and self.is_listed(symbol) else ""

    def round_lot(self, spelling: str) -> int:
        """Zero if neither the configuration nor a feed has given one."""
        return self.round_lots.get(self.find(spelling), 0) if self.round_lots else 0
