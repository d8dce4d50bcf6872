import gzip
import json
import re
import struct
from decimal import Decimal
from pathlib import Path

import pytest
from typer.testing import CliRunner

from openbell.cli.feed import Protocol, app
from openbell.marketdata.decode.protocols import DECODERS
from openbell.marketdata.frame import Malformed
from tests.marketdata import packets as build

FEEDS = Path(__file__).resolve().parents[3] / "shared" / "feeds"
needs_reference = pytest.mark.skipif(not FEEDS.is_dir(), reason="the reference captures are not beside the repository")

FRAMES = [build.ethernet(build.pitch(n, build.pitch_delete(n)), vlan_tags=n - 1) for n in (1, 2, 3)]


@pytest.fixture
def decode(tmp_path):
    def run(content, protocol="pitch-equities", *options):
        (tmp_path / "capture").write_bytes(content)
        result = CliRunner().invoke(app, ["decode", "--protocol", protocol, *options, str(tmp_path / "capture")])
        return result.exit_code, [json.loads(line) for line in result.stdout.splitlines()], result.stderr

    return run


def test_the_command_offers_every_decoder():
    assert [protocol.value for protocol in Protocol] == list(DECODERS)


@pytest.mark.parametrize(
    "content",
    [
        build.pcap(FRAMES),
        build.pcap(FRAMES, order=">"),
        build.pcap(FRAMES, magic=0xA1B23C4D),
        build.pcap([bytes(2) + frame for frame in FRAMES], link=113),
        build.pcapng(FRAMES),
        gzip.compress(build.pcapng(FRAMES)),
    ],
    ids=["pcap", "big-endian", "nanoseconds", "linux cooked", "pcapng", "gzip"],
)
def test_every_form_of_capture_reads_the_same(decode, content):
    fields = {"unit": 1, "length": 14, "type": "0x29", "time_offset": 0}
    assert decode(content) == (0, [{"frame": n, "sequence": n, "order_id": n, **fields} for n in (1, 2, 3)], "")


@pytest.mark.parametrize("pack", [build.pcap, build.pcapng, lambda frames: gzip.compress(build.pcap(frames), 0)[:-8]])
def test_a_file_cut_anywhere_in_a_frame_gives_what_it_has_and_then_an_error(decode, pack):
    whole = pack(FRAMES)
    for cut in range(len(pack(FRAMES[:2])) + 1, len(whole), 1):
        code, records, errors = decode(whole[:cut])
        assert (code, len(records), "truncated after 2 whole frames" in errors) == (1, 2, True), cut


def test_an_itch_file(decode):
    content = build.mold(1, build.itch_add(7, "B", 100, 1_234_500), build.itch("D", "Q", 7))[20:]
    code, records, _ = decode(gzip.compress(content), "itch")
    assert (code, [(r["sequence"], r["type"], r.get("price")) for r in records]) == (
        0,
        [(1, "A", "123.45"), (2, "D", None)],
    )
    assert "truncated after 1 whole" in decode(content[:-19], "itch")[2]
    assert "try --protocol itch" in decode(content, "cqs")[2]


def test_other_traffic_and_other_files(decode):
    mixed = build.pcap([build.ethernet(b"tcp", protocol=6), build.ethernet(b"a name query", port=53), FRAMES[0]])
    code, records, errors = decode(mixed)
    assert (code, [r["frame"] for r in records], "frame 2: " in errors, "skipped 1" in errors) == (1, [3], True, True)
    assert decode(mixed, "pitch-equities", "--port", "30001") == (0, records, "")
    assert "is empty" in decode(b"")[2]
    assert "is not pcap" in decode(b"symbol,price\n")[2]


def test_appendages_and_legs():
    best = struct.pack(">cHH", b"K", 1001, 3) + struct.pack(">cHH", b"Z", 1002, 4)
    [quote] = DECODERS["cqs"](build.cqs(1, build.cqs_short("P", 1000, 1003, nbbo=b"T" + best)))
    assert (quote["best_bid"]["price"], quote["best_ask"]) == (
        "10.01",
        {"participant_id": "Z", "price": "10.02", "size": 4},
    )

    body = b"AAPL  22\0\2" + best + struct.pack(">ccHHccHH", b"K", b"B", 1001, 3, b"Z", b"A", 1002, 4)
    [quote] = DECODERS["uqdf"](build.mold(1, build.uqdf_message("QA", "K", body)))
    assert (quote["bolo"]["ask_price"], [level["size"] for level in quote["odd_lots"]]) == ("10.02", [3, 4])

    [quote] = DECODERS["opra"](
        build.opra(1, build.opra_short("C", indicator="C") + struct.pack(">cciI", b"X", b"C", 1100, 5))
    )
    assert (quote["strike_price"], quote["best_ask"]["price"], "best_bid" in quote) == ("100", "1.1", False)

    definition = build.pitch_message(0x9F, "I56xB6si6si", 0, 2, b"AAAAAA", 1, b"BBBBBB", -2)
    [record] = DECODERS["pitch-complex"](build.pitch(1, definition))
    assert record["legs"] == [{"symbol": "AAAAAA", "ratio": 1}, {"symbol": "BBBBBB", "ratio": -2}]


