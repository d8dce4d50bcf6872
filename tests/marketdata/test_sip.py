import struct

import pytest

from openbell.engine.vocabulary.commands import AwayQuote, SetPriceBands, SetRegulatoryHalt, SetShortSaleRestriction
from openbell.engine.vocabulary.prices import NO_PRICE
from openbell.marketdata.config import AwayVenue, Channel, SipConfig
from tests.marketdata import packets as build
from tests.marketdata.packets import (
    cqs,
    cqs_long,
    cqs_message,
    cqs_short,
    opra_long,
    opra_short,
    uqdf_long,
    uqdf_message,
)
from tests.marketdata.rig import consuming, free_address, metric, until

BID, ASK = 10_000_000, 10_010_000
BOTH, NEITHER = (100_000, 100, 100_100, 200), (None, 0, None, 0)
BID_ONLY, ASK_ONLY = (100_000, 100, None, 0), (None, 0, 100_100, 200)
CALL, PUT = "XYZ270115C00100000", "XYZ270115P00100000"
PACK = {"cqs": cqs, "uqdf": build.mold, "opra": build.opra}


async def after(protocol, *messages, venues=(), **settings):
    line = free_address()
    async with consuming(*venues, sip=SipConfig(**{protocol: (Channel(a=line),)}, **settings)) as away:
        await away.play(line, *(PACK[protocol](n, message) for n, message in enumerate(messages, 1)))
    assert metric(away.feeds, "away_malformed_total") == 0
    return away


def states(away, kind):
    return [command for command in away.commands if isinstance(command, kind)]


@pytest.mark.parametrize(
    ("protocol", "conditions"),
    [
        ("cqs", {"RO": BOTH, "AF": BID_ONLY, "BE": ASK_ONLY, "HWUNCL4": NEITHER}),
        ("uqdf", {"ROY": BOTH, "A": BID_ONLY, "B": ASK_ONLY, "HNULZFIX4": NEITHER}),
    ],
)
async def test_only_automated_sides_are_protected(protocol, conditions):
    quote = cqs_long if protocol == "cqs" else uqdf_long
    for letters, expected in conditions.items():
        for letter in letters:
            away = await after(protocol, quote("P", 9_000_000, 11_000_000), quote("P", BID, ASK, letter))
            assert away.quote("ARCA") == expected, letter
    assert (await after(protocol, quote("P", BID, ASK, luld="A"))).quote("ARCA") == ASK_ONLY
    assert (await after(protocol, quote("P", BID + 99, ASK - 99))).quote("ARCA") == BOTH


async def test_venues_go_by_their_configured_or_usual_names_and_our_own_quotes_are_ignored():
    quotes = [cqs_short(letter, 1000, 1001) for letter in "YZPTRL"] + [cqs_short("K", 1000, 1001, "IBM")]
    away = await after("cqs", *quotes, venues=[AwayVenue(name="BZX", sip_id="Y")], own_id="L", shares_per_size=100)
    assert [command.venue for command in away.commands] == ["BZX", "SIP-Z", "ARCA", "NASDAQ", "SIP-R"]
    assert away.quote("BZX") == (100_000, 10_000, 100_100, 20_000)
    assert away.feeds.knows("ARCA") and not away.feeds.knows("MINE")


async def test_cqs_halts_bands_and_the_short_sale_restriction():
    away = await after(
        "cqs",
        cqs_long("P", BID, ASK, restriction="A"),
        cqs_long("S", 9_000_000, 11_000_000, " ", "0", restriction="E"),
        cqs_long("S", 9_000_000, 11_000_000, " ", "9", restriction="E"),
        cqs_long("K", 0, 0, " ", "X", restriction="E"),
        cqs_long("N", 0, 0, " ", "M", restriction="E"),
        cqs_long("K", 0, 0, " ", "T", restriction="E"),
        cqs_long("S", 0, 0, " ", "0", restriction="D"),
        cqs_long("N", 0, 0, " ", "T"),
    )
    assert away.commands == [
        SetShortSaleRestriction("AAPL", True),
        AwayQuote("ARCA", "AAPL", *BOTH),
        SetPriceBands("AAPL", 90_000, 110_000),
        SetRegulatoryHalt("AAPL", True),
        SetShortSaleRestriction("AAPL", False),
        SetPriceBands("AAPL", NO_PRICE, NO_PRICE),
        SetRegulatoryHalt("AAPL", False),
    ]


