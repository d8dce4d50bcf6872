"""An attributed order, from the engine to the bytes of the feed and of a spin. The offsets are Cboe's."""

from dataclasses import replace

import pytest

from openbell.engine.vocabulary import tape
from openbell.engine.vocabulary.terms import Feed
from openbell.marketdata.pitch import wire
from openbell.marketdata.pitch.encoder import PitchEncoder
from openbell.marketdata.pitch.image import Image
from tests.engine.options.rig import OptionRig
from tests.support.engine import Rig


def adds(rig, feed, *commands):
    """The Add messages that these commands publish, and those of a spin afterwards."""
    encoder, image, sent = PitchEncoder(1, 1, 1400, feed), Image(feed, 0), []
    for command in commands:
        rig.send(command)
        for event in rig.events:
            if isinstance(event, tape.TapeEvent):
                encoder.add(event, rig.now_ns)
    for packet in encoder.take():
        image.apply(packet)
        sent += wire.split(packet)
    kinds = (wire.ADD_SHORT, wire.ADD_LONG, wire.ADD_EXPANDED)
    return [[message for message in messages if message[1] in kinds] for messages in (sent, image.messages())]


@pytest.mark.parametrize(
    ("words", "name"),
    [("attribute=firm by=AB", b"AB  "), ("attribute=firm firm=WXYZ1", b"WXYZ"), ("attribute=retail", b"RTAL")],
)
def test_a_stock_order_and_its_refills_bear_the_name(words, name):
    rig = Rig()
    sent, spun = adds(rig, Feed.EQUITIES, f"B buy 500 @10.00 floor=100 {words}", "S sell 100 @10.00")
    assert [(m[:2], m[19:27], m[35:]) for m in sent + spun] == [(b"\x29\x2f", b"AAPL    ", b"\x01" + name + b" ")] * 3
    assert [event.attributed.participant[:4] for event in list(rig.engine.image())[1:]] == [name.decode().strip()]


def test_an_option_order_has_the_customer_indicator_and_the_client():
    rig = OptionRig()
    terms = rig.parse("B buy 5 @5.00 customer attribute=firm_and_client by=ABCD")
    terms.instructions = replace(terms.instructions, client_id="K\xe9")
    sent, spun = adds(rig, Feed.OPTIONS, terms)
    assert [(m[:2], m[35:]) for m in sent + spun] == [(b"\x32\x2f", b"\x01ABCDCK?  " + bytes(5))] * 2
