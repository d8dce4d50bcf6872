"""The table that sorts an order's tags. Run this file to rewrite the table in the manual."""

import re
from collections import Counter
from itertools import groupby
from pathlib import Path

import pytest

from openbell.gateway.codec.standard import VERSIONS
from openbell.gateway.dialects.openbell.dictionaries import DICTIONARIES
from openbell.gateway.dialects.openbell.tags import CBOE_NAMES, ROWS, TABLE
from tests.support.standard import needs_quickfix, standard

ROOT = Path(__file__).parents[3]
PAGE = ROOT / "docs" / "fix-orders.md"
CBOE_SHEET = ROOT.parent / "shared" / "cboe-fix.md"
HEADING = "| Class | Tags | Meaning |\n| --- | --- | --- |\n"
REQUESTS = ["D", "F", "G", "AB", "AC", "s"]


def _runs(tags):
    runs = [[tag for _, tag in run] for _, run in groupby(enumerate(tags), lambda pair: pair[1] - pair[0])]
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 2 else ", ".join(map(str, run)) for run in runs)


def current_page():
    rows = [f"| {row.sort.value}{', echoed' * row.is_echoed} | {_runs(row.tags)} | {row.meaning} |\n" for row in TABLE]
    before, heading, after = PAGE.read_text().partition(HEADING)
    assert heading
    return before + HEADING + "".join(rows) + re.sub(r"\A(\|.*\n)*", "", after)


def test_the_manual_has_the_table():
    assert PAGE.read_text() == current_page(), "run python -m tests.gateway.dialects.test_tags"


def test_no_tag_is_in_two_rows():
    assert [tag for tag, rows in Counter(tag for row in TABLE for tag in row.tags).items() if rows > 1] == []


@needs_quickfix
@pytest.mark.parametrize("version", [version.decode() for version in VERSIONS])
def test_every_standard_tag_is_sorted(version):
    """By QuickFIX's dictionaries, and not our own."""
    tags = {tag for kind in REQUESTS for tag in standard(version).bodies.get(kind, {})}
    assert len(tags) > 70
    assert tags - set(ROWS) == set()


def test_the_table_has_the_tags_that_we_take_and_cboes_and_no_others():
    layouts = [DICTIONARIES[version].layouts[kind.encode()] for version in VERSIONS for kind in [*REQUESTS, "As"]]
    assert set(ROWS) == set(CBOE_NAMES).union(*[layout.body.all_tags() for layout in layouts])


@pytest.mark.skipif(not CBOE_SHEET.exists(), reason="the sheet of Cboe's tags is not beside the checkout")
def test_every_tag_of_cboes_is_sorted():
    orders = CBOE_SHEET.read_text().partition("## Stock orders")[2].partition("## Mass cancel")[0]
    cells = [line.split("|")[1] for line in orders.splitlines() if line.startswith("|")]
    tags = {int(tag) for cell in cells for tag in re.findall(r"\d+", cell)}
    assert {25020, 22017, 1462} < tags
    assert tags - set(ROWS) == set()


if __name__ == "__main__":
    PAGE.write_text(current_page())
