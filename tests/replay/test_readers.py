"""Files in, rows out."""

import bz2
import gzip
import io
import json
import lzma
import random
import struct
import zipfile
from datetime import date
from decimal import Decimal
from types import SimpleNamespace

import pytest

from openbell.marketdata import mold
from openbell.marketdata.pitch import wire
from openbell.replay import itch, lobster
from openbell.replay.dates import date_in
from openbell.replay.sink import HistoryError, Sink
from tests.marketdata.packets import ethernet, pcap, pcapng
from tests.replay import made_up
from tests.replay.made_up import OPEN_NS, day_file, message
from tests.replay.rig import SHARED, lines, needs_shared, read

NAME = "AAPL_2012-06-21_34200000_36000000_message_50.csv"
LOBSTER = """34200.004241176,1,11,18,5853300,1
34200.1,1,12,100,5859100,-1
34201,2,12,40,5859100,-1
34201.5,4,11,18,5853300,1
34202.25,5,0,7,5856150,-1
34203,3,12,60,5859100,-1
34204,7,0,0,-1,-1
34205,6,-1,900,5850000,-1
34205,7,0,0,1,-1
"""
LOBSTER_ROWS = [
    "09:30:00.004241176 add AAPL #11 buy 18 @585.33",
    "09:30:00.1 add AAPL #12 sell 100 @585.91",
    "09:30:01 reduce #12 40 @585.91",
    "09:30:01.5 execute #11 18 @585.33",
    "09:30:02.25 hidden AAPL 7 @585.615",
    "09:30:03 delete #12 60 @585.91",
    "09:30:04 status AAPL 1",
    "09:30:05 cross AAPL 900 @585.00",
    "09:30:05 status AAPL 2",
]
ITCH = [
    message("S", OPEN_NS, "O", locate=0),
    message("A", OPEN_NS, 1, "B", 100, "AAPL", 100_000),
    message("F", OPEN_NS, 2, "S", 50, "MSFT", 200_000, b"MPID", locate=2),
    message("X", OPEN_NS, 1, 10),
    message("E", OPEN_NS, 2, 5, 1, locate=2),
    message("C", OPEN_NS, 1, 20, 2, "Y", 99_900),
    message("C", OPEN_NS, 1, 30, 3, "N", 99_900),
    message("Q", OPEN_NS, 30, "AAPL", 99_900, 4, "O"),
    message("U", OPEN_NS, 1, 3, 70, 100_100),
    message("P", OPEN_NS, 0, "B", 9, "AAPL", 100_150, 5),
    message("H", OPEN_NS, "AAPL", "P", " ", b"LUDP"),
    message("Y", OPEN_NS, "AAPL", "1"),
    message("D", OPEN_NS + 1, 3),
]
ITCH_ROWS = [
    "add AAPL #1 buy 100 @10.00",
    "add MSFT #2 sell 50 @20.00",
    "reduce #1 10",
    "execute #2 5",
    "execute #1 20 @9.99",
    "reduce #1 30",
    "cross AAPL 30 @9.99",
    "replace #1 >3 70 @10.01",
    "hidden AAPL 9 @10.015",
    "status AAPL 1",
    "status AAPL >1",
    "delete #3",
]


@pytest.fixture
def saved(tmp_path):
    def save(data, name=NAME):
        (tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)
        return tmp_path / name

    return save


def zipped(data):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(NAME, data)
        archive.writestr(NAME.replace("message", "orderbook"), "1,2,3,4")
    return packed.getvalue()


def zstd(data):
    return pytest.importorskip("backports.zstd").compress(data)


