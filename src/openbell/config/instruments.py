"""Listings from a table or a bare list of tickers. A row that names nothing to list is passed over, with a note."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from openbell.config.base import TICKER
from openbell.config.columns import (
    OPTION_COLUMNS,
    PARTS,
    SPELLINGS,
    TITLE_ROWS,
    Columns,
    find_header,
    read_columns,
)
from openbell.config.equities import MAX_ROUND_LOT, SPELLING
from openbell.config.file import ConfigError
from openbell.config.notes import Note, Report, ignore
from openbell.config.series import read_flag, read_marks, read_series
from openbell.config.sheets import Row, Sheet, read_sheets
from openbell.engine.vocabulary import osi

_TICKER = re.compile(TICKER)
_LIKE_OSI = re.compile(r"[A-Z]\S{0,7} *\d{6} ?[A-Z] ?[\d.]{2,}|\S{1,8} *\d{5,8}\S?\d{7,9}")
_NO_OPTION_TYPE = ("", "stock", "equity")
_NOT_STOCKS = re.compile(r"cash|money market|futures?\b|forward|swap|\bfx\b|currency", re.IGNORECASE)
# In this letter case, since SUM, CASH and NOTE are tickers.
_LABELS = re.compile(r"Sum|Subtotal|Average|Count|Cash|Other|Source|Notes?|[Nn]/[Aa]|[\d.]+")
_NO_HEADER = f"none of the first {TITLE_ROWS} lines is a header with a column named symbol or ticker"


@dataclass(frozen=True, slots=True)
class Instrument:
    symbol: str
    underlying: str = ""
    marks: frozenset[str] = frozenset()
    round_lot: int = 0
    spellings: tuple[str, ...] = ()
    auctions: bool = False


def read_instruments(path: Path, report: Report = ignore) -> list[Instrument]:
    """Raises ConfigError, with the line and the cause."""
    sheets = [sheet for sheet in read_sheets(path) if any(sheet.lines)]
    if not sheets:
        raise ConfigError(f"{path}: the file is empty, and a start would delist what it listed")
    headers = ((sheet, header) for sheet in sheets if (header := find_header(sheet)))
    reader, sheet = _Reader(path), sheets[0]
    try:
        sheet, header = next(headers, (sheet, None))
        instruments = reader.read_table(sheet, *header) if header else reader.read_bare_list(sheet)
    except ValueError as error:
        raise ConfigError(f"{path}: {f'sheet {sheet.name!r}: ' * bool(sheet.name)}{error}") from None
    for note in reader.notes:
        report(note)
    for other in sheets:
        if other is not sheet:
            report(Note(path, f"passed over, as only the sheet {sheet.name!a} is read", other.name))
    return instruments


class _Reader:
    def __init__(self, path: Path) -> None:
        self.notes: list[Note] = []
        self._path = path
        self._listed: dict[str, Instrument] = {}
        self._doubtful: list[tuple[Row, Instrument, str]] = []  # written like a ticker, but unlikely to be a stock
        self._passed: list[Note] = []

    def read_table(self, sheet: Sheet, header_at: int, delimiter: str) -> list[Instrument]:
        for at, title in enumerate(sheet.lines[:header_at]):
            if title := title.replace('"', "").strip(f" \t\xa0{delimiter}"):
                self._note("passed over, as it is above the header", title, at + 1)
        rows = sheet.rows(header_at, delimiter)
        header = next(rows)
        try:
            columns = read_columns(header.cells)
        except ValueError as error:
            raise ValueError(f"line {header.line}: {error}") from None
        if header.cells in (["ROOT"], ["OSI"]):
            self._note("taken as the header; to list it, put a line with symbol above it", header.cells[0], header.line)
        self._read_rows(rows, columns, delimiter)
        if not self._listed:
            why = f": {self._passed[0].place()} is {self._passed[0].why}" if self._passed else ""
            raise ValueError(
                f"there is nothing under the header to list, and a start would delist what the file listed{why}"
            )
        if not columns.describes_series and not any(map(osi.is_series, self._listed)):
            for name in OPTION_COLUMNS:
                if name in columns.others:
                    self._note("a column not used, as the file has no series", header.cells[columns.others[name]])
        return list(self._listed.values())

    def read_bare_list(self, sheet: Sheet) -> list[Instrument]:
        self._read_rows(self._entries(sheet), read_columns(["symbol"]), ",", is_bare=True)
        if len(self._listed) < max(len(self._passed), 1):
            raise ValueError(f"{_NO_HEADER}, and it is not a list of tickers")
        return list(self._listed.values())

    def _entries(self, sheet: Sheet) -> Iterator[Row]:
        """One a line, or all on one line. In a table with no header, a word such as NYSE would pass for a ticker."""
        lines = [(at + 1, re.sub(r"(^|\s)#.*", "", line)) for at, line in enumerate(sheet.lines)]
        filled = [(at, line) for at, text in lines if (line := text.strip(' \t\xa0",;|'))]
        in_capitals = all(line.isupper() for _, line in filled[1:])
        for at, line in filled:
            cells = [text for cell in re.split(r"[,;\t|]", line) if (text := cell.strip(' \xa0"'))]
            if len(filled) == len(cells) == 1 and not _LIKE_OSI.fullmatch(line.upper()):
                cells = line.split() if line.isupper() or line.islower() else cells
            if len(filled) > 1 and len(cells) > 1 and _ticker(cells[0]):
                raise ValueError(f"{_NO_HEADER}, and line {at} has several cells; add a header, or give one a line")
            if len(filled) > 1 and at == filled[0][0] and in_capitals and line.istitle() and len(line) > 2:
                self._note("passed over, as it looks like a heading", line, at)
            else:
                yield from (Row(at, at, [cell]) for cell in (cells if len(filled) == 1 else [line]))

    def _read_rows(self, rows: Iterator[Row], columns: Columns, delimiter: str, is_bare: bool = False) -> None:
        too_wide = None
        for row in rows:
            is_too_wide = any(row.cells[len(columns.header) :])
            try:
                instrument = self._instrument(row, columns, delimiter)
            except ValueError as error:
                if not is_too_wide:
                    raise ValueError(f"line {row.line}: {error}") from None
                instrument = Instrument("")
            # A footer may have any number of commas. Anywhere else, one too many may have moved the symbol.
            too_wide = too_wide or (row if is_too_wide else None)
            if instrument and too_wide:
                cause = "there are more cells than the header has columns; put quotes round a cell that has a comma"
                raise ValueError(f"line {too_wide.line}: {cause}")
            if instrument and (why := _doubt(row, columns, instrument)):
                self._doubtful.append((row, instrument, why))
            elif instrument:
                self._add(row, instrument)
        # Where every row reads as a listing, the file may have been written for this venue, and is taken at its word.
        for row, instrument, why in self._doubtful:
            if self._passed or is_bare:
                self._pass_over(row, instrument.symbol, why)
            else:
                self._note(f"listed, though {why}", instrument.symbol, row.line)
                self._add(row, instrument)

    def _instrument(self, row: Row, columns: Columns, delimiter: str) -> Instrument | None:
        given = [row.cells[at] for at in columns.symbols if at < len(row.cells) and row.cells[at]]
        named = columns.named(row.cells)
        text = _plain(given[0] if given else named.get("act_symbol", ""))
        if len({cell.upper() for cell in given}) > 1 and row.cells != columns.header:
            raise ValueError(f"two columns both give the symbol, {given[0][:40]!r} and {given[1][:40]!r}; rename one")
        if text.upper() in ("TOTAL", "TOTALS", "SYMBOL"):
            self._pass_over(row, text, "it is a total or a heading")
        elif _is_series(text.upper(), named, columns) and row.cells != columns.header:
            return self._series(row, text.upper(), named, columns, delimiter)
        elif symbol := _ticker(text) or (text and _ticker(named.get("nasdaq_symbol", ""))):
            return self._stock(row, symbol, text, named, columns)
        elif row.cells[0].startswith("File Creation Time"):
            self._pass_over(row, row.cells[0], "it is the directory's last line")
        elif not text:
            self._pass_over(row, next(filter(None, row.cells)), "it has no symbol")
        elif re.fullmatch(r"[A-Z0-9./+=^#*-]{9,}", text):
            self._pass_over(row, text, "it is longer than the 8 characters that the PITCH feed carries")
        else:
            self._pass_over(row, text, "it is not a ticker or an OSI symbol")
        return None

    def _series(self, row: Row, text: str, named: dict[str, str], columns: Columns, delimiter: str) -> Instrument:
        if columns.doubt:
            raise ValueError(columns.doubt)
        symbol, underlying = read_series(text, named, delimiter), _ticker(named.get("underlying", ""))
        if named.get("underlying") and not underlying:
            raise ValueError(f"underlying: {named['underlying'][:40]!r} is not a ticker")
        if named.get("closing_only", "").lower() in ("true", "y", "yes", "1"):
            self._note("listed for any order, as Closing Only is not simulated", symbol, row.line)
        return Instrument(symbol, underlying, read_marks(named))

    def _stock(self, row: Row, symbol: str, text: str, named: dict[str, str], columns: Columns) -> Instrument:
        if columns.describes_series and row.cells != columns.header:
            marks = read_marks(named)
            if marks or named.get("underlying", "").upper() not in ("", symbol):
                detail = min(marks, default="underlying")
                raise ValueError(f"{symbol} has an option's {detail}, but no {', '.join(PARTS)}")
        round_lot = _round_lot(named.get("round_lot", ""))
        if named.get("round_lot") and not round_lot and row.cells != columns.header:
            why = f"listed without its round lot, which is not a whole number from 1 to {MAX_ROUND_LOT}"
            self._note(why, f"{symbol}: {named['round_lot']}", row.line)
        if symbol != text.upper():
            self._note("listed in Nasdaq's spelling", f"{text} as {symbol}", row.line)
        spellings = re.split(r"\s*[,;]\s*", named.get("spellings", ""))
        spellings += [named.get(column, "") for column in SPELLINGS[1:]]
        others = [other for other in dict.fromkeys(spellings) if other not in ("", symbol, symbol.lower())]
        for other in others:
            if not re.fullmatch(SPELLING, other):
                self._note("a spelling not used, as it is not 1 to 14 ASCII characters", other, row.line)
        usable = tuple(other for other in others if re.fullmatch(SPELLING, other))
        auctions = row.cells != columns.header and read_flag("auctions", named)
        return Instrument(symbol, round_lot=round_lot, spellings=usable, auctions=auctions)

    def _add(self, row: Row, instrument: Instrument) -> None:
        if row.last_line > row.line:
            self._note("listed, but a quoted cell takes in the next lines", instrument.symbol, row.line)
        earlier = self._listed.setdefault(instrument.symbol, instrument)
        if earlier != instrument and osi.is_series(instrument.symbol):
            raise ValueError(f"line {row.line}: {instrument.symbol} is on an earlier line too, with other details")
        if earlier is not instrument:
            self._note("passed over, as it is on an earlier line too", instrument.symbol, row.line)

    def _pass_over(self, row: Row, text: str, why: str) -> None:
        more = ", with the lines that its quotes take in" * (row.last_line > row.line)
        self._note(f"passed over, as {why}{more}", text, row.line)
        self._passed.append(self.notes[-1])

    def _note(self, why: str, text: str, line: int = 0) -> None:
        self.notes.append(Note(self._path, why, text, line))


def _is_series(text: str, named: dict[str, str], columns: Columns) -> bool:
    """Or was meant to be one, in which case a mistake in it is refused and not passed over."""
    if _LIKE_OSI.fullmatch(text):
        return True
    if not columns.describes_series:
        return False
    has_type = named.get("put_call", "").lower() not in _NO_OPTION_TYPE
    parts = bool(named.get("expiry")) + bool(named.get("strike")) + has_type
    return parts > (0 if _TICKER.fullmatch(text) else 1)


def _doubt(row: Row, columns: Columns, instrument: Instrument) -> str:
    if osi.is_series(instrument.symbol):
        return ""
    if _NOT_STOCKS.search(columns.named(row.cells).get("asset_class", "")):
        return "its asset class is cash or a derivative"
    labels = (_LABELS.fullmatch(row.cells[at]) for at in columns.symbols if at < len(row.cells))
    return "it looks like a label or a number" if row.cells == columns.header or any(labels) else ""


def _round_lot(text: str) -> int:
    """0 if it is not one. A mark before three digits parts the thousands, since a lot is a whole number."""
    try:
        shares = float(re.sub(r"[.,\s'](?=\d{3}\b)", "", text).replace(",", "."))
    except ValueError:
        return 0
    return int(shares) if shares.is_integer() and 1 <= shares <= MAX_ROUND_LOT else 0


def _plain(text: str) -> str:
    """Without what Excel wraps round text to keep it from becoming a number, or what pasting from the web leaves."""
    text = text.replace("\xa0", " ").strip(" \0\ufeff\u200b\ufffd")
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text.removeprefix("'")


def _ticker(text: str) -> str:
    """Empty if it is not one. What is a ticker as it stands is never respelt, since BF-B could be a preferred."""
    if _TICKER.fullmatch(symbol := text.upper()):
        return symbol
    symbol = re.sub(r"^(?:NASDAQ|NYSE|NYSEARCA|AMEX|BATS|CBOE): ?| U[SNWQP](?: EQUITY)?$", "", symbol)
    symbol = re.sub(r"^([A-Z]{1,5})\$([A-Z]?)$", r"\1-\2", symbol)  # a preferred, in the ACT spelling
    symbol = re.sub(r"^([A-Z]{1,5}) ([ABC])$", r"\1.\2", symbol)  # a class of shares
    return symbol if _TICKER.fullmatch(symbol) else ""
