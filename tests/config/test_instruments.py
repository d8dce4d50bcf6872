"""The lists of stocks that people have: directories, spreadsheets, funds' holdings and bare lists."""

import csv
import io
import re
import zipfile
from datetime import datetime
from pathlib import Path
from urllib.parse import quote

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from openbell.config.file import MAX_FILE_BYTES, ConfigError
from openbell.config.instruments import Instrument, read_instruments
from openbell.config.load import load_config
from tests.gateway.rig import Gateway, buy, sell

PUBLISHED = Path(__file__).parents[3] / "shared/listings"
DIRECTORY = """\
ACT Symbol|Security Name|Exchange|CQS Symbol|ETF|Round Lot Size|Test Issue|NASDAQ Symbol
QRS|Qrs, Inc. Common Stock|N|QRS|N|40|N|QRS
QRS$L|Qrs, Inc. 7.25% Preferred, Series L|N|QRSpL|N|10|N|QRS-L
QRS$B|Qrs, Inc. Preferred, Series B, called|N|QRSpB/CL|N|100|N|QRS-B*
QRS.B|Qrs, Inc. Class B Warrants|N|QRS/WS/B|N|100|N|QRS+B
QRS.V|Qrs, Inc. When Issued|N|QRSw|N|100|N|QRS#
File Creation Time: 0104202721:32||||||
"""
HOLDINGS = """\
Sample Index Fund
Ticker,FUND
Holdings as of,"Jan 04, 2027"
\xa0
Name,Ticker,Type,Asset Class,Quarter,Adjusted,Underlying
"Société Une, Inc.",AAA,Common Stock,Equity,Q1,10.5,The index
Two,BBB B,ADR,Equity,Q1,11.5,
Dollars,USD,,Cash,,,
Unlisted,-,,Equity,,,
Long,ABCDEFGHI,,Equity,,,
,Total,,,,,

"Holdings may change.
Read the prospectus."
Prices are delayed, unaudited, rounded, in dollars, and, as ever, subject, to, change
"""


def read(folder, content):
    """The listings, and the notes by line."""
    path, notes = folder / "instruments", []
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_instruments(path, notes.append), [(note.line, note.why) for note in notes]


def symbols(folder, content):
    return " ".join(instrument.symbol for instrument in read(folder, content)[0])


def workbook(**sheets):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(saved)
    return saved.getvalue()


def configure(folder, tables="", **files):
    for name, content in files.items():
        (folder / name).write_text(content)
    (folder / "venue.toml").write_text(f"[venue]\ninstruments = {list(files)}\n{tables}")
    return folder / "venue.toml"


def test_a_directory_gives_nasdaqs_spelling_with_the_others_and_the_round_lot(tmp_path):
    assert read(tmp_path, DIRECTORY) == (
        [
            Instrument("QRS", round_lot=40),
            Instrument("QRS-L", round_lot=10, spellings=("QRS$L", "QRSpL")),
            Instrument("QRS-B*", round_lot=100, spellings=("QRS$B", "QRSpB/CL")),
            Instrument("QRS+B", round_lot=100, spellings=("QRS.B", "QRS/WS/B")),
            Instrument("QRS#", round_lot=100, spellings=("QRS.V", "QRSw")),
        ],
        [(7, "passed over, as it is the directory's last line")],
    )