async def test_finras_best_counts_and_not_one_firms_quote():
    body = cqs_long("D", 1, 2)[26:71] + struct.pack(">cQI4xcQI4x8x", b"R", BID, 100, b"R", ASK, 200) + b" N0 A A"
    special = cqs_message("QS", "D", body)
    assert (await after("cqs", special, cqs_long("D", 5, 6, finra="A"))).quote("ADF") == BOTH
    assert (await after("cqs", special, cqs_long("D", BID, ASK, finra="B"))).quote("ADF") == NEITHER
    assert (await after("cqs", special, cqs_message("CC", "D"))).quote("ADF") == NEITHER


async def test_uqdf_administrative_messages():
    def admin(kind, tail):
        return uqdf_message(kind, body=b"AAPL       " + tail)

    short = uqdf_message("QC", "Q", struct.pack(">5sHHHH", b"AAPL ", 1000, 100, 1001, 200) + b"R   0 00\0\0")
    away = await after(
        "uqdf",
        *(admin("AH", action + bytes(18)) for action in (b"H", b"Q", b"T")),
        admin("AV", b"1"),
        admin("AP", b"B" + struct.pack(">QQQ", 0, 9_000_000, 11_000_000)),
        short,
        admin("AK", b"H" + bytes(8) + b"Q"),
        uqdf_long("P", BID, ASK),
        uqdf_message("CP", "P"),
    )
    assert away.commands == [
        SetRegulatoryHalt("AAPL", True),
        SetRegulatoryHalt("AAPL", False),
        SetShortSaleRestriction("AAPL", True),
        SetPriceBands("AAPL", 90_000, 110_000),
        *(AwayQuote(name, "AAPL", *q) for name in ("NASDAQ", "ARCA") for q in (BOTH, (NO_PRICE, 0, NO_PRICE, 0))),
    ]


async def test_opra_names_a_series_the_same_under_every_denominator():
    away = await after(
        "opra",
        opra_short("C", indicator="O") + bytes(20),
        opra_short("M", "X", month=b"M"),
        opra_long("B", b"I", 100, b"B", 105, 110),
        opra_long("X", b"D", 1_000_000, b"F", 0, 1_099_999),
        opra_short("Z", "T"),
    )
    assert away.commands == [
        AwayQuote("CBOE", CALL, 10_500, 10, 11_000, 20),
        AwayQuote("MIAX", PUT, 10_500, 10, NO_PRICE, 0),
        AwayQuote("BOX", CALL, 10_500, 10, 11_000, 20),
        AwayQuote("PHLX", CALL, NO_PRICE, 0, 11_000, 20),
    ]


async def test_a_halt_that_waits_behind_a_gap_is_not_lost_to_a_reset():
    lines = Channel(a=free_address(), b=free_address())
    async with consuming(sip=SipConfig(cqs=(lines,), max_gap_ms=60_000)) as away:
        await away.play(lines.a, cqs(1, cqs_message("CO")), cqs(3, cqs_long("N", 0, 0, " ", "P")))
        await away.play(lines.a, cqs(500, cqs_message("CL")))
    assert states(away, SetRegulatoryHalt) == [SetRegulatoryHalt("AAPL", True)]
    assert metric(away.feeds, "away_lost_total") == 1


async def test_sequence_rules_bad_checksums_and_silence():
    line = free_address()

    def quote(sequence, cents, **header):
        return cqs(sequence, cqs_short("P", cents, 2000), **header)

    async with consuming(sip=SipConfig(cqs=(Channel(a=line),), max_silence_ms=500)) as away:
        await away.play(
            line,
            cqs(0, cqs_message("CA")),
            quote(1, 1),
            cqs(1, cqs_message("CT")),
            quote(1, 91),
            quote(2, 92, retransmission=b"V"),
            quote(2, 93).replace(b"AAPL", b"AAPM"),
            quote(4, 4),
            cqs(500, cqs_message("CL")),
            quote(501, 5),
            cqs(1, cqs_message("CL")),
            quote(2, 6),
        )
        await until(lambda: away.quote("ARCA") == NEITHER)
    assert [command.bid for command in states(away, AwayQuote)] == [100, 400, 500, 600, NO_PRICE]
    counts = [metric(away.feeds, f"away_{name}_total") for name in ("malformed", "gaps", "lost", "sip_silences")]
    assert counts == [1, 1, 2, 1]
