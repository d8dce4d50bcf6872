"""A spreadsheet as rows of text, whether it was saved as a workbook or as delimited text."""

import csv
import io
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from openbell.config.file import MAX_FILE_BYTES, ConfigError, decode_text, read_bytes

MAX_ROWS = 1 << 20  # as in Excel. A small workbook can name a far cell, and every row up to it is then read.
MAX_CELLS = 1 << 23
_SAVE_AS = "save it as CSV or .xlsx"
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": f"this is an .xls or a password-protected workbook; {_SAVE_AS}",
    b"%PDF": "this is a PDF, not a table",
    b"{\\rtf": "this is rich text; save it as plain text",
    b"\x1f\x8b": "this is compressed; unpack it",
}


class Row(NamedTuple):
    line: int
    last_line: int  # later, if a quoted cell has line breaks
    cells: list[str]


@dataclass(frozen=True, slots=True)
class Sheet:
    name: str  # empty for a text file
    lines: list[str]  # a workbook's rows are written as CSV, so that both are read one way

    def delimiters(self, at: int) -> list[str]:
        """What might part the cells of a line, the likeliest first."""
        return [","] if self.name else sorted(",;\t|", key=self.lines[at].count, reverse=True)

    def rows(self, start: int, delimiter: str) -> Iterator[Row]:
        """The rows that are not blank, from the line at index `start`. Raises ValueError."""
        lines = (f"{line}\n" for line in islice(self.lines, start, None))
        reader, line = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), start + 1
        try:
            for cells in reader:
                if any(cells := [cell.strip() for cell in cells]):
                    yield Row(line, start + reader.line_num, cells)
                line = start + reader.line_num + 1
        except csv.Error as error:
            raise ValueError(f"line {line}: {error}; is a quotation mark left open?") from None


def read_sheets(path: Path) -> list[Sheet]:
    """Told by its content, since downloads are often misnamed. Raises ConfigError."""
    data = read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        return _workbook(path, data)
    for start, cause in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise ConfigError(f"{path}: {cause}")
    # Every cell that is used is ASCII, on which the code pages agree, so there is no need to guess which this is.
    text = decode_text(path, data, "replace").rstrip("\x1a")
    if text.lstrip()[:9].lower().startswith(("<!doctype", "<html", "<?xml")):
        raise ConfigError(f"{path}: this is a web page or XML; download it again, or open it and {_SAVE_AS}")
    return [Sheet("", text.split("\n"))]


def _workbook(path: Path, data: bytes) -> list[Sheet]:
    import openpyxl  # slow to load, and seldom needed

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(part.file_size for part in archive.infolist()) > MAX_FILE_BYTES:
                raise ConfigError(f"{path}: unpacked, it is larger than the limit of {MAX_FILE_BYTES >> 20} MB")
        with warnings.catch_warnings(action="ignore"):  # about styles and the like
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets, rows_left, cells_left = [], MAX_ROWS, MAX_CELLS
            for page in book.worksheets:
                page.reset_dimensions()  # some programs state too small a size
                lines = []
                for row in page.iter_rows(values_only=True):
                    rows_left, cells_left = rows_left - 1, cells_left - len(row)
                    if min(rows_left, cells_left) < 0:
                        raise ConfigError(f"{path}: it is past the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells")
                    lines.append(",".join(map(_cell, row)))
                sheets.append((page.sheet_state != "visible", Sheet(page.title, lines)))
    except ConfigError:
        raise
    except Exception as error:  # a damaged file can make the library raise nearly anything
        cause = f"{type(error).__name__}: {str(error)[:80]!r}"
        raise ConfigError(f"{path}: not an .xlsx workbook that can be read ({cause}); {_SAVE_AS}") from None
    return [sheet for _, sheet in sorted(sheets, key=lambda pair: pair[0])]


def _cell(value: object) -> str:
    if isinstance(value, float):
        value = f"{value:.15g}"  # as Excel shows it, so that a computed strike is not off by its last bit
    elif isinstance(value, datetime):
        value = value.date()
    text = "" if value is None else " ".join(str(value).replace('"', '""').split())
    return f'"{text}"' if "," in text or '"' in text else text
