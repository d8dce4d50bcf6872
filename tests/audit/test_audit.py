"""The flow keeps the table, reaches all of it, and is caught when it does not. `python -m tests.audit` runs more."""

import ast
import re
from collections import Counter
from functools import cache
from pathlib import Path

import pytest

from openbell.engine.lifecycle.editions import FIRST_EDITION
from tests.audit import plants, table
from tests.audit.run import audited, play
from tests.audit.table import ENFORCED, TABLE, Excuse

PAGE = Path(__file__).parents[2] / "docs" / "protections.md"
SEEDS = 20
MOST_SEEDS = 500  # in which to find a breach; most take a few
WAYS = list(dict.fromkeys(way for way, _ in TABLE))
ALL_BUT_OPENINGS = [way for way in WAYS if way not in (table.OPENINGS, table.STOCK_AUCTIONS)]
# What each plant must be caught in. Between them they cover every cell that is enforced.
PLANTS = [
    (plants.halt, table.HALTS, WAYS),
    (plants.halt_of_the_underlying, table.UNDERLYING, WAYS),
    (plants.narrow_bands, table.BANDS, WAYS),
    (plants.short_sale_restriction, table.RULE_201, WAYS),
    (plants.better_away_quotes, table.TRADE_THROUGH, [way for way in WAYS if way != table.STRATEGY_BOOK]),
    (plants.resting_customers, table.TRADE_THROUGH, [table.STRATEGY_BOOK]),
    (plants.least_drill_through, table.DRILL_THROUGH, ALL_BUT_OPENINGS),
    (plants.narrow_opening_collar, table.DRILL_THROUGH, [table.OPENINGS]),
    (plants.far_reference, table.DRILL_THROUGH, [table.STOCK_AUCTIONS]),
    (plants.resting_customers, table.CUSTOMERS, WAYS),
    (plants.prices_off_the_tick, table.TICKS, WAYS),
    (plants.size_limit, table.RISK, WAYS),
    (plants.notional_limit, table.RISK, [table.CONTINUOUS, table.PEG_MOVES, table.STOPS, table.ROUTES]),
    (plants.price_collar, table.RISK, [table.CONTINUOUS, table.STOPS, table.STRATEGY_BOOK, table.ROUTES]),
    (plants.kill_switch, table.RISK, [table.CONTINUOUS, table.LEGGING, table.CROSSES]),
    (plants.quote_risk_limit, table.RISK, [table.CONTINUOUS, table.LEGGING]),
    (plants.self_match_prevention, table.SELF_MATCH, WAYS),
]


@cache
def steps_of(seed):
    return list(play(seed))


def seen_in(seeds, steps=steps_of):
    seen = Counter()
    for seed in seeds:
        print("seed", seed)
        seen += audited(steps(seed))
    return seen


def missed(cells, steps):
    """Those of the cells in which the audit finds no breach."""
    left = set(cells)
    for seed in range(MOST_SEEDS):
        if left:
            audited(steps(seed), lambda *cell: left.discard(cell))
    return sorted(left)


def test_the_flow_keeps_the_table_and_trades_in_every_way():
    seen = seen_in(range(SEEDS))
    assert [way for way in WAYS if seen[way] < 5] == []


@pytest.mark.long
def test_more_flow_meets_every_protection_and_every_exception():
    seen = seen_in(range(SEEDS, 400), play)
    # The one way to keep Rule 201 on a route is not to send it.
    assert {cell for cell in ENFORCED if not seen[cell]} <= {(table.ROUTES, table.RULE_201)}
    assert {key[2] for key in seen if isinstance(key, tuple) and len(key) == 3} == set(Excuse)


@pytest.mark.parametrize(("plant", "protection", "ways"), PLANTS, ids=[f"{p.__name__}-{c}" for p, c, _ in PLANTS])
def test_a_protection_that_is_switched_off_is_caught(plant, protection, ways):
    cells = [(way, protection) for way in ways if (way, protection) in ENFORCED]
    assert cells and missed(cells, lambda seed: plant(steps_of(seed))) == []


def test_every_enforced_cell_has_a_plant():
    assert set(ENFORCED) <= {(way, protection) for _, protection, ways in PLANTS for way in ways}


@pytest.mark.long
def test_the_faults_of_the_first_edition_are_found():
    faults = [(table.CONTINUOUS, table.UNDERLYING), (table.CONTINUOUS, table.TICKS), (table.ROUTES, table.BANDS)]
    faults += [(table.LEGGING, table.SELF_MATCH), (table.LEGGING, table.DRILL_THROUGH), (table.STOCK_LEGS, table.BANDS)]
    faults += [(table.AUCTIONS, table.CUSTOMERS), (table.CONTINUOUS, table.RISK)]
    assert missed(faults, lambda seed: play(seed, FIRST_EDITION)) == []


def test_the_page_has_the_same_table_and_gives_a_reason_for_each_exception():
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in PAGE.read_text().splitlines()]
    head, _, *body = (row for row in rows if len(row) == len(table.PROTECTIONS) + 1)
    assert head[1:] == table.PROTECTIONS
    assert table.read_rows(body) == TABLE
    explained = [int(row[0]) for row in rows if len(row) == 3 and re.fullmatch(r"\d+", row[0]) and row[2]]
    assert explained == list(Excuse) == sorted({excuse for _, _, excuse in table.EXCEPTIONS})


def test_the_audit_takes_nothing_from_the_engine_but_its_vocabulary():
    drivers = ("run.py", "__main__.py", "test_audit.py", "test_findings.py")
    for path in (path for path in Path(__file__).parent.glob("*.py") if path.name not in drivers):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith(("openbell", "tests")):
                assert node.module.startswith(("openbell.engine.vocabulary", "tests.audit")), path.name
