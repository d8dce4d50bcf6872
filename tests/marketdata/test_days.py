"""Each consumer through two whole days on two lines. A dies during the first day, and B during the second."""

import pytest

from openbell.engine.vocabulary.commands import DropQuotes, SetPriceBands, SetRegulatoryHalt
from openbell.engine.vocabulary.prices import NO_PRICE
from openbell.marketdata.config import AwayVenue, Channel, DirectConfig, SipConfig
from tests.marketdata import packets as build
from tests.marketdata.packets import BLOCK_S, cqs, cqs_long, cqs_message, cqs_short, mold, opra, opra_control, pitch
from tests.marketdata.rig import consuming, free_address, metric

NOTHING = (None, 0, None, 0)
CALL = "XYZ270115C00100000"
HOUR_S = 3_600
MIDNIGHT_S = BLOCK_S - 3 * HOUR_S - 4 * 24 * HOUR_S  # at the start of a Monday
PATIENT = {"max_gap_ms": 60_000, "max_silence_ms": 0}


def at(hours, day=0):
    return {"time_s": MIDNIGHT_S + int((24 * day + hours) * HOUR_S)}


def bid(price, size=100):
    return (price, size, None, 0)


def two_sided(bid_cents, ask_cents):
    return (bid_cents * 100, 100, ask_cents * 100, 200)


async def play(away, lines, script, venue, symbol="AAPL"):
    """A step is the lines that carry a packet, in the order that they bring it, the packet, and the quote after it."""
    for number, (carriers, packet, expected) in enumerate(script):
        for line in carriers:
            await away.play(getattr(lines, line), packet)
        assert away.quote(venue, symbol) == expected, f"step {number}"
    [feed] = away.feeds.status()["feeds"].values()
    assert [feed["lost"], *(line["malformed"] for line in feed["lines"].values())] == [0, 0, 0]


def direct(protocol):
    config = DirectConfig(protocol=protocol, a=free_address(), b=free_address(), max_latency_ms=0, **PATIENT)
    return AwayVenue(name="AWAY", sip_id="T", direct=config)


def sip(name):
    return Channel(a=free_address(), b=free_address()), lambda lines: SipConfig(**{name: (lines,)}, **PATIENT)


async def test_pitch():
    venue, add, status = direct("pitch"), build.pitch_add, build.pitch_status
    script = [
        ("ab", pitch(0), NOTHING),
        ("ab", pitch(1, build.UNIT_CLEAR, status("S")), NOTHING),
        ("ab", pitch(3, status("A"), add(1, "B", 100, 500)), NOTHING),
        ("ab", pitch(5, status("T"), build.pitch_message(0xEE, "I", 0)), bid(500)),
        ("b", pitch(7, add(2, "B", 100, 600)), bid(600)),
        ("b", pitch(8, status("H")), NOTHING),
        ("b", pitch(9, build.END_OF_SESSION), NOTHING),
        ("a", pitch(2, add(1, "B", 100, 700)), NOTHING),  # A is back, and has lost the day's first packet
        ("b", pitch(10), NOTHING),  # and B is still in yesterday
        ("b", pitch(1, build.UNIT_CLEAR), bid(700)),  # yesterday's halt is not today's
        ("ab", pitch(3, add(2, "B", 100, 400)), bid(700)),
        ("a", pitch(4, build.pitch_delete(1)), bid(400)),
        ("a", pitch(5, build.END_OF_SESSION), NOTHING),
    ]
    async with consuming(venue) as away:
        await play(away, venue.direct, script, "AWAY")
        assert (away.source("AWAY"), away.of(SetRegulatoryHalt)) == (("direct", "healthy"), [])


async def test_a_short_pitch_day_whose_end_is_lost_with_the_next_days_start():
    venue, add = direct("pitch"), build.pitch_add
    script = [
        ("a", pitch(1, build.UNIT_CLEAR, add(1, "B", 100, 900), add(2, "B", 100, 800)), bid(900)),
        ("b", pitch(2, add(1, "B", 100, 900)), bid(900)),  # the same message, packed differently
        ("a", pitch(3, add(1, "B", 100, 500), add(2, "B", 100, 600)), bid(900)),
        ("b", pitch(1, build.UNIT_CLEAR, build.pitch_status("T")), bid(600)),
    ]
    async with consuming(venue) as away:
        await play(away, venue.direct, script, "AWAY")


