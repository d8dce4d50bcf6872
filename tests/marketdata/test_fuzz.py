"""Whatever the bytes, a decoder or a consumer's reader either reads them or raises Malformed."""

import io
import json
import struct
from contextlib import suppress
from functools import partial

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from openbell.engine.vocabulary.commands import AwayQuote
from openbell.engine.vocabulary.prices import MAX_PRICE
from openbell.engine.vocabulary.terms import MAX_QUANTITY
from openbell.marketdata import itch
from openbell.marketdata.capture import Capture, CaptureError
from openbell.marketdata.decode.protocols import DECODERS
from openbell.marketdata.frame import Malformed
from openbell.marketdata.notices import Regulation
from openbell.marketdata.pitch import wire
from openbell.marketdata.pitch.reader import PitchBook
from openbell.marketdata.quotes import VenueQuotes
from openbell.marketdata.sip import cqs, opra, uqdf
from openbell.marketdata.sip.sink import Sink
from openbell.marketdata.symbols import Symbols
from tests.marketdata import packets as build

quick = settings(max_examples=120, derandomize=True, deadline=None, database=None)


def damaged(data, edits, cut):
    data = bytearray(data)
    for at, value in edits:
        data[at % len(data)] = value
    return bytes(data[: len(data) - cut])


def damage(samples, cuts=(0, 0, 0, 1, 9)):
    edits = st.lists(st.tuples(st.integers(0, 999), st.integers(0, 255) | st.sampled_from(b"\0\xff BS235")), max_size=5)
    return st.builds(damaged, samples, edits, st.sampled_from(cuts))


def packets(pack, kinds, make, valid):
    """Sound framing around noise and around damaged messages, the same damaged again, and plain noise."""
    noise = st.builds(make, st.sampled_from(kinds), st.binary(max_size=12) | st.binary(min_size=110, max_size=200))
    messages = st.lists(noise | damage(st.sampled_from(valid), cuts=[0]), max_size=4)
    framed = messages.map(lambda chosen: pack(1, *chosen))
    return framed | damage(framed) | st.binary(max_size=60)


def opra_noise(kind, body):
    size = {"q": 29, "k": 43, "a": 43, "H": 12, "C": 14, "f": 72, "Y": 27, "z": 20}[kind]
    return (b"C" + kind.encode() + body).ljust(size, b"A")[:size]


PITCH = packets(
    build.pitch,
    [*range(0x20, 0x32), *range(0x95, 0xA0), 0xAD, 0xD1],
    lambda kind, body: bytes([len(body) + 2, kind]) + body,
    [build.pitch_add(1, "B", 100, 500), build.pitch_delete(1), build.pitch_message(0x27, "IQIQB", 0, 1, 5, 500, 2)],
)
PACKETS = {
    "itch": packets(
        build.mold,
        "AFUDXECPQBSHYhWRIJLNVKO",
        lambda kind, body: kind.encode() + body,
        [build.itch_add(1, "S", 100, 500), build.itch("U", "QQII", 1, 2, 5, 500), build.itch("X", "QI", 1, 900)],
    ),
    "cqs": packets(
        build.cqs,
        ["QQ", "QL", "QS", "AS", "QA", "MK", "CT", "CL", "CZ", "CA"],
        lambda kind, body: build.cqs_message(kind, "P", body),
        [build.cqs_long("P", 5000, 6000), build.cqs_long("S", 5000, 6000, " ", "0"), build.cqs_short("P", 1, 2)],
    ),
    "uqdf": packets(
        build.mold,
        ["QE", "QF", "QC", "QD", "QA", "QB", "AH", "AK", "AV", "AP", "AB", "CP", "CI", "CJ", "AA", "AR", "TP", "VV"],
        lambda kind, body: build.uqdf_message(kind, "P", body),
        [build.uqdf_long("P", 5000, 6000)],
    ),
    "opra": packets(
        build.opra, "qkaHCfYz", opra_noise, [build.opra_short("C"), build.opra_long("C", b"A", 9, b"I", 1, 2)]
    ),
}


@pytest.mark.parametrize("protocol", DECODERS)
@quick
@given(data=st.data())
def test_decoders(protocol, data):
    packet = data.draw(PACKETS.get(protocol, PITCH))
    with suppress(Malformed):
        for record in DECODERS[protocol](packet):
            assert "type" in json.loads(json.dumps(record))


def reader(protocol, submit):
    symbols = Symbols(bool)
    quotes = VenueQuotes("AWAY", symbols, submit, "across-prices")
    if protocol in ("pitch", "itch"):
        book = PitchBook() if protocol == "pitch" else itch.ItchBook(100)
        quotes.use([book])
        return wire.frame if protocol == "pitch" else itch.frame, book.apply, quotes.flush
    module = {"cqs": cqs, "uqdf": uqdf, "opra": opra}[protocol]
    sink = Sink("test", dict.fromkeys(range(256), quotes), Regulation(symbols, submit, lambda: None), 100, 1)
    return module.frame, partial(module.apply, sink), sink.flush


@pytest.mark.parametrize("protocol", ["pitch", *PACKETS])
@quick
@given(data=st.data())
def test_a_packet_that_passes_its_check_applies_and_gives_sane_quotes(protocol, data):
    commands, packet = [], data.draw(PACKETS.get(protocol, PITCH))
    frame, apply, flush = reader(protocol, commands.append)
    try:
        frame(packet)
    except Malformed:
        return
    apply(packet, 0)
    flush()
    for quote in (command for command in commands if isinstance(command, AwayQuote)):
        for price, size in ((quote.bid, quote.bid_size), (quote.ask, quote.ask_size)):
            assert size == 0 or (0 < size <= MAX_QUANTITY and 0 < price <= MAX_PRICE)


FRAMES = [build.ethernet(b"payload", vlan_tags=1)] * 2


@settings(quick, max_examples=400)
@given(damage(st.sampled_from([build.pcap(FRAMES), build.pcapng(FRAMES), struct.pack(">H12s", 12, b"S") * 2])))
def test_capture_files(content):
    with suppress(CaptureError):
        assert all(datagram.frame > 0 for datagram in Capture(io.BufferedReader(io.BytesIO(content))))
