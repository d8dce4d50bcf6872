"""The ways to a trade against the protections, as docs/protections.md gives them."""

from enum import IntEnum

HALTS, UNDERLYING, BANDS, RULE_201 = "Halts", "Underlying's halt", "Bands", "Rule 201"
TRADE_THROUGH, DRILL_THROUGH, CUSTOMERS = "Trade-through", "Drill-through", "Priority customers"
TICKS, RISK, SELF_MATCH = "Ticks", "Risk limits", "Self-match"
PROTECTIONS = [HALTS, UNDERLYING, BANDS, RULE_201, TRADE_THROUGH, DRILL_THROUGH, CUSTOMERS, TICKS, RISK, SELF_MATCH]

CONTINUOUS, PEG_MOVES, STOPS, OPENINGS = "Continuous", "Peg moves", "Stops", "Openings"
STRATEGY_BOOK, LEGGING, STOCK_LEGS = "Strategy book", "Legging", "Stock legs"
CROSSES, AUCTIONS, ROUTES = "Crosses", "Auctions", "Routes"
STOCK_AUCTIONS = "Stock auctions"


class Excuse(IntEnum):
    """The exceptions, by their numbers on the page."""

    CLOSE = 1
    SHOWN_ABOVE_BID = 2
    SWEEP = 3
    CROSSED_MARKET = 4
    PACKAGE = 5
    GUARANTEE = 6
    QUOTE = 7
    COMPLEX_FIRST = 8
    MIDPOINT = 9
    PENNIES = 10
    COMMITTED = 11
    NO_TAKER = 12
    ONE_PRICE = 13
    EXTENDED_HOURS = 14


# "yes" is enforced and "-" does not apply. Numbers after "yes" are its exceptions, and alone they are the whole cell.
_ROWS = """
Continuous     | yes   | yes | yes 14 | yes 2 | yes 3 4 14 | yes 7 | yes   | yes 9    | yes    | yes
Peg moves      | yes   | -   | yes    | yes 2 | yes 4      | -     | -     | yes 9    | yes    | yes
Stops          | yes   | -   | yes    | yes 2 | yes 4      | yes   | -     | yes 9    | yes    | yes
Openings       | yes   | yes | yes 14 | yes 2 | yes 4 5 14 | yes 7 | yes   | yes 9 10 | yes    | yes 12
Stock auctions | yes 1 | -   | 13     | yes   | 13         | yes   | -     | yes      | yes    | 12
Strategy book  | yes   | yes | -      | -     | yes 5      | yes   | yes   | yes 10   | yes    | yes
Legging        | yes 1 | yes | -      | -     | yes 4      | yes 6 | yes   | yes      | yes 11 | yes 12
Stock legs     | yes 1 | yes | yes    | yes   | yes 6      | -     | -     | yes      | -      | -
Crosses        | yes   | yes | -      | -     | yes 5      | yes   | yes   | yes 10   | yes    | 12
Auctions       | yes 1 | yes | -      | -     | yes 4 5 6  | yes 6 | yes 8 | yes 10   | yes 11 | yes 12
Routes         | yes   | yes | yes 14 | yes   | yes 3      | yes   | -     | yes      | yes 11 | -
"""


def read_rows(rows):
    """From lists of a way and its cells, the words of each cell by way and protection."""
    return {
        (way.strip(), protection): cell.replace(",", " ").split()
        for way, *cells in rows
        for protection, cell in zip(PROTECTIONS, cells, strict=True)
    }


TABLE = read_rows(line.split("|") for line in _ROWS.strip().splitlines())
ENFORCED = [cell for cell, words in TABLE.items() if "yes" in words]
EXCEPTIONS = [(*cell, Excuse(int(word))) for cell, words in TABLE.items() for word in words if word.isdigit()]