async def test_itch():
    venue, add, event, action = direct("itch"), build.itch_add, build.itch_event, build.itch_action

    def day(number):
        return {"session": b"DAY000000%d" % number}

    script = [
        ("ab", mold(1, event("O"), action("T"), event("S"), **day(1)), NOTHING),
        ("ab", mold(4, add(1, "B", 100, 500), b"z unknown", event("Q"), **day(1)), bid(500)),
        ("b", mold(7, build.itch_operational("H", market="X"), **day(1)), bid(500)),
        ("b", mold(8, event("M"), **day(1)), bid(500)),
        ("b", mold(9, build.itch_operational("H"), **day(1)), NOTHING),
        ("b", mold(10, event("E"), event("C"), **day(1)), NOTHING),
        ("a", mold(1, event("O"), action("T"), event("S"), **day(2)), NOTHING),
        ("b", build.mold_end(12, **day(1)), NOTHING),
        ("ab", mold(4, add(1, "B", 100, 700), **day(2)), bid(700)),
        ("a", mold(5, action("H", "T1"), **day(2)), NOTHING),
        ("a", mold(6, action("Q", "T3"), action("T"), **day(2)), bid(700)),
        ("a", build.mold_end(8, **day(2)), NOTHING),
    ]
    async with consuming(venue) as away:
        await play(away, venue.direct, script, "AWAY")
    assert [command.active for command in away.of(SetRegulatoryHalt)] == [False, False, True, False]


@pytest.mark.parametrize("start_of_day", ["ab", "b", ""], ids=["on both lines", "lost on A", "lost on both"])
async def test_cqs(start_of_day):
    lines, config = sip("cqs")
    script = [
        ("ab", cqs(0, cqs_message("CT"), **at(0.5)), NOTHING),
        ("ab", cqs(0, cqs_message("CA"), **at(1.5)), NOTHING),
        ("a", cqs(1, cqs_short("P", 900, 905), cqs_short("K", 899, 906), **at(9)), two_sided(900, 905)),
        ("b", cqs(2, cqs_message("CT"), **at(9)), two_sided(900, 905)),
        ("b", cqs(3, cqs_long("S", 8_000_000, 10_000_000, " ", "0"), cqs_message("ZZ"), **at(10)), two_sided(900, 905)),
        ("b", cqs(9_000, cqs_message("CL"), **at(11)), two_sided(900, 905)),
        ("b", cqs(9_001, cqs_short("P", 901, 905), **at(11)), two_sided(901, 905)),
        ("b", cqs(9_002, cqs_message("CZ"), **at(20.1)), NOTHING),
        ("b", cqs(9_003, cqs_short("K", 100, 105), cqs_short("P", 100, 105), **at(21)), NOTHING),
        ("ab", cqs(0, cqs_message("CA"), **at(22)), NOTHING),  # a test of its own
        ("ab", cqs(1, cqs_short("P", 100, 105), cqs_long("N", 0, 0, " ", "P"), **at(22)), NOTHING),
        ("ab", cqs(3, cqs_short("P", 100, 105), **at(22)), NOTHING),
        (start_of_day, cqs(0, cqs_message("CA"), **at(1.5, day=1)), NOTHING),
        ("ab", cqs(1, cqs_short("P", 1000, 1005), **at(9, day=1)), two_sided(1000, 1005)),
        ("a", cqs(2, cqs_short("P", 1001, 1005), **at(10, day=1)), two_sided(1001, 1005)),
        ("a", cqs(3, cqs_message("CZ"), **at(20.1, day=1)), NOTHING),
    ]
    async with consuming(sip=config(lines)) as away:
        await play(away, lines, script, "ARCA")
    assert (away.of(DropQuotes), away.of(SetRegulatoryHalt)) == ([DropQuotes("AAPL", ["EDGX", "ARCA"])], [])
    assert away.of(SetPriceBands) == [SetPriceBands("AAPL", 80_000, 100_000), SetPriceBands("AAPL", NO_PRICE, NO_PRICE)]