@pytest.mark.parametrize("saved_as", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252", "mac-roman", "xlsx"])
def test_a_funds_holdings_give_its_stocks(tmp_path, saved_as):
    content = workbook(Fund=csv.reader(io.StringIO(HOLDINGS))) if saved_as == "xlsx" else HOLDINGS.encode(saved_as)
    assert symbols(tmp_path, content) == "AAA BBB.B"


def test_each_row_that_is_passed_over_is_named_with_the_cause(tmp_path):
    assert sorted(note for note in read(tmp_path, HOLDINGS)[1] if note[0]) == [
        *((line, "passed over, as it is above the header") for line in (1, 2, 3)),
        (7, "listed in Nasdaq's spelling"),
        (8, "passed over, as its asset class is cash or a derivative"),
        (9, "passed over, as it is not a ticker or an OSI symbol"),
        (10, "passed over, as it is longer than the 8 characters that the PITCH feed carries"),
        (11, "passed over, as it is a total or a heading"),
        (13, "passed over, as it has no symbol, with the lines that its quotes take in"),
        (15, "passed over, as it is not a ticker or an OSI symbol"),
    ]


@pytest.mark.parametrize(
    ("content", "listed"),
    [
        ("AAPL", "AAPL"),
        ("aapl\r\n\r\n brk.b \r\n", "AAPL BRK.B"),
        ("AAPL, ROOT, MSFT\n", "AAPL ROOT MSFT"),
        ("AAPL F T", "AAPL F T"),
        ("AAPL\nROOT\nOSI\nCASH\nSUM\nTRUE\nNA", "AAPL ROOT OSI CASH SUM TRUE NA"),
        ("# Mine\nAAPL # the largest\nLDOS#\n", "AAPL LDOS#"),
        ("Watchlist\nAAPL\nMSFT\n2\n", "AAPL MSFT"),
        ("NASDAQ:AAPL,NYSE:IBM", "AAPL IBM"),
        ("IBM US Equity\nBAC$L\nBF-B\nXYZ   270115C00100000", "IBM BAC-L BF-B XYZ270115C00100000"),
        ("XYZ   270115C00100000", "XYZ270115C00100000"),
        ('sep=;\nSymbol;Ticker\n="AAPL";="AAPL"', "AAPL"),
        (",Symbol,Name\n0,AAPL,Apple\n1,ROOT,Root\n", "AAPL ROOT"),
        ("Stock Symbol,Name\nAAPL,Apple\nROOT,Root\n", "AAPL ROOT"),
        ("Index,Weights,Tickers\nsymbol\nAAPL", "AAPL"),
        ("Symbols\nsymbol\nAAPL", "AAPL"),
        ("Fund Ticker,Holding Ticker,Name\nQQQ,AAPL ,Apple", "AAPL"),
        ('Company Name, Stock Symbol, DPM Name\n"Apple","AAPL","One"', "AAPL"),
        ("Symbol,NASDAQ Symbol\nGRP.U,GRP=", "GRP.U"),
        ("Symbol,Asset Class\nAAPL,Equity\nUSD,Cash", "AAPL USD"),
        ("symbol,round lot\nAAPL,many\nAAPL,40", "AAPL"),
    ],
)
def test_other_lists(tmp_path, content, listed):
    assert symbols(tmp_path, content) == listed


@pytest.mark.parametrize(
    ("text", "shares"), [("1,000", 1000), ("1.000", 1000), ("40,00", 40), ("1E+02", 100), ("2.5", 0)]
)
def test_a_round_lot_as_a_spreadsheet_shows_it(tmp_path, text, shares):
    (stock,), notes = read(tmp_path, f"symbol;round lot\nAAPL;{text}")
    assert (stock.round_lot, len(notes)) == (shares, 0 if shares else 1)


def test_cboes_option_symbol_file(tmp_path):
    content = """\
Cboe Symbol,OSI Symbol,Underlying,Matching Unit,Closing Only
00aaA1,QRSB  270115C00100000,QRS.B,25,False
00aaA2,IDXW  270115P05000000,IDX,33,True
"""
    assert read(tmp_path, content) == (
        [Instrument("QRSB270115C00100000", "QRS.B"), Instrument("IDXW270115P05000000", "IDX")],
        [(3, "listed for any order, as Closing Only is not simulated")],
    )


def test_a_workbooks_dates_numbers_and_truths(tmp_path):
    rows = [["Symbol", "Expiry", "Type", "Strike"], [True], ["XYZ", datetime(2027, 1, 15), "Call", 1.1 * 3]]
    assert read(tmp_path, workbook(Summary=[["An export"]], Table=rows)) == (
        [Instrument("TRUE"), Instrument("XYZ270115C00003300")],
        [(0, "passed over, as only the sheet 'Table' is read")],
    )


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "the file is empty"),
        ("Apple Inc\nMicrosoft Corp\nIBM", "it is not a list of tickers"),
        ("AAPL,NASDAQ\nIBM,NYSE", "line 1 has several cells; add a header"),
        ("Name,Symbol\nApple, Inc.,AAPL\nMicrosoft,MSFT", "line 2: there are more cells than the header"),
        ("Symbol,Ticker\nAAPL,MSFT", "line 2: two columns both give the symbol"),
        ("symbol,expiri,put_call,strke\nXYZ,2027-01-15,C,100", "line 1: unknown column 'expiri'; did you mean expiry"),
        ("symbol,quartely\nXYZ270115C00100000,y", "did you mean quarterly"),
        ("symbol\nAAPL\nXYZ270115X00100000", "line 3: 'XYZ270115X00100000' is not an OSI symbol"),
        ("symbol\nAAPL\nXYZ270115C100", "line 3: 'XYZ270115C100' is not an OSI symbol"),
        ("<!DOCTYPE html>\n<p>Denied", "this is a web page"),
        (b"\xd0\xcf\x11\xe0", "this is an .xls"),
        (b"PK\x03\x04 cut short", "not an .xlsx workbook that can be read"),
    ],
)
def test_what_cannot_be_read_safely_is_refused(tmp_path, content, cause):
    with pytest.raises(ConfigError, match=cause):
        read(tmp_path, content)


def test_a_workbook_that_unpacks_past_the_limit_is_refused(tmp_path):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(MAX_FILE_BYTES + 1))
    with pytest.raises(ConfigError, match="unpacked, it is larger than the limit of 64 MB"):
        read(tmp_path, packed.getvalue())


