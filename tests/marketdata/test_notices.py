"""What feeds say of a stock across all markets, and who may say it."""

import struct

import pytest

from openbell.engine.vocabulary.commands import (
    AwayQuote,
    SetPriceBands,
    SetRegulatoryHalt,
    SetRoundLot,
    SetShortSaleRestriction,
)
from openbell.marketdata.capture import Capture
from openbell.marketdata.config import AwayVenue, Channel, DirectConfig, SipConfig
from openbell.marketdata.symbols import Stock
from tests.marketdata import packets as build
from tests.marketdata.packets import cqs, cqs_long, cqs_reference, cqs_short, itch_action, itch_add, mold, pitch
from tests.marketdata.rig import consuming, free_address, until
from tests.marketdata.test_decode import FEEDS, needs_reference
from tests.marketdata.test_sip import after

NOTHING = (None, 0, None, 0)


def status(participant, code):
    return cqs_long(participant, 0, 0, " ", code)


def halts(away):
    return [command.active for command in away.of(SetRegulatoryHalt)]


def venue(protocol="itch", **settings):
    config = DirectConfig(protocol=protocol, a=free_address(), max_latency_ms=0, max_silence_ms=0, **settings)
    return AwayVenue(name="AWAY", sip_id="T", direct=config)


@pytest.fixture
def sip():
    return SipConfig(cqs=(Channel(a=free_address()),), uqdf=(Channel(a=free_address()),))


async def test_only_the_listing_market_halts_or_resumes_the_others():
    away = await after("cqs", cqs_short("K", 900, 905), status("K", "P"), status("K", "T"))
    assert (halts(away), away.quote("EDGX")) == ([], NOTHING)
    assert halts(await after("cqs", status("N", "P"), status("K", "T"), cqs_short("K", 900, 905))) == [True]
    assert halts(await after("cqs", status("N", "X"), status("N", "I"))) == []
    assert halts(await after("uqdf", build.uqdf_action("H", "T1", participant="K"))) == []


async def test_a_halt_for_a_new_reason_is_a_new_halt():
    assert halts(await after("cqs", status("N", "M"), status("N", "M"), status("N", "P"))) == [True, True]
    actions = [("P", "LUDP"), ("P", "LUDP"), ("H", "T1"), ("Q", "T3")]
    assert halts(await after("uqdf", *(build.uqdf_action(*action) for action in actions))) == [True, True]
    config = venue()
    async with consuming(config) as away:
        await away.play(config.direct.a, *(mold(n, itch_action(*action)) for n, action in enumerate(actions, 1)))
    assert halts(away) == [True, True]


async def test_a_uqdf_halt_whose_end_was_lost_does_not_last_for_ever():
    halt, quote = build.uqdf_action("H", "T1"), build.uqdf_long("Q", 9_000_000, 11_000_000)
    night = build.uqdf_message("CJ"), build.uqdf_message("CI")
    others = build.uqdf_long("P", 9_000_000, 11_000_000), build.uqdf_long("Q", 9_000_000, 11_000_000, "N")
    assert halts(await after("uqdf", halt, quote, *night, *others)) == [True]
    assert halts(await after("uqdf", halt, *night, build.uqdf_action("Q", "T3"), quote)) == [True, True]
    assert halts(await after("uqdf", halt, *night, quote, quote)) == [True, False]


async def test_a_halt_comes_before_the_quote_that_it_takes_away_and_a_resumption_after_the_new_one():
    def story(away):
        told = away.of((AwayQuote, SetRegulatoryHalt))[-4:]
        return [command.active if isinstance(command, SetRegulatoryHalt) else command.bid_size for command in told]

    assert story(await after("cqs", cqs_long("N", 1000, 2000), status("N", "M"), cqs_long("N", 1000, 2000))) == [
        True,
        0,
        100,
        False,
    ]
    config, messages = venue(), [itch_add(1, "B", 100, 500), itch_action("P", "LUDP"), itch_action("T")]
    async with consuming(config) as away:
        await away.play(config.direct.a, *(mold(n, message) for n, message in enumerate(messages, 1)))
    assert story(away) == [True, 0, 100, False]


async def test_itch_halts_every_market_unless_the_halt_is_nasdaqs_own():
    config = venue()
    async with consuming(config) as away:
        await away.play(config.direct.a, mold(1, itch_add(1, "B", 100, 500), itch_action("H", "O1")))
        assert (halts(away), away.quote("AWAY")) == ([], NOTHING)
        await away.play(config.direct.a, mold(3, build.itch_reg_sho("1")), mold(4, build.itch_reg_sho("0")))
    assert [command.active for command in away.of(SetShortSaleRestriction)] == [True, False]


async def test_a_stock_that_itchs_morning_spin_leaves_out_is_halted_there():
    config, event = venue(), build.itch_event
    async with consuming(config) as away:
        await away.play(config.direct.a, mold(1, event("O"), itch_action("T", symbol="OTHER"), event("S")))
        await away.play(config.direct.a, mold(4, itch_add(1, "B", 100, 500)))
        assert away.commands == []
        await away.play(config.direct.a, mold(5, itch_action("T")))
        assert away.quote("AWAY") == (500, 100, None, 0)