async def test_uqdf():
    lines, config = sip("uqdf")
    control, first, second = build.uqdf_message, {"session": b"DAY0000001"}, {"session": b"DAY0000002"}

    def quote(cents):
        return build.uqdf_long("P", cents * 10_000, 11_000_000)

    script = [
        ("ab", mold(1, control("CI"), control("CO", "P"), **first), NOTHING),
        ("ab", mold(3, control("ZZ"), quote(900), **first), two_sided(900, 1100)),
        ("b", mold(5, control("CC", "K"), **first), two_sided(900, 1100)),
        ("b", mold(6, control("CC", "P"), **first), NOTHING),
        ("b", mold(7, quote(901), build.uqdf_action("H", "T1"), **first), two_sided(901, 1100)),
        ("b", mold(9, control("CJ"), quote(100), control("CZ"), **first), NOTHING),
        ("a", mold(1, control("CI"), build.uqdf_action("H", "T1"), **second), NOTHING),
        ("b", build.mold_end(12, **first), NOTHING),
        ("ab", mold(3, build.uqdf_action("T"), quote(1000), **second), two_sided(1000, 1100)),
        ("a", mold(5, quote(1001), **second), two_sided(1001, 1100)),
        ("a", build.mold_end(6, **second), NOTHING),
    ]
    async with consuming(sip=config(lines)) as away:
        await play(away, lines, script, "ARCA")
    assert [command.active for command in away.of(SetRegulatoryHalt)] == [True, True, False]


async def test_opra():
    lines, config = sip("opra")

    def quote(cents):
        return build.opra_long("C", b"I", 100, b"B", cents, 200)

    def shown(cents):
        return (cents * 100, 10, 20_000, 20)

    script = [
        ("ab", opra(0, opra_control("C"), **at(1.5)), NOTHING),
        ("ab", opra(1, quote(100), b"Cz  " + bytes(30), quote(5), **at(10)), shown(100)),
        ("b", opra(5_000, opra_control("K"), **at(11)), shown(100)),
        ("b", opra(5_001, quote(101), **at(12)), shown(101)),
        ("b", opra(5_002, opra_control("J"), **at(18.1)), NOTHING),
        ("b", opra(0, opra_control("C"), **at(19)), NOTHING),  # a test
        ("b", opra(1, quote(5), **at(19)), NOTHING),
        ("ba", opra(0, opra_control("C"), **at(1.5, day=1)), NOTHING),
        ("ab", opra(1, quote(102), **at(10, day=1)), shown(102)),
        ("ab", opra(5_000, opra_control("K"), **at(11, day=1)), shown(102)),
        ("a", opra(1, opra_control("K"), **at(12, day=1)), shown(102)),  # the backup site takes over
        ("b", opra(5_001, quote(5), **at(11, day=1)), shown(102)),
        ("a", opra(2, opra_control("K"), **at(12, day=1)), shown(102)),
        ("a", opra(3, opra_control("P"), **at(12, day=1)), shown(102)),
        ("a", opra(4, quote(103), **at(12, day=1)), shown(103)),
        ("a", opra(5, opra_control("J"), **at(18.1, day=1)), NOTHING),
    ]
    async with consuming(sip=config(lines)) as away:
        await play(away, lines, script, "CBOE", CALL)
        assert metric(away.feeds, "away_gaps_total") == 0


async def test_cqs_test_data_at_a_weekend_is_not_a_day():
    lines, config = sip("cqs")
    script = [
        ("ab", cqs(1, cqs_short("P", 900, 905), **at(10, day=4)), two_sided(900, 905)),
        ("ab", cqs(2, cqs_message("CZ"), **at(20.1, day=4)), NOTHING),
        ("ab", cqs(2, cqs_message("CT"), **at(23.5, day=4)), NOTHING),
        ("ab", cqs(0, cqs_message("CA"), **at(9, day=5)), NOTHING),
        ("ab", cqs(1, cqs_short("P", 100, 105), cqs_long("N", 0, 0, " ", "P"), **at(10, day=5)), NOTHING),
        ("ab", cqs(3, cqs_message("CZ"), **at(12, day=5)), NOTHING),
        ("ab", cqs(4, cqs_short("P", 100, 105), **at(10, day=6)), NOTHING),
        ("ab", cqs(0, cqs_message("CA"), **at(1.5, day=7)), NOTHING),
        ("ab", cqs(1, cqs_short("P", 1000, 1005), **at(9, day=7)), two_sided(1000, 1005)),
    ]
    async with consuming(sip=config(lines)) as away:
        await play(away, lines, script, "ARCA")
    assert away.of(SetRegulatoryHalt) == []