# The sizes are those that the publishers' specifications give, or that their last offsets come to.
SIZES = {
    "itch": "S12 R39 H25 Y20 L26 V35 W12 K28 J35 h21 A36 F40 E31 C36 X23 D19 U35 P44 Q40 B19 I50 N20 O48",
    "uqdf": "QE48 QF79 QM77 QC52 QD83 QA39 QB53 AA31 AH59 AK50 AB90 AV41 AP65 AC53 AD30 AE69 AR77 "
    "TM67 TN81 TO146 TP176 TQ88 AU76 VV39",
}


@pytest.mark.parametrize("protocol", SIZES)
def test_every_nasdaq_message_is_read_to_its_last_byte(protocol):
    for kind, size in re.findall(r"(\D+)(\d+) ?", SIZES[protocol]):
        message = (kind if protocol == "itch" else f"1{kind}").encode().ljust(int(size), b"\0")
        assert len(list(DECODERS[protocol](build.mold(1, message)))) == 1
        with pytest.raises(Malformed, match="1 bytes short"):
            list(DECODERS[protocol](build.mold(1, message[:-1])))


def test_utps_text_attachments_and_fractions_of_a_share():
    def decoded(kind, body):
        return next(DECODERS["uqdf"](build.mold(1, build.uqdf_message(kind, body=body))))

    assert decoded("AA", b"\0\5hello")["text"] == "hello"
    recap = b"AAPL       " + struct.pack(">cQQcQQcHcQQQQ", b"K", 1, 2, b"Z", 3, 4, b" ", 1, b"P", 0, 0, 10_010_000, 40)
    [center] = decoded("AR", recap)["market_centers"]
    assert (center["participant_id"], center["ask_price"], center["ask_size"]) == ("P", "10.01", 40)
    trade = decoded("TM", bytes(8) + struct.pack(">5sQHQ7s", b"AAPL ", 7, 1001, 1_500_000, b"@  IX00"))
    assert (trade["price"], trade["quantity"], trade["sale_condition"]) == ("10.01", "1.5", "@  I")


def test_opras_trades_summaries_mappings_and_index_values():
    def message(kind, layout, *fields):
        return f"C{kind} ".encode() + bytes(8) + struct.pack(">" + layout, *fields)

    series = (b"XYZ  ", b"A", 15, 27, b"A", 1005)
    trade, interest, summary, mapping, value, index_quote = DECODERS["opra"](
        build.opra(
            1,
            message("aI", "5sxcBBciIci8x", *series, 3, b"B", 105),
            message("d ", "5sxcBBciI", *series, 77),
            message("f ", "5sxcBBciIIc5icq2i", *series, 3, 77, b"B", 1, 2, 3, 4, -5, b"H", 10**10, 6, 7),
            message("RA", "5scBBciH128x", *series, 96),
            message("Y ", "5sxci4x", b"SPX  ", b"B", 600_001),
            message("YI", "5sxcii", b"SPX  ", b"B", 600_000, 600_002),
        )
    )
    assert {record["strike_price"] for record in (trade, interest, summary, mapping)} == {"100.5"}
    assert (trade["quantity"], trade["price"], interest["open_interest"]) == (3, "1.05", 77)
    assert (summary["net_change"], summary["underlying_price"], summary["ask_price"]) == ("-0.05", "100", "0.07")
    assert (mapping["line_number"], value["index_value"], index_quote["ask_index_value"]) == (96, "6000.01", "6000.02")


def test_what_an_unknown_opra_category_hides_is_reported(decode):
    block = build.opra(1, build.opra_short("C"), b"Cz  " + bytes(20), build.opra_short("M"))
    code, records, errors = decode(build.pcap([build.ethernet(block)]), "opra")
    assert (code, [record["category"] for record in records]) == (1, ["q", "z"])
    assert "1 OPRA messages follow one whose category gives no length" in errors