@settings(max_examples=60)
@given(
    st.lists(st.sampled_from(["A", "ROOT", "OSI", "TYPE", "BRK.B", "GRP=", "CASH", "NA"]), min_size=1, unique=True),
    st.text(' ,;|\t"é1x', max_size=6),
    st.sampled_from(",;\t|"),
    st.sampled_from(["utf-8", "utf-16", "cp1252"]),
    st.permutations(range(2)),
)
def test_every_stock_of_a_table_is_listed(tmp_path, tickers, name, delimiter, encoding, order):
    text = io.StringIO()
    rows = [["Symbol", "Name"], *([ticker, name] for ticker in tickers)]
    csv.writer(text, delimiter=delimiter).writerows([row[at] for at in order] for row in rows)
    assert symbols(tmp_path, f"An index\r\n{text.getvalue()}As of today".encode(encoding)) == " ".join(tickers)


def test_the_first_to_give_a_round_lot_or_a_spelling_has_its_way(tmp_path, run):
    tables = '[[equity]]\nsymbol = "QRS-L"\nround_lot = 1\nspellings = ["QRS PRL"]'
    path = configure(tmp_path, tables, mine="QRS\nQRS.B", other=DIRECTORY)
    stocks = {equity.symbol: (equity.round_lot, *equity.spellings) for equity in load_config(path).equity}
    assert [stocks[symbol] for symbol in ("QRS", "QRS-L", "QRS.B", "QRS+B")] == [
        (40,),
        (1, "QRS PRL", "QRS$L", "QRSpL"),
        (0,),
        (100, "QRS/WS/B"),
    ]
    ok, *notes = run("check", "--config", path).output.replace(f"{tmp_path}/", "").splitlines()
    assert "6 stocks" in ok
    assert notes == [
        "other: passed over, as it is the directory's last line: line 7 'File Creation Time: 0104202721:32'",
        "other: a round lot not used, as another is given first: 'QRS-L: 10'",
        "other: a spelling not used, as it names another stock: 'QRS.B for QRS+B'",
    ]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("round_lot = -1", "equity[0].round_lot"),
        ('spellings = [""]', "equity[0].spellings"),
        ('spellings = ["IBM"]', "equity[0].spellings: 'IBM' already names the stock IBM"),
    ],
)
def test_a_stock_that_makes_no_sense_is_refused_with_the_key(tmp_path, line, cause):
    with pytest.raises(ConfigError, match=re.escape(cause)):
        load_config(configure(tmp_path, f'[[equity]]\nsymbol = "AAPL"\n{line}', mine="IBM"))


def test_the_pitch_feed_carries_the_longest_odd_symbol(tmp_path):
    gateway = Gateway(tmp_path, equity=[{"symbol": "QRSTU-B*"}])
    gateway.client().ask("D", buy("A", symbol="QRSTU-B*"), "150=0")
    gateway.journal.close()
    assert [symbol for symbol, depth in gateway.feed_book.depths.items() if depth.bids] == ["QRSTU-B*"]


def trade(venue, tickers):
    """Each trades over FIX and leaves a bid, which the API shows."""
    buyer, seller = venue.client("CLIENT1"), venue.client("CLIENT2")
    for symbol in tickers:
        for client, order in ((buyer, buy(symbol, 200, symbol=symbol)), (seller, sell(symbol, symbol=symbol))):
            client.send("D", order)
            client.expect(f"150=0|55={symbol}")
        assert [int(client.expect(f"55={symbol}|32=100")[151]) for client in (buyer, seller)] == [100, 0]
        assert len(venue.book(quote(symbol, safe=""))["bids"]) == 1


def test_odd_symbols_trade_and_outlast_a_restart(make_venue, tmp_path):
    (tmp_path / "other.txt").write_text(DIRECTORY)
    venue = make_venue(venue={"instruments": str(tmp_path / "other.txt")}).start()
    trade(venue, ["QRS-B*", "QRS#"])
    assert "the directory's last line" in venue.log_text()
    venue.kill()
    assert len(venue.start().book("QRS%23")["bids"]) == 1


@pytest.mark.skipif(not PUBLISHED.is_dir(), reason="Nasdaq Trader's directories are not beside the checkout")
def test_a_venue_lists_all_of_both_published_directories(make_venue):
    paths = [PUBLISHED / "nasdaqlisted.txt", PUBLISHED / "otherlisted.txt"]
    venue = make_venue(venue={"instruments": list(map(str, paths))}).start()
    assert venue.metric("openbell_instruments") == sum(len(path.read_text().splitlines()) - 2 for path in paths)
    trade(venue, ["AAPL", "BRK.A", "BAC-L", "AA-", "ASB-B*", "KODK+A", "GRP=", "SPE^", "LDOS#", "ZXYZ.A", "TRUE"])
