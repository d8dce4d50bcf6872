import csv
from pathlib import Path

import pytest

from openbell.marketdata.symbols import Stock, Symbols, nasdaq_spelling

DIRECTORY = Path(__file__).resolve().parents[3] / "shared" / "listings" / "otherlisted.txt"


def listing(*stocks):
    return Symbols({stock.symbol for stock in stocks}.__contains__, stocks)


@pytest.mark.parametrize(
    "spellings",
    [
        ("BAC-L", "BACpL"),
        ("ASB-B*", "ASBpB.CL", "ASBpB/CL"),
        ("BRK.B", "BRK/B"),
        ("AIG+", "AIG.WS", "AIG/WS"),
        ("AIG+#", "AIG.WSw"),
        ("BAC+A", "BAC.WS.A"),
        ("AIG+*", "AIG.WS.CL"),
        ("GRP=", "GRP.U"),
        ("XYZ^#", "XYZrw"),
    ],
)
def test_a_stock_listed_under_any_spelling_is_found_by_every_other(spellings):
    for listed in spellings:
        symbols = listing(Stock(listed, round_lot=10), Stock("BAC"), Stock("BAC.A"))
        assert {(symbols.find(spelling), symbols.round_lot(spelling)) for spelling in spellings} == {(listed, 10)}


def test_other_securities_of_one_issuer_are_not_the_stock():
    symbols = listing(Stock("BAC"), Stock("BAC.L"), Stock("BRKB", spellings=("BRK.B",)))
    assert [symbols.find(spelling) for spelling in ("BACpL", "BAC-L", "BAC.WS", "BACL", "")] == [""] * 5
    assert (symbols.find("BRK/B"), symbols.round_lot("BAC")) == ("BRKB", 0)


@pytest.mark.skipif(not DIRECTORY.is_file(), reason="Nasdaq Trader's directory is not beside the repository")
def test_every_cqs_symbol_in_a_real_directory_converts_to_its_nasdaq_symbol():
    rows = [row for row in csv.DictReader(DIRECTORY.read_text().splitlines(), delimiter="|") if row["CQS Symbol"]]
    assert len(rows) > 5_000
    assert [nasdaq_spelling(row["CQS Symbol"]) for row in rows] == [row["NASDAQ Symbol"] for row in rows]
