"""Listings from a CSV file, as a spreadsheet exports it. What could be read two ways is refused."""

import csv
import difflib
import io
import re
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path

from openbell.config.base import TICKER
from openbell.config.file import ConfigError, read_text
from openbell.engine.vocabulary import osi
from openbell.engine.vocabulary.prices import parse_price

MARKS = ("adjusted", "quarterly", "added_intraday")
_PARTS = ("expiry", "put_call", "strike")
_ALIASES = {"ticker": "symbol", "osi": "symbol", "osi_symbol": "symbol", "root": "symbol"} | {
    "expiration": "expiry",
    "expiration_date": "expiry",
    "expiry_date": "expiry",
    "type": "put_call",
    "right": "put_call",
    "call_put": "put_call",
    "strike_price": "strike",
}
_COLUMNS = {"symbol", "underlying", *_PARTS, *MARKS}
_YES, _NO = {"y", "yes", "true", "1", "x"}, {"", "n", "no", "false", "0"}
_TITLE_ROWS = 20
_DATE_FORMS = (
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%d-%b-%Y",
    "%d-%b-%y",
    "%d %b %Y",
    "%d %B %Y",
    "%b %d, %Y",
    "%B %d, %Y",
    "%d.%m.%Y",
)


@dataclass(frozen=True, slots=True)
class Instrument:
    symbol: str
    underlying: str
    marks: frozenset[str]


def read_instruments(path: Path) -> list[Instrument]:
    """Raises ConfigError, with the line and the cause."""
    lines = read_text(path).split("\n")
    header_at, delimiter = _find_header(path, lines)
    reader = csv.reader(io.StringIO("\n".join(lines[header_at:])), delimiter=delimiter, skipinitialspace=True)
    instruments: dict[str, Instrument] = {}
    try:
        columns = _columns(next(reader))
        for cells in reader:
            if any(cell.strip() for cell in cells):
                instrument = _instrument(_by_column(columns, cells), delimiter)
                if instruments.setdefault(instrument.symbol, instrument) != instrument:
                    raise ValueError(f"{instrument.symbol} is on an earlier line too, with other details")
    except (ValueError, csv.Error) as error:
        raise ConfigError(f"{path}: line {header_at + reader.line_num}: {error}") from None
    if not instruments:
        raise ConfigError(f"{path}: there is nothing under the header, and a start would delist what the file listed")
    return list(instruments.values())


def _name(cell: str) -> str:
    name = re.sub(r"[\s/-]+", "_", cell.strip(' \t"\ufeff\xa0').lower())
    return _ALIASES.get(name, name)


def _find_header(path: Path, lines: list[str]) -> tuple[int, str]:
    for at, line in enumerate(lines[:_TITLE_ROWS]):
        for delimiter in sorted(",;\t|", key=line.count, reverse=True):
            if "symbol" in map(_name, line.split(delimiter)):
                return at, delimiter
    raise ConfigError(f"{path}: none of the first {_TITLE_ROWS} lines is a header with a column named symbol")


def _columns(header: list[str]) -> list[str]:
    columns = [_name(cell) for cell in header]
    for column in columns:
        if column in _COLUMNS and columns.count(column) > 1:
            raise ValueError(f"two columns both give the {column}")
        if column not in _COLUMNS and (nearest := difflib.get_close_matches(column, _COLUMNS, 1, 0.8)):
            raise ValueError(f"unknown column {column[:40]!r}; did you mean {nearest[0]}?")
    return columns


def _by_column(columns: list[str], cells: list[str]) -> dict[str, str]:
    if any(cell.strip() for cell in cells[len(columns) :]):
        raise ValueError("there are more cells than the header has columns; put quotes round a cell that has a comma")
    return {column: cell.strip() for column, cell in zip(columns, cells, strict=False)}


