import struct
from datetime import datetime

import pytest

from openbell.engine.vocabulary.tape import (
    HiddenTraded,
    OrderExecuted,
    OrderModified,
    OrderReduced,
    OrderRemoved,
    OrderShown,
    StatusChanged,
)
from openbell.engine.vocabulary.terms import Feed, Listing, TradingState
from openbell.marketdata.pitch import wire
from openbell.marketdata.pitch.encoder import PitchEncoder
from openbell.marketdata.pitch.reader import PitchBook

AAPL = Listing("AAPL", Feed.EQUITIES, "AAPL")
LONG = Listing("ABCDE.WS", Feed.EQUITIES, "ABCDE.WS")


def at(text, nanoseconds=0):
    return int(datetime.fromisoformat(text).timestamp()) * 10**9 + nanoseconds


OPEN_NS = at("2027-01-04T09:30:00-05:00", 77)


def message(kind, layout, *fields):
    body = struct.pack("<I" + layout, 77, *fields)
    return bytes([len(body) + 2, kind]) + body


@pytest.mark.parametrize(
    ("event", "expected"),
    [
        (OrderShown(AAPL, 9, True, 65535, 6553500), message(0x22, "QcH6sHB", 9, b"B", 65535, b"AAPL  ", 65535, 1)),
        (OrderShown(AAPL, 9, False, 65536, 100), message(0x21, "QcI6sQB", 9, b"S", 65536, b"AAPL  ", 100, 1)),
        (OrderShown(AAPL, 9, True, 1, 6553600), message(0x21, "QcI6sQB", 9, b"B", 1, b"AAPL  ", 6553600, 1)),
        (OrderShown(AAPL, 9, True, 1, 9999), message(0x21, "QcI6sQB", 9, b"B", 1, b"AAPL  ", 9999, 1)),
        (OrderShown(LONG, 9, True, 1, 100), message(0x2F, "QcI8sQB5s", 9, b"B", 1, b"ABCDE.WS", 100, 1, b"     ")),
        (OrderExecuted(AAPL, 9, 4, 30, 500, 70, 500), message(0x23, "QIQ", 9, 30, 4)),
        (OrderExecuted(AAPL, 9, 4, 30, 600, 70, 500), message(0x24, "QIIQQ", 9, 30, 70, 4, 600)),
        (OrderReduced(AAPL, 9, 65535), message(0x26, "QH", 9, 65535)),
        (OrderReduced(AAPL, 9, 65536), message(0x25, "QI", 9, 65536)),
        (OrderModified(AAPL, 9, 60, 500), message(0x28, "QHHB", 9, 60, 5, 1)),
        (OrderModified(AAPL, 9, 60, 501), message(0x27, "QIQB", 9, 60, 501, 1)),
        (OrderRemoved(AAPL, 9), message(0x29, "Q", 9)),
        (HiddenTraded(AAPL, 9, 4, 30, 500), message(0x2B, "QcH6sHQ", 9, b"B", 30, b"AAPL  ", 5, 4)),
        (HiddenTraded(AAPL, 9, 4, 30, 550), message(0x2A, "QcI6sQQ", 9, b"B", 30, b"AAPL  ", 550, 4)),
        (HiddenTraded(LONG, 9, 4, 30, 500), message(0x30, "QcI8sQQ", 9, b"B", 30, b"ABCDE.WS", 500, 4)),
        (StatusChanged(AAPL, TradingState.OPEN, True), message(0x31, "12s", b"AAPL    T1  ")),
        (StatusChanged(AAPL, TradingState.HALTED, False), message(0x31, "12s", b"AAPL    H0  ")),
        (StatusChanged(AAPL, TradingState.QUEUING, False), message(0x31, "12s", b"AAPL    A0  ")),
        (StatusChanged(LONG, TradingState.CLOSED, False), message(0x31, "12s", b"ABCDE.WSS0  ")),
    ],
)
def test_each_event_takes_the_shortest_form_that_holds_it(event, expected):
    encoder = PitchEncoder(3, 41, 1500)
    encoder.add(event, OPEN_NS)
    assert encoder.take() == [struct.pack("<HBBIBBI", 14 + len(expected), 2, 3, 41, 6, 0x20, 34200) + expected]
    assert (encoder.next_sequence, encoder.take()) == (43, [])


def test_time_follows_the_eastern_wall_clock_and_is_sent_once_a_second():
    encoder = PitchEncoder(1, 1, 1500)
    for moment in ("03-14T06:59:59", "03-14T06:59:59", "03-14T07:00:00", "03-15T03:59:59", "03-15T04:00:00"):
        encoder.add(OrderRemoved(AAPL, 1), at(f"2027-{moment}Z"))
    for moment in ("11-07T05:30:00", "11-07T06:30:00"):
        encoder.add(OrderRemoved(AAPL, 1), at(f"2027-{moment}Z"))
    times = [int.from_bytes(m[2:], "little") for m in wire.split(encoder.take()[0]) if m[1] == 0x20]
    assert times == [7199, 10800, 86399, 0, 5400, 5400]


@pytest.mark.parametrize("mtu", [576, 1500, 9000])
def test_packets_are_full_and_their_numbers_run_on_across_the_wrap(mtu):
    encoder = PitchEncoder(1, 2**32 - 400, mtu)
    for feed_id in range(1000):
        encoder.add(OrderRemoved(AAPL, feed_id), OPEN_NS)
    frames = [wire.frame(packet) for packet in encoder.take()]
    assert all(mtu - 28 - 14 < len(f.packet) <= mtu - 28 or f.count == 255 for f in frames[:-1])
    expected = 2**32 - 400
    for frame in frames:
        assert frame.sequence == expected
        expected = (expected + frame.count - 1) % (2**32 - 1) + 1
    assert encoder.next_sequence == expected == 602


def test_the_book_keeps_queue_order_and_a_unit_clear_empties_it():
    encoder, book = PitchEncoder(1, 1, 1500), PitchBook()
    for event in [
        *(OrderShown(AAPL, feed_id, True, 100, 500) for feed_id in (1, 2, 3, 4)),
        OrderShown(AAPL, 5, True, 100, 501),
        OrderShown(AAPL, 6, False, 100, 700),
        OrderShown(AAPL, 7, False, 100, 600),
        OrderModified(AAPL, 1, 100, 500),
        OrderReduced(AAPL, 2, 10),
        OrderExecuted(AAPL, 3, 1, 100, 500, 0, 500),
        OrderExecuted(AAPL, 4, 2, 30, 600, 70, 500),
    ]:
        encoder.add(event, OPEN_NS)
    book.apply_packet(*encoder.take())
    bids = [(5, 501, 100), (2, 500, 90), (4, 500, 70), (1, 500, 100)]
    assert book.orders("AAPL") == (bids, [(7, 600, 100), (6, 700, 100)])

    encoder.clear(OPEN_NS)
    [packet] = encoder.take()
    assert [m[1] for m in wire.split(packet)] == [0x20, 0x97]
    book.apply_packet(packet)
    assert book.orders("AAPL") == ([], [])