@pytest.mark.parametrize(
    "spell",
    [
        str.encode,
        lambda text: text.rstrip().encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace("\n", "\r").encode("utf-16-be"),
        lambda text: text.replace(",", ";").replace(".", ","),
        lambda text: text.replace(",", "\t"),
        lambda text: text.replace(",", " , ").replace("\n", ",,\n\n"),
        lambda text: text.replace("\n", ",null\n"),
        lambda text: '"' + text.replace(",", '","').replace("\n", '"\n"')[:-1],
        lambda text: "Apple, 21 June\n\nTime,Type,Order ID,Size,Price,Direction\n" + text,
        lambda text: "0,1,2,3,4,5\n" + text,
        lambda text: ",0,1,2,3,4,5\n" + "".join(f"{n},{line}" for n, line in enumerate(text.splitlines(True))),
        lambda text: '"","time","type","id","size","price","side"\n"1",' + text.rstrip().replace("\n", '\n"2",'),
        lambda text: gzip.compress(text.encode()),
        lambda text: bz2.compress(text.encode()),
        lambda text: lzma.compress(text.encode()),
        lambda text: zstd(text.encode()),
        zipped,
    ],
)
def test_a_lobster_file_reads_the_same_however_it_was_saved(saved, spell):
    history, rows = read(saved(spell(LOBSTER)))
    assert lines(history, rows, timed=True) == LOBSTER_ROWS
    assert (history.format, history.day, history.damage) == ("LOBSTER", date(2012, 6, 21), "")
    assert history.sink.time_ns == 1_340_285_405 * 10**9


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("34200,1,13,5,5853300,1", "it is out of order: its time is 09:30:00, and the one before had 09:30:05"),
        ("90000,1,13,5,5853300,1", "not a time of day"),
        ("34206,9,13,5,5853300,1", "the type, 9,"),
        ("34206,1,13,5,585.33,1", "ten-thousandths"),
        ("34206,1,13,5,585.00,1", "ten-thousandths"),
        ("34206;1;13;1.000;5853300;1", "the size, 1.000,"),
        ("34206,1,13,-5,5853300,1", "-5 is not a number of shares"),
        ("34206,1,13,5,0,1", "price is zero"),
        ("34206,1,13,5,5853300,0", "the direction, 0,"),
        ("34206,1,1.6E+07,5,5853300,1", "the order ID, '1.6E+07',"),
        (f"34206,1,{10**19},5,5853300,1", "out of range"),
        ("34206,1,13,5,58", "it has 5 columns"),
        ("\x00\x1b[2J", "it has 1 columns"),
        ("7" * 70_000, "longer than"),
    ],
    ids=lambda text: ascii(text[:30]),
)
def test_a_damaged_line_is_named_and_those_before_it_are_kept(saved, line, cause):
    history, rows = read(saved(LOBSTER + line))
    assert history.damage.startswith("line 10: ") and cause in history.damage
    assert lines(history, rows, timed=True) == LOBSTER_ROWS


@pytest.mark.parametrize(
    ("data", "name", "cause"),
    [
        (b"", NAME, "empty"),
        ("<html>", NAME, "this is not a LOBSTER message file"),
        (LOBSTER, "day.csv", "--symbol, and its day with --date"),
        (day_file(ITCH), "day.itch", "--date"),
        (b"7z\xbc\xaf\x27\x1c", NAME, "7-Zip"),
        (b"\x1f\x8b\x08", NAME, "cut short"),
        ("ts_recv,ts_event,rtype\n1,2,3,4", NAME, "DBN encoding"),
    ],
    ids=range(7),
)
def test_a_file_that_cannot_be_started_on_says_why(saved, data, name, cause):
    with pytest.raises(HistoryError, match=cause):
        read(saved(data, name))


def test_other_tables_are_not_taken_for_messages(saved):
    assert "order book file" in read(saved("5859400,200,5853300,18\n"))[0].damage
    for first in ("NaN", "n/a", "\uff134200", "3.42E+04"):
        assert read(saved(f"{first},1,10,5,5853300,1\n{LOBSTER}"))[0].damage.startswith("line 1: the time")
    assert "in this order" in read(saved("time,type,id,price,size,side\n" + LOBSTER))[0].damage


