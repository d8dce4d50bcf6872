"""Half an hour of AAPL on Nasdaq, against the best bid and offer that LOBSTER gives after each event."""

import gzip

import pytest

from openbell.engine.book.depth import displayed_levels
from openbell.engine.vocabulary.commands import PlayHistory
from openbell.engine.vocabulary.prices import parse_price
from openbell.marketdata.pitch import wire
from openbell.marketdata.pitch.reader import PitchBook
from tests.replay.listener import Listener
from tests.replay.rig import ROW, SHARED, ReplayRig, needs_shared, read

MESSAGES = SHARED / "history" / "AAPL_2012-06-21_34200000_36000000_message_50.csv.gz"
BOOK = SHARED / "history" / "AAPL_2012-06-21_34200000_36000000_orderbook_1.csv.gz"
AGREEING = 41_996  # the file starts on a book that is not empty, so this is all that its rows can give

pytestmark = needs_shared


def table(path):
    return [line.split(",") for line in gzip.decompress(path.read_bytes()).decode().splitlines()]


def test_the_best_bid_and_offer_after_each_event():
    engine, (history, rows), wanted = ReplayRig().engine, read(MESSAGES), table(BOOK)
    engine.context.now_ns, market, agreeing = 0, engine.markets["AAPL"], 0
    assert (len(rows) // ROW.size, len(wanted), history.damage) == (42_203, 42_203, "")
    for index, best in enumerate(wanted):
        engine.apply(PlayHistory(rows[index * ROW.size : (index + 1) * ROW.size]), 0)
        levels = [*displayed_levels(market.asks, 1).items(), *displayed_levels(market.bids, 1).items()]
        agreeing += [str(number) for level in levels for number in level] == best
    assert (agreeing, engine.replay.unknown) == (AGREEING, 54)


@pytest.mark.long
def test_the_book_rebuilt_from_the_feed_after_each_event(make_venue):
    venue = make_venue(feed={"max_mbps": 10})
    with Listener(venue.feed) as listener:
        facts = venue.replay(MESSAGES).play()
        packets = listener.all_from(venue)
    assert (facts["state"], facts["rows"], facts["skipped"]["unknown_orders"]) == ("finished", 42_203, 54)
    heard = iter([message for packet in packets for message in wire.split(packet) if message[1] != wire.TRADING_STATUS])
    book, added, agreeing = PitchBook(), set(), 0
    for (seconds, kind, order, shares, *_), best in zip(table(MESSAGES), table(BOOK), strict=True):
        added |= {order} if kind == "1" else set()
        if kind == "5" or order in added:  # each such event is one message, bearing its time
            while (message := next(heard))[1] in (wire.TIME, wire.UNIT_CLEAR):
                book.apply_packet(wire.block(1, 1, [message]))
            book.apply_packet(wire.block(1, 1, [message]))
            assert abs(int.from_bytes(message[2:6], "little") - float(seconds) % 1 * 1e9) < 1
            if kind in "45":
                assert message[1] in ((wire.EXECUTED,) if kind == "4" else (wire.TRADE_SHORT, wire.TRADE_LONG))
                assert int.from_bytes(message[14:16] if kind == "4" else message[15:17], "little") == int(shares)
        agreeing += top_of(book) == [int(number) for number in best]
    assert agreeing == AGREEING and next(heard, None) is None
    shown = venue.book()
    for rows, side in zip(book.orders("AAPL"), (shown["bids"], shown["asks"]), strict=True):
        assert [row[1:] for row in rows] == [(parse_price(order["price"]), order["leaves"]) for order in side]


def top_of(book):
    bids, asks = book.orders("AAPL")
    return [
        number
        for rows in (asks, bids)
        if rows
        for number in (rows[0][1], sum(r[2] for r in rows if r[1] == rows[0][1]))
    ]
