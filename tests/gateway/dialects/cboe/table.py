"""The table of tags in docs/cboe.md. `python -m tests.gateway.dialects.cboe.table` writes it."""

from pathlib import Path

from openbell.gateway.dialects.cboe.dictionaries import DICTIONARIES, VERSION
from openbell.gateway.dialects.cboe.tags import REPORT, ROWS

PAGE = Path(__file__).parents[4] / "docs" / "cboe.md"
HEADING = "| Tag | On | Here | Meaning | Values | Not simulated | Source |\n"


def _line(row):
    name = DICTIONARIES[VERSION].name_of(row.tag) + (f", letter {row.letter}" if row.letter > 0 else "")
    source = {"": "Confirmed", "all": "Inferred"}.get(row.inferred, f"Confirmed; inferred: {row.inferred}")
    values = [f"`{text}`" if text else "" for text in (row.values, row.refused)]
    cells = [f"{row.tag} {name}", ", ".join(row.on.split()), row.use.value, row.meaning, *values, source]
    return f"| {' | '.join(cells)} |\n"


def page():
    """The table ends the page."""
    rows = sorted(ROWS, key=lambda row: (row.on == REPORT, row.tag))
    text = PAGE.read_text("utf-8").partition(HEADING)[0]
    return text + HEADING + "| --- " * 7 + "|\n" + "".join(map(_line, rows))


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