def _instrument(row: dict[str, str], delimiter: str) -> Instrument:
    symbol, underlying = row.get("symbol", "").upper(), row.get("underlying", "").upper()
    if osi.is_series(symbol):
        symbol = osi.clean(symbol)
        if all(row.get(part) for part in _PARTS) and _series(osi.root_of(symbol), row, delimiter) != symbol:
            raise ValueError(f"the expiry, put_call and strike are not those of {symbol}")
    elif row.get("expiry") or row.get("strike") or row.get("put_call", "").lower() not in ("", "stock", "equity"):
        symbol = _series(symbol, row, delimiter)
    elif not re.fullmatch(TICKER, symbol) or symbol in ("TOTAL", "TOTALS", "SYMBOL"):
        raise ValueError(f"symbol: {symbol[:40]!r} is not a ticker or an OSI symbol; remove any totals or notes")
    if underlying and not re.fullmatch(TICKER, underlying):
        raise ValueError(f"underlying: {underlying[:40]!r} is not a ticker")
    marks = frozenset(mark for mark in MARKS if _is_yes(mark, row.get(mark, "")))
    if not osi.is_series(symbol) and (marks or underlying not in ("", symbol)):
        raise ValueError(f"{symbol} has an option's {min(marks, default='underlying')}, but no {', '.join(_PARTS)}")
    return Instrument(symbol, underlying, marks)


def _series(root: str, row: dict[str, str], delimiter: str) -> str:
    for part in _PARTS:
        if not row.get(part):
            raise ValueError(f"{part}: is empty, and a series needs {', '.join(_PARTS)}; remove any totals or notes")
    if not osi.ROOT.fullmatch(root):
        raise ValueError(f"symbol: {root[:40]!r} is not an option root of 1 to 6 letters or digits")
    kind = row["put_call"].lower()
    if kind not in ("c", "call", "p", "put"):
        raise ValueError(f"put_call: {kind[:40]!r} is not C, P, call or put")
    return osi.compose(root, _expiry(row["expiry"]), kind[0] == "c", _strike(row["strike"], delimiter))


def _expiry(text: str) -> date:
    text = re.sub(r"[ T]0?0:00(:00)?Z?$", "", text)
    if re.fullmatch(r"\d{4}-\d\d-\d\d|\d{8}", text):
        try:
            return date.fromisoformat(text)
        except ValueError as error:
            raise ValueError(f"expiry: {text!r} is not a date: {error}") from None
    forms = ("%m/%d/%Y", "%d/%m/%Y", "%m/%d/%y", "%d/%m/%y") if re.match(r"\d\d?/", text) else _DATE_FORMS
    readings = {day for form in forms if (day := _try_date(text, form))}
    if len(readings) != 1:
        problem = "could be day first or month first" if readings else "is not a date"
        raise ValueError(f"expiry: {text[:40]!r} {problem}; write it as YYYY-MM-DD")
    return readings.pop()


def _try_date(text: str, form: str) -> date | None:
    try:
        return datetime.strptime(text, form).date()
    except ValueError:
        return None


def _strike(text: str, delimiter: str) -> int:
    number = re.sub(r"[$\s']", "", text)
    if re.fullmatch(r"[\d.,]+[eE][+-]?\d+", number):
        raise ValueError(f"strike: {text[:40]!r} has an exponent, so it may have been rounded; write it in full")
    thousands_mark = r"," if delimiter == "," else r"[.,]"
    if re.fullmatch(rf"[1-9]\d{{0,2}}{thousands_mark}\d{{3}}", number):
        raise ValueError(f"strike: {text!r} could have a decimal or a thousands mark; write it as 1500 or 1.50")
    if "," in number and "." in number:
        number = number.replace("," if number.index(",") < number.index(".") else ".", "")
    try:
        return parse_price(number.replace(",", "."))
    except ValueError as error:
        raise ValueError(f"strike: {error}") from None


def _is_yes(column: str, text: str) -> bool:
    if text.lower() not in _YES | _NO:
        raise ValueError(f"{column}: {text[:40]!r} is not yes or no")
    return text.lower() in _YES