async def test_a_direct_feed_and_a_sip_that_lag_each_other_do_not_reopen_a_halted_stock(sip):
    config, tape = venue(), sip.cqs[0].a
    async with consuming(config, sip=sip) as away:
        await away.play(config.direct.a, mold(1, itch_action("H", "T1")))
        await away.play(tape, cqs(1, cqs_short("N", 900, 905)), cqs(2, status("N", "P")))
        await away.play(config.direct.a, mold(2, itch_action("T")))
        assert halts(away) == [True, True]
        await away.play(tape, cqs(3, status("N", "T")))
        await away.play(config.direct.a, mold(3, itch_action("H", "T1")))
        await away.play(tape, cqs(4, status("N", "T")))  # ITCH need not live to end its halt
    assert halts(away) == [True, True, False, True, False]


async def test_the_same_bands_are_news_once_the_venues_own_day_has_ended(sip):
    bands = cqs_long("S", 9_000_000, 11_000_000, " ", "9", restriction="E")
    async with consuming(sip=sip) as away:
        await away.play(sip.cqs[0].a, cqs(1, bands), cqs(2, bands))
        away.feeds.end_day()
        await away.play(sip.cqs[0].a, cqs(3, bands))
    assert away.commands == [SetShortSaleRestriction("AAPL", True), SetPriceBands("AAPL", 90_000, 110_000)] * 2


async def test_a_state_that_may_have_ended_in_a_gap_does_not_leave_a_quote_unprotected():
    config = venue("pitch")
    async with consuming(config) as away:
        await away.play(config.direct.a, pitch(1, build.pitch_status("H")), pitch(3, build.pitch_add(1, "B", 100, 500)))
        await until(lambda: away.quote("AWAY") == (500, 100, None, 0))


@pytest.mark.parametrize("odd_lots", ["ignore", "one-price"])
@pytest.mark.parametrize("name", ["cqs", "uqdf"])
async def test_a_sips_round_lot_applies_to_orders_that_a_direct_feed_already_shows(sip, name, odd_lots):
    directory = build.uqdf_message("AB", "Q", b"AAPL".ljust(58) + struct.pack(">Hc", 40, b"N"))
    config = venue("pitch", odd_lots=odd_lots)
    async with consuming(config, sip=sip, stocks=[Stock("AAPL", round_lot=100)]) as away:
        await away.play(config.direct.a, pitch(1, build.pitch_add(1, "S", 90, 500)))
        await away.play(
            getattr(sip, name)[0].a, cqs(1, cqs_reference("AAPL", 40)) if name == "cqs" else mold(1, directory)
        )
        await until(lambda: away.quote("AWAY") == (None, 0, 500, 80))
    assert away.of(SetRoundLot) == [SetRoundLot("AAPL", 40)]


async def test_a_listed_round_lot_and_a_spelling_hold_on_every_feed():
    sip, config = SipConfig(cqs=(Channel(a=free_address()),), shares_per_size=100), venue()
    async with consuming(config, sip=sip, stocks=[Stock("BAC.PRL", ("BAC-L",), 10)]) as away:
        await away.play(sip.cqs[0].a, cqs(1, cqs_short("T", 900, 905, "BACpL")))
        assert away.quote("AWAY", "BAC.PRL") == (90_000, 1_000, 90_500, 2_000)
        await away.play(config.direct.a, mold(1, itch_add(1, "B", 15, 90_100, "BAC-L")))
    assert [quote.bid_size for quote in away.of(AwayQuote)] == [1_000, 10]


async def test_an_order_counts_only_while_pitch_says_that_it_is_in_the_sip_quote():
    config = venue("pitch")
    steps = [
        (build.pitch_add(1, "B", 100, 500), 100),
        (build.pitch_modify(1, 200, 5, flags=2), 0),
        (build.pitch_add(2, "B", 100, 500), 100),
        (build.pitch_delete(2), 0),
        (build.pitch_modify(1, 300, 5, flags=3), 300),
        (build.pitch_modify(1, 300, 6, flags=0), 0),
        (build.pitch_delete(1), 0),
    ]
    async with consuming(config) as away:
        for sequence, (message, size) in enumerate(steps, 1):
            await away.play(config.direct.a, pitch(sequence, message))
            assert away.quote("AWAY")[1] == size, sequence


async def test_a_quote_of_zeros_needs_no_denominator_and_a_bond_is_not_a_stock():
    quotes = [build.opra_short("C"), build.opra_long("C", b"I", 100, b" ", 0, 0)]
    assert [quote.bid_size for quote in (await after("opra", *quotes)).commands] == [10, 0]
    assert (await after("cqs", cqs_long("P", 1000, 2000).replace(b" 0R", b" 2R"))).commands == []


@needs_reference
async def test_real_packets_mean_what_wiresharks_reading_of_them_says():
    async def commands(name, capture, *stocks, **settings):
        line = free_address()
        async with consuming(sip=SipConfig(**{name: (Channel(a=line),)}, **settings), stocks=stocks) as away:
            with (FEEDS / "captures" / name / f"{capture}.pcap").open("rb") as file:
                await away.play(line, next(iter(Capture(file))).payload)
            await until(lambda: away.commands)
        return away.commands

    assert await commands("cqs", "A_S_Symbol_Reference_Data", Stock("JENA^", round_lot=1)) == [
        SetRoundLot("JENA^", 100),
        SetShortSaleRestriction("JENA^", False),
        SetRegulatoryHalt("JENA^", False),
    ]
    assert await commands("cqs", "Q_L_Long_Quote", Stock("LVWR+")) == [SetShortSaleRestriction("LVWR+", True)]
    assert await commands("uqdf", "QuoteLongFormMessage", Stock("AMZN"), shares_per_size=100) == [
        AwayQuote("EDGX", "AMZN", 7_672_500, 300, 7_673_100, 200)
    ]
