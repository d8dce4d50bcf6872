"""Finding the header of an instruments file, and what each of its columns gives."""

import difflib
import re
from dataclasses import dataclass
from typing import NamedTuple

from openbell.config.base import TICKER
from openbell.config.sheets import Sheet

TITLE_ROWS = 50
MARKS = ("adjusted", "quarterly", "added_intraday")
PARTS = ("expiry", "put_call", "strike")
OPTION_COLUMNS = ("underlying", *PARTS, *MARKS)
_OSI = ("osi_symbol", "osi")
_SYMBOL = (*_OSI, "symbol", "ticker", "root")
# Only where none of those is there, and the first that is. Cboe's PITCH and FIX spell a stock as Nasdaq does.
_OTHER_SYMBOL = (
    *("nasdaq_symbol", "act_symbol", "stock_symbol", "ticker_symbol", "holding_ticker", "stock_ticker"),
    *("stockticker", "issuer_ticker", "trading_symbol", "symbols", "tickers"),
)
_ANY_SYMBOL = {*_SYMBOL, *_OTHER_SYMBOL}
SPELLINGS = ("spellings", "nasdaq_symbol", "act_symbol", "cqs_symbol")
_ALIASES = {
    "expiration": "expiry",
    "expiration_date": "expiry",
    "expiry_date": "expiry",
    "type": "put_call",
    "right": "put_call",
    "call_put": "put_call",
    "strike_price": "strike",
    "round_lot_size": "round_lot",
}
_USED = {*OPTION_COLUMNS, *SPELLINGS, "round_lot", "auctions", "asset_class", "closing_only"}


@dataclass(frozen=True, slots=True)
class Columns:
    header: list[str]
    symbols: list[int]  # if several give the symbol, they must agree
    others: dict[str, int]
    describes_series: bool  # if not, a column such as Type or Adjusted is likely to mean something else
    doubt: str  # why a series cannot be read safely

    def named(self, cells: list[str]) -> dict[str, str]:
        return {name: cells[at] for name, at in self.others.items() if at < len(cells)}


def _name(cell: str) -> str:
    return re.sub(r"[\s/-]+", "_", cell.strip(' \t"\ufeff\ufffd\xa0').lower())


class _Candidate(NamedTuple):
    at: int
    delimiter: str
    names: list[str]  # one for each cell

    def width(self) -> int:
        return sum(map(bool, self.names))

    def may_be_a_stock(self) -> bool:
        """ROOT and OSI are tickers too."""
        return _ANY_SYMBOL.intersection(self.names) <= {"root", "osi"}


def find_header(sheet: Sheet) -> tuple[int, str] | None:
    """The index of its line, and the delimiter."""
    found: list[_Candidate] = []
    for at, line in enumerate(sheet.lines[:TITLE_ROWS]):
        for delimiter in sheet.delimiters(at):
            one = _Candidate(at, delimiter, [_name(cell) for cell in line.split(delimiter)])
            if _ANY_SYMBOL.intersection(one.names):
                if not (one.may_be_a_stock() and _is_a_stock(sheet, one, found)):
                    found.append(one)
                break
    if not found:
        return None
    first = next((one for one in found if set(one.names) & set(_SYMBOL)), max(found, key=_Candidate.width))
    if first.width() == 2 and first.names[0] in ("symbol", "ticker"):  # perhaps a title, such as "Ticker,SPY"
        first = next(
            (one for one in found if one.at > first.at and one.width() > 2 and not one.may_be_a_stock()), first
        )
    return first.at, first.delimiter


def _is_a_stock(sheet: Sheet, one: _Candidate, earlier: list[_Candidate]) -> bool:
    """It is under a header, in the column for symbols, or among other tickers in a bare list."""
    for header in earlier:
        cells = [_name(cell) for cell in next(sheet.rows(one.at, header.delimiter)).cells]
        pairs = zip(header.names, cells, strict=False)
        if header.width() > 1 and any(name in _ANY_SYMBOL and cell in ("root", "osi") for name, cell in pairs):
            return len(cells) == len(header.names)
    line, above = sheet.lines[one.at], next(filter(str.strip, reversed(sheet.lines[: one.at])), "")
    if one.width() > 1:
        return not above and not any(map(str.strip, sheet.lines[one.at + 1 :]))
    same_case = (above.isupper() and line.isupper()) or (above.islower() and line.islower())
    return same_case and bool(re.fullmatch(TICKER, above.strip(' \t",;').upper()))


def read_columns(header: list[str]) -> Columns:
    """Raises ValueError."""
    names = [_ALIASES.get(name, name) for name in map(_name, header)]
    choices = (_OSI, _SYMBOL, *((name,) for name in _OTHER_SYMBOL))
    symbols = next((found for choice in choices if (found := [at for at, n in enumerate(names) if n in choice])), [])
    if not symbols:
        raise ValueError("the header has no column named symbol; is a quotation mark out of place?")
    doubts = [f"two columns both give the {name}" for name in OPTION_COLUMNS if names.count(name) > 1]
    parts = set(PARTS) & set(names)
    for name in names:
        if name not in _USED and (nearest := difflib.get_close_matches(name[:40], OPTION_COLUMNS, 1, 0.8)):
            doubts.append(f"unknown column {name[:40]!r}; did you mean {nearest[0]}?")
            parts |= set(PARTS) & set(nearest)
    if doubts and len(parts) > 1:
        raise ValueError(doubts[0])
    others = {name: names.index(name) for name in names if name in _USED}
    return Columns(header, symbols, others, len(parts) > 1, doubts[0] if doubts else "")
