"""A mass cancel or a quote cancel that takes more than it asked for says so."""

import pytest

from openbell.engine.vocabulary.prices import NO_PRICE
from tests.gateway.rig import CALL, buy, quote

OPTION = buy("A", 10, "5", CALL) + "|47=C"
IGNORED = [
    ("q", "11=M|530=7|55=AAPL", "Symbol(55)"),
    ("q", "11=M|530=7|167=CS", "SecurityType(167)"),
    ("q", "11=M|530=7|336=GTH", "TradingSessionID(336)"),
    ("q", "11=M|530=2|55=XYZ|200=209901|202=5", "MaturityMonthYear(200), StrikePrice(202)"),
    ("Z", "117=M|298=4|295=1|55=AAPL", "Symbol(55)"),
    ("Z", "117=M|298=2|295=1|55=[N/A]|167=CS", "SecurityType(167)"),
    ("Z", "117=M|298=3|295=1|55=XYZ|200=209901", "MaturityMonthYear(200)"),
    ("Z", "117=M|298=4|336=GTH", "TradingSessionID(336)"),
]
HARMLESS = [
    ("q", "11=M|530=7|55=[N/A]|54=1|58=flatten|336=ALL"),
    ("q", "11=M|530=2|55=XYZ|167=OPT"),
    ("q", f"11=M|530=1|55={CALL}"),
    ("q", "11=M|530=1|55=XYZ|167=OPT|200=209801|205=17|201=1|202=100"),
    ("Z", "117=M|298=2|295=1|55=*|167=OPT|9692=Y"),
    ("Z", f"117=M|298=1|295=1|55={CALL}"),
    ("Z", "117=M|298=3|295=1|55=XYZ"),
]


def has_bid(gateway):
    return gateway.engine.markets[CALL].side(1).best() != NO_PRICE


def bidding(gateway, sender, version, kind):
    client = gateway.client(sender, version)
    if kind == "q":
        client.order(OPTION)
    else:
        client.send("i", quote("1.00", "2.00"))
        client.rest()
    assert has_bid(gateway)
    return client


def answer_to(client, kind, fields):
    client.send(kind, fields)
    (answer,) = [message for message in client.rest() if message[35] != "8"]
    assert answer[35] == ("r" if kind == "q" else "b")
    return answer


@pytest.mark.parametrize("version", ["FIX.4.2", "FIX.5.0SP2"])
@pytest.mark.parametrize(("kind", "fields", "named"), IGNORED)
def test_the_answer_names_what_would_have_narrowed_it(gateway, version, kind, fields, named):
    answer = answer_to(bidding(gateway, "CLIENT1", version, kind), kind, fields)
    assert answer[58] == f"not acted on here: {named}"
    assert not has_bid(gateway)
    counted = gateway.sequencer.handler.ignored.of("CLIENT1")
    assert (counted["requests"], counted["last"]["cl_ord_id"]) == (1, "M")


@pytest.mark.parametrize(("kind", "fields", "named"), IGNORED)
def test_a_strict_session_is_refused_and_nothing_is_cancelled(gateway, kind, fields, named):
    answer = answer_to(bidding(gateway, "STRICT", "FIX.4.4", kind), kind, fields)
    answer.check("531=0" if kind == "q" else "297=5")
    assert answer[58] == f"not acted on here: {named}; refused, since this session is strict"
    assert has_bid(gateway)
    assert gateway.sequencer.handler.ignored.of("STRICT") is None


@pytest.mark.parametrize(("kind", "fields"), HARMLESS)
def test_what_is_acted_on_or_harmless_gets_no_text(gateway, kind, fields):
    assert 58 not in answer_to(bidding(gateway, "STRICT", "FIX.4.4", kind), kind, fields)
    assert not has_bid(gateway)
    assert gateway.sequencer.handler.ignored.of("STRICT") is None


def test_a_quote_cancel_with_an_unknown_name_has_both_texts(gateway):
    answer = answer_to(bidding(gateway, "CLIENT1", "FIX.4.4", "Z"), "Z", "298=3|336=GTH|295=2|55=XYZ|55=NOPE")
    assert answer[58].startswith("not acted on here: TradingSessionID(336); ")
    assert answer[58].endswith("2 sides pulled")


def test_a_quote_cancel_for_a_spread_says_that_it_took_the_class(gateway):
    answer = answer_to(bidding(gateway, "CLIENT1", "FIX.4.4", "Z"), "Z", f"298=1|295=1|55=XYZ|555=1|600={CALL}")
    assert answer[58] == "not acted on here: LegSymbol(600)"
    assert not has_bid(gateway)