def test_the_options_stand_in_for_the_name(saved):
    history, rows = read(saved(LOBSTER, "day.csv"), "IBM", day="2020-02-03")
    assert (history.day, lines(history, rows)[0]) == (date(2020, 2, 3), "add IBM #11 buy 18 @585.33")


@pytest.mark.parametrize(
    "name", ["01302019.NASDAQ_ITCH50.gz", "20190130.BX_ITCH_50.gz", "S013019-v50.txt.gz", "x_2019-01-30_34200000"]
)
def test_the_date_comes_from_a_name(name):
    assert date_in(name) == date(2019, 1, 30)


def test_an_itch_file_and_a_choice_of_its_stocks(saved):
    path = saved(gzip.compress(day_file(ITCH)), "01302019.NASDAQ_ITCH50")
    assert lines(*read(path)) == ITCH_ROWS
    history, rows = read(saved(b"".join(b"\0\0" + one for one in ITCH) + b"\0\0", "20190130"))
    assert (lines(history, rows), history.damage) == (ITCH_ROWS, "")
    history, rows = read(path, "MSFT")
    assert lines(history, rows) == ["add MSFT #2 sell 50 @20.00", "execute #2 5"]
    assert (history.sink.other_stocks, history.sink.other_messages) == (10, 1)


@pytest.mark.parametrize(
    ("tail", "cause"),
    [
        (day_file([ITCH[1]]), "out of order"),
        (day_file([ITCH[-1]])[:-3], "truncated"),
        (day_file([ITCH[-1][:-1]]), "no message of type 'D' with 18 bytes"),
        (b"\xff\xffA", "65535 bytes"),
    ],
    ids=range(4),
)
def test_damage_to_an_itch_file_is_given_by_its_offset(saved, tail, cause):
    history, rows = read(saved(day_file(ITCH) + tail))
    assert history.damage.startswith(f"offset {len(day_file(ITCH))}: ") and cause in history.damage
    assert lines(history, rows) == ITCH_ROWS


