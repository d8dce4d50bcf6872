# mypyc: compile
"""Where every reader puts its rows. It numbers the stocks, checks the values, and counts what is left out."""

import re
from typing import Final, final

from mypy_extensions import i64

from openbell.config.base import TICKER
from openbell.engine.replay.rows import RowWriter
from openbell.engine.vocabulary.prices import MAX_PRICE, format_price
from openbell.engine.vocabulary.terms import MAX_QUANTITY, SECOND_NS

MAX_STOCKS: Final = 1 << 16  # a row has two bytes for its stock
UNWANTED: Final = -1
ID_MASK: Final = (1 << 62) - 1  # which keeps an order's ID a machine word
_DAY_NS: Final = 86_400 * SECOND_NS
_TICKER: Final = re.compile(TICKER)


class HistoryError(Exception):
    """The file cannot be played, or played any further. The text is for the user."""


def clock_text(of_day_ns: int) -> str:
    seconds, fraction = divmod(of_day_ns, SECOND_NS)
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}.{fraction:09}".rstrip("0").rstrip(".")


def is_ticker(text: str) -> bool:
    return _TICKER.fullmatch(text) is not None


@final
class Sink:
    """Its checks raise ValueError, to which a reader adds the place in the file."""

    def __init__(self, wanted: list[str]) -> None:
        self.rows = RowWriter()
        self.is_choosy = len(wanted) > 0
        self.symbols = list(wanted)
        self.seen: set[str] = set()
        self.midnight_ns: i64 = 0
        self.time_ns: i64 = 0
        self.other_stocks = 0
        self.other_messages = 0  # those that change no book
        self.repeated = 0
        self.missing = 0
        self._numbers = {symbol: number for number, symbol in enumerate(wanted)}

    def stock(self, symbol: str) -> int:
        """A stock's number, or UNWANTED."""
        number = self._numbers.get(symbol, UNWANTED)
        if number == UNWANTED:
            if self.is_choosy or not is_ticker(symbol):
                return UNWANTED
            if len(self.symbols) == MAX_STOCKS:
                raise ValueError(f"the file has more than {MAX_STOCKS:,} symbols; choose some with --symbol")
            number = self._numbers[symbol] = len(self.symbols)
            self.symbols.append(symbol)
        self.seen.add(symbol)
        return number

    def move_to(self, of_day_ns: i64) -> None:
        """The time of the rows that follow."""
        time_ns: i64 = self.midnight_ns + of_day_ns
        if of_day_ns >= _DAY_NS:
            raise ValueError(f"its time, {clock_text(of_day_ns)}, is not a time of day")
        if time_ns < self.time_ns:
            before = clock_text(self.time_ns - self.midnight_ns)
            raise ValueError(
                f"it is out of order: its time is {clock_text(of_day_ns)}, and the one before had {before}"
            )
        self.time_ns = time_ns

    def move_towards(self, time_ns: i64) -> None:
        """For a file of several clocks, which need not agree."""
        if time_ns > self.time_ns:
            self.time_ns = time_ns

    def put(self, kind: i64, stock: int, order: int, side: i64, shares: int, price: int, other: int) -> None:
        if not 0 <= shares <= MAX_QUANTITY:
            raise ValueError(f"{shares} is not a number of shares up to {MAX_QUANTITY:,}")
        if not 0 <= price <= MAX_PRICE:
            raise ValueError(f"{format_price(price)} is not a stock's price")
        self.rows.put(self.time_ns, kind, stock, order & ID_MASK, side, shares, price, other & ID_MASK)

    def put_priced(self, kind: i64, stock: int, order: int, side: i64, shares: int, price: int, other: int) -> None:
        if shares and not price:
            raise ValueError("its price is zero")
        self.put(kind, stock, order, side, shares, price, other)