def test_a_pitch_login_is_decoded_without_its_password():
    login = build.pitch_message(0x01, "20s", b"0001OPEN  secret    ")
    [record] = DECODERS["pitch-equities"](build.pitch(0, login))
    assert (record["username"], "secret" in str(record)) == ("OPEN", False)


def test_only_complex_prices_are_signed():
    packet = build.pitch(1, build.pitch_message(0x28, "IQHhB", 0, 1, 1, -5, 1))
    assert [next(DECODERS[name](packet))["price"] for name in ("pitch-complex", "pitch-options")] == ["-0.05", "655.31"]


@needs_reference
@pytest.mark.parametrize("protocol", DECODERS)
def test_real_captures_decode_to_their_expected_values(decode, protocol):
    captures = sorted((FEEDS / "captures" / protocol).glob("*.pcap"))
    assert captures
    for capture in captures:
        expected = json.loads(capture.with_suffix(".expected.json").read_text())
        assert decode(capture.read_bytes(), protocol) == (0, expected, ""), capture.name


def published_layouts(sheet):
    """Each message in a sheet's tables, as its type, its heading and its fields as (name, offset, type)."""
    for table in re.findall(r"^\| Field \|.*\n(?:\|.*\n)+", (FEEDS / sheet).read_text(), re.MULTILINE):
        headings, _, *rows = ([cell.strip() for cell in line.split("|")[1:]] for line in table.splitlines())
        for column, heading in enumerate(headings):
            if kind := re.match(r"`(0x\w\w|\w\w?)` ", heading):
                cells = [(row[0], *row[column].split()) for row in rows if row[column] and row[0] != "reserved"]
                yield kind[1], heading, [(name, int(offset), form) for name, offset, form in cells]


def sample(protocol, form, seed):
    """A field's bytes, and the value that they should decode to."""
    order = "little" if protocol.startswith("pitch") else "big"
    if form[0] in "ca":
        text = (chr(ord("a") + seed % 26) * int(form[1:] or 1))[:-1] + "z"
        return text.encode(), text
    if form == "ts":
        return struct.pack(">II", 1, seed), 10**9 + seed
    size = int(form[1:]) // 8
    value = 256 ** (size - 1) + seed
    places = {"p16": 2, "s16": 1, "d32": 2, "p64": 6, "p32": 6}
    places |= {"p64": 4} if order == "little" else {"p32": 4, "p64": 8} if protocol == "itch" else {}
    number = f"{Decimal(value).scaleb(-places[form]).normalize():f}" if form in places else value
    return value.to_bytes(size, order), number


@needs_reference
@pytest.mark.parametrize("protocol", DECODERS)
def test_every_published_layout_decodes(protocol):
    family, checked = protocol.partition("-")[0], 0
    for kind, heading, fields in published_layouts(f"{family}.md"):
        if family == "pitch" and not in_dialect(protocol, int(kind, 16), heading):
            continue
        message, expected = bytearray({"q": 29, "k": 43}.get(kind, 220)), {}
        for name, offset, form in fields:
            raw, value = sample(protocol, form, offset)
            raw, value = (
                (b"B", "B") if name.endswith("denominator") else (b"\0", 0) if name == "leg_count" else (raw, value)
            )
            message[offset : offset + len(raw)] = raw
            if name not in NOT_IN_DIALECT.get(protocol, ()):
                expected[name] = value
        [record] = DECODERS[protocol](wrap(family, kind, bytes(message)))
        assert {name: record.get(name) for name in expected} == expected, heading
        checked += 1
    assert checked >= (2 if family == "opra" else 7)


NOT_IN_DIALECT = {"pitch-equities": ("trade_condition", "client_id"), "pitch-complex": ("flags",)}


def in_dialect(protocol, kind, heading):
    if kind < 0x20 or 0x80 <= kind <= 0x86:
        return False  # recovery, which is not on the feed
    if kind in (0x9A, 0x9F):
        return protocol == "pitch-complex"
    if protocol == "pitch-equities":
        return "options" not in heading.lower() and kind not in (0x2E, 0x9E, 0x9D, 0xAD, 0xAE, 0xAF)
    return "equities" not in heading


def wrap(family, kind, message):
    if family == "pitch":
        return build.pitch(1, bytes([len(message), int(kind, 16)]) + message[2:])
    if family == "cqs":
        return build.cqs(1, build.cqs_message(kind, body=message[26:]))
    if family == "opra":
        return build.opra(1, f"C{kind} A".encode() + message[4:])
    return build.mold(
        1, kind.encode() + message[1:] if family == "itch" else build.uqdf_message(kind, body=message[29:])
    )