def test_a_download_that_was_cut_short_plays_as_far_as_it_goes(saved):
    whole = made_up.SAMPLE.read_bytes()
    history, rows = read(saved(whole[: len(whole) // 2], made_up.SAMPLE.name))
    assert "cut short" in history.damage and len(rows) > 2000 * 40
    assert read(made_up.SAMPLE)[1].startswith(rows)


def test_the_sample_is_what_its_generator_makes():
    assert gzip.decompress(made_up.SAMPLE.read_bytes()) == made_up.sample()


@pytest.mark.parametrize("is_text", [False, True])
def test_a_cut_anywhere_gives_the_same_rows(is_text):
    data, found = LOBSTER.encode() if is_text else day_file(ITCH), set()
    for cut in range(1, len(data)):
        sink = Sink([])
        reader = lobster.LobsterReader(sink, 0) if is_text else itch.ItchReader(sink)
        for block in (data[:cut], data[cut:], b""):
            reader.feed(block)
        found.add(sink.rows.take())
    assert len(found) == 1 and found.pop()


def packets(*spans, session=b"SESSION001"):
    return [ethernet(mold.pack(session, start + 1, ITCH[start:end])) for start, end in spans]


@pytest.mark.parametrize("write", [pcap, pcapng])
def test_a_capture_of_both_lines_plays_each_message_once_and_in_order(saved, write):
    frames = [ethernet(b"noise", port=53), *packets((0, 3), (0, 2), (6, 13), (2, 6), (3, 9))]
    history, rows = read(saved(write(frames)), day="2019-01-30")
    assert (history.format, lines(history, rows), history.damage) == ("ITCH capture", ITCH_ROWS, "")
    assert (history.sink.repeated, history.sink.missing) == (9, 0)


def test_a_capture_counts_its_gaps_and_names_a_damaged_frame(saved):
    history, rows = read(saved(pcap(packets((0, 3), (6, 13)))))
    assert (history.sink.missing, lines(history, rows)) == (3, ITCH_ROWS[:2] + ITCH_ROWS[5:])
    offset = len(pcap(packets((0, 3))))
    for frame, cause in ((ethernet(b"short"), "too few"), (*packets((3, 4), session=b"ANOTHER   "), "--port")):
        damage = read(saved(pcap([*packets((0, 3)), frame])))[0].damage
        assert damage.startswith(f"frame 2, at offset {offset}: ") and cause in damage


def pitch(kind, layout, *fields):
    body = struct.pack(f"<I{layout}", *fields)
    return bytes([2 + len(body), kind]) + body


PITCH = [
    pitch(0x20, "", 34_200),
    pitch(0x22, "QcH6sHB", 5, 1, b"B", 100, b"AAPL  ", 1000, 1),
    pitch(0x21, "QcI6sQB", 6, 2, b"S", 70_000, b"MSFT  ", 7_000_000, 1),
    pitch(0x2F, "QcI8sQB5s", 7, 3, b"S", 5, b"ABCDEFGH", 123, 1, b""),
    pitch(0x23, "QIQ", 8, 1, 10, 1),
    pitch(0x24, "QIIQQ", 9, 1, 20, 70, 2, 99_900),
    pitch(0x26, "QH", 10, 1, 5),
    pitch(0x25, "QI", 11, 2, 66_000),
    pitch(0x28, "QHHB", 12, 1, 60, 1000, 3),
    pitch(0x27, "QIQB", 13, 2, 50, 7_000_100, 1),
    pitch(0x2B, "QcH6sHQ", 14, 9, b"B", 3, b"AAPL  ", 1001, 3),
    pitch(0x2A, "QcI6sQQ", 15, 9, b"B", 4, b"AAPL  ", 100_050, 4),
    pitch(0x31, "8scc2s", 16, b"AAPL    ", b"H", b"1", b""),
    pitch(0x29, "Q", 17, 1),
    pitch(0x97, "", 18),
]


def test_a_pitch_capture(saved):
    path = saved(pcap([ethernet(wire.block(1, 1, PITCH))]))
    history, rows = read(path)
    assert lines(history, rows, timed=True)[0] == "09:30:00.000000005 add AAPL #1 buy 100 @10.00"
    assert lines(history, rows)[1:] == [
        "add MSFT #2 sell 70000 @700.00",
        "add ABCDEFGH #3 sell 5 @0.0123",
        "execute #1 10",
        "execute-leaving #1 >70 20 @9.99",
        "reduce #1 5",
        "reduce #2 66000",
        "amend #1 >1 60 @10.00",
        "replace #2 >2 50 @700.01",
        "hidden AAPL 3 @10.01",
        "hidden AAPL 4 @10.005",
        "status AAPL >1 1",
        "delete #1",
        "clear AAPL",
        "clear MSFT",
        "clear ABCDEFGH",
    ]
    assert [line.split()[0] for line in lines(*read(path, "MSFT"))] == ["add", "reduce", "replace", "clear"]


def mbo_file(*records, schema="mbo"):
    """Written by Databento's own library. A record is action, side, order, shares and cents."""
    dbn, start_ns = pytest.importorskip("databento_dbn"), 1_548_858_600 * 10**9
    interval = SimpleNamespace(start_date=date(2019, 1, 30), end_date=date(2019, 1, 31), symbol="7")
    mappings = [SimpleNamespace(raw_symbol="BRK B", intervals=[interval])]
    head = dbn.Metadata(
        "XNYS.PILLAR", start_ns, dbn.SType.RAW_SYMBOL, dbn.SType.INSTRUMENT_ID, dbn.Schema(schema), mappings=mappings
    )
    return bytes(head) + b"".join(
        bytes(dbn.MBOMsg(9, 7, at, order, cents * 10**7, shares, dbn.Action(action), dbn.Side(side), at + 50))
        for at, (action, side, order, shares, cents) in enumerate(records, start_ns)
    )


MBO = [
    ("R", "N", 0, 0, 0),
    ("A", "B", 1, 100, 1000),
    ("T", "A", 0, 30, 1000),
    ("F", "B", 1, 30, 1000),
    ("C", "B", 1, 30, 1000),
    ("C", "B", 1, 20, 1000),
    ("M", "B", 1, 50, 999),
    ("T", "N", 0, 8, 1001),
]


@pytest.mark.parametrize("pack", [bytes, zstd])
def test_a_databento_execution_is_one_trade(saved, pack):
    history, rows = read(saved(pack(mbo_file(*MBO)), "any"))
    assert (history.format, history.day, history.damage) == ("Databento MBO", date(2019, 1, 30), "")
    assert lines(history, rows) == [
        "clear BRK.B",
        "add BRK.B #1 buy 100 @10.00",
        "execute #1 30 @10.00",
        "reduce #1 20",
        "amend #1 >1 50 @9.99",
        "hidden BRK.B 8 @10.01",
    ]


def test_a_databento_file_that_is_cut_out_of_order_or_of_another_schema(saved):
    whole = mbo_file(*MBO)
    assert read(saved(whole[:-9]))[0].damage == f"record 8, at offset {len(whole) - 56}: the file is truncated"
    assert f"record 9, at offset {len(whole)}: it is out of order" in read(saved(whole + whole[-112:-56]))[0].damage
    assert "a replay needs mbo" in read(saved(mbo_file(schema="trades")))[0].damage


@pytest.mark.parametrize("kind", ["lobster", "itch", "mold", "pitch", "mbo"])
def test_random_damage_is_only_ever_reported(saved, kind):
    whole = {
        "lobster": LOBSTER.encode,
        "itch": lambda: day_file(ITCH),
        "mold": lambda: pcap(packets((0, 5), (5, 13))),
        "pitch": lambda: pcapng([ethernet(wire.block(1, 1, PITCH[1:]))]),
        "mbo": lambda: mbo_file(*MBO),
    }[kind]()
    rng, reported = random.Random(1), 0
    for _ in range(200):
        data = bytearray(whole)
        for _ in range(3):
            data[rng.randrange(len(data))] = rng.choice([0, 255, rng.randrange(256)])
        try:
            reported += bool(read(saved(bytes(data)))[0].damage)
        except HistoryError:
            reported += 1
    assert reported > 20


@needs_shared
@pytest.mark.parametrize("folder", ["itch", "pitch-equities"])
def test_real_captures_give_what_wireshark_decodes(folder):
    verbs = {"A": "add", "F": "add", "D": "delete", "X": "reduce", "E": "execute", "U": "replace", "P": "hidden"}
    verbs |= {"Q": "cross", "H": "status", "Y": "status", "C": "execute"}
    verbs |= {"0x21": "add", "0x22": "add", "0x29": "delete", "0x28": "replace amend", "0x23": "execute"}
    checked = 0
    for path in sorted((SHARED / "feeds" / "captures" / folder).glob("*.pcap")):
        history, rows = read(path)
        decoded = [one for one in json.loads(path.with_suffix(".expected.json").read_text()) if one["type"] in verbs]
        assert history.damage == "", path.name
        assert history.day.year == 2023
        for one, line in zip(decoded, lines(history, rows), strict=True):
            verb, *words = line.split()
            is_unprinted = one.get("printable") == "N"
            assert verb in ("reduce" if is_unprinted else verbs[one["type"]])
            wanted = [one.get("symbol"), one.get("quantity"), one.get("order_id") and f"#{one['order_id']}"]
            assert {str(word) for word in wanted if word} <= set(words), (path.name, line)
            prices = [Decimal(word[1:]) for word in words if word[0] == "@"]
            assert is_unprinted or prices == [price for price in [Decimal(one.get("price", 0))] if price]
            checked += 1
    assert checked >= 3
