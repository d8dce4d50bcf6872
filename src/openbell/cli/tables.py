"""Printing rows as a table, CSV or JSON."""

import csv
import json
import sys
from enum import StrEnum
from typing import Annotated, Any

import typer


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


FormatOption = Annotated[Format, typer.Option("--format", case_sensitive=False, help="How to print it.")]
JsonFlag = Annotated[bool, typer.Option("--json", help="Print JSON.")]


def print_json(value: Any) -> None:
    print(json.dumps(value, indent=2))


def print_rows(header: list[str], rows: list[list[Any]], form: Format) -> None:
    if form is Format.JSON:
        print_json([dict(zip(header, row, strict=True)) for row in rows])
    elif form is Format.CSV:
        csv.writer(sys.stdout, lineterminator="\n").writerows(
            [header, *([_inert(cell) for cell in row] for row in rows)]
        )
    else:
        _print_table(header, rows)


def _inert(cell: Any) -> Any:
    """A spreadsheet would run text that looks like a formula."""
    looks_like_formula = isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{cell}" if looks_like_formula and not cell[1:].replace(".", "", 1).isdigit() else cell


def plain_text(cell: Any) -> str:
    text = "" if cell is None else f"{cell:,.2f}" if isinstance(cell, float) else str(cell)
    return text if text.isprintable() else ascii(text)[1:-1]


def _print_table(header: list[str], rows: list[list[Any]]) -> None:
    """Plain columns: a report can have a hundred thousand rows, and is often piped."""
    lines = [header, *([plain_text(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    numeric = [any(isinstance(row[index], int | float) for row in rows) for index in range(len(header))]
    for line in lines:
        cells = zip(line, widths, numeric, strict=True)
        print("  ".join(text.rjust(width) if right else text.ljust(width) for text, width, right in cells).rstrip())
