"""The options and complex layouts, against bytes written out from Cboe's tables and against the decoder."""

import struct
from datetime import date

import pytest

from openbell.engine.vocabulary import tape
from openbell.engine.vocabulary.tape import AuctionKind, Opening, Readiness
from openbell.engine.vocabulary.terms import Feed, Listing, TradeKind, TradingState
from openbell.marketdata.decode import pitch
from openbell.marketdata.pitch import wire
from openbell.marketdata.pitch.encoder import PitchEncoder
from openbell.marketdata.pitch.reader import PitchBook
from tests.marketdata.rig import AAPL, CALL, PUT, SPREAD
from tests.marketdata.test_encoder import OPEN_NS, at

DECODERS = {Feed.OPTIONS: pitch.options, Feed.COMPLEX: pitch.complex_orders}
NINE, FOUR = "0900000000000000", "0400000000000000"
SERIES, STRATEGY = b"00000a".hex(), b"C00001".hex()
ZERO = "00" * 8


def having(event, **fields):
    for name, value in fields.items():
        setattr(event, name, value)
    return event


def encoded(*events, encoder=None):
    encoder = encoder or PitchEncoder(2, 1, 1500, events[-1].listing.feed)
    for event in events:
        encoder.add(event, OPEN_NS)
    return encoder.take()


def last_record(*events):
    records = DECODERS[events[-1].listing.feed](encoded(*events)[-1])
    return [record for record in records if record["type"] != "0xBD"][-1]


def opening(listing, price):
    event = tape.OpeningUpdated(listing, Opening.AFTER_HALT, Readiness.CROSSED, 100, 200)
    return having(event, price=price, buy_quantity=5, sell_quantity=6, uncollared_price=400)


@pytest.mark.parametrize(
    ("event", "head", "rest", "fields"),
    [
        (tape.OrderShown(CALL, 9, True, 5, 6553500), "1a22", f"{NINE} 42 0500 {SERIES} ffff 01", {"price": "655.35"}),
        (tape.OrderShown(SPREAD, 9, True, 5, 0), "1a22", f"{NINE} 42 0500 {STRATEGY} 0000 00", {"price": "0"}),
        (
            tape.OrderShown(SPREAD, 9, False, 5, -3276800),
            "1a22",
            f"{NINE} 53 0500 {STRATEGY} 0080 00",
            {"price": "-327.68"},
        ),
        (
            tape.OrderShown(SPREAD, 9, True, 5, -3276900),
            "2221",
            f"{NINE} 42 05000000 {STRATEGY} 9cffcdffffffffff 00",
            {"price": "-327.69"},
        ),
        (tape.OrderModified(CALL, 9, 5, 300), "1328", f"{NINE} 0500 0300 01", {"price": "0.03"}),
        (tape.OrderModified(SPREAD, 9, 5, 3276700), "1328", f"{NINE} 0500 ff7f 00", {"price": "327.67"}),
        (
            tape.OrderModified(SPREAD, 9, 5, 3276800),
            "1b27",
            f"{NINE} 05000000 0000320000000000 00",
            {"price": "327.68"},
        ),
        (tape.OrderReduced(CALL, 9, 5), "1026", f"{NINE} 0500", {"quantity": 5}),
        (tape.OrderRemoved(SPREAD, 9), "0e29", NINE, {"order_id": 9}),
        (
            tape.OrderExecuted(CALL, 9, 4, 5, 100, 1, 100),
            "1b23",
            f"{NINE} 05000000 {FOUR} 49",
            {"trade_condition": "I"},
        ),
        (
            tape.OrderExecuted(SPREAD, 9, 4, 5, -100, 1, 0, TradeKind.LEGGED),
            "2724",
            f"{NINE} 05000000 01000000 {FOUR} 9cffffffffffffff 6a",
            {"price": "-0.01", "trade_condition": "j"},
        ),
        (
            tape.HiddenTraded(CALL, 9, 4, 5, 100, TradeKind.CROSS),
            "222b",
            f"{NINE} 42 0500 {SERIES} 0100 {FOUR} 63",
            {"trade_condition": "c"},
        ),
        (
            tape.HiddenTraded(SPREAD, 9, 4, 5, -1),
            "2a2a",
            f"{NINE} 42 05000000 {STRATEGY} ffffffffffffffff {FOUR} 66",
            {"price": "-0.0001", "trade_condition": "f"},
        ),
        (
            tape.StatusChanged(CALL, TradingState.OPEN, False),
            "1231",
            f"{SERIES} 2020 54 20 48 20",
            {"symbol": "00000a"},
        ),
        (
            opening(CALL, 300),
            "40d1",
            f"{SERIES}2020 48 2c01000000000000 05000000 06000000 "
            "2c01000000000000 9001000000000000 43 6400000000000000 c800000000000000",
            {"auction_only_price": "0.04", "opening_condition": "C", "composite_ask_price": "0.02"},
        ),
        (
            opening(SPREAD, -100),
            "40d1",
            f"{STRATEGY}2020 48 {ZERO} 05000000 06000000 9cffffffffffffff {ZERO} 00 {ZERO} {ZERO}",
            {"indicative_price": "-0.01", "sell_quantity": 6},
        ),
        (
            tape.Opened(CALL, Opening.GLOBAL_HOURS, 100, 5),
            "1b96",
            f"{SERIES}2020 47 6400000000000000 05000000",
            {"auction_type": "G", "quantity": 5},
        ),
        (
            tape.WidthChanged(Listing("XYZ", Feed.OPTIONS, "XYZ"), 25),
            "13d2",
            "58595a2020202020 52 19000000",
            {"underlying": "XYZ", "multiplier": 25},
        ),
        (
            having(
                tape.AuctionStarted(CALL, 9, AuctionKind.PRICE_IMPROVEMENT, False, 5, 100, OPEN_NS + 10**9),
                for_customer=True,
            ),
            "2fad",
            f"{SERIES} {NINE} 42 53 6400000000000000 05000000 43 20202020 4dca9a3b 20202020",
            {"auction_end_offset": 10**9 + 77, "customer_indicator": "C"},
        ),
        (
            tape.AuctionStarted(SPREAD, 9, AuctionKind.COMPLEX_EXPOSURE, True, 5, -100, OPEN_NS + 10**10),
            "2fad",
            f"{STRATEGY} {NINE} 43 42 9cffffffffffffff 05000000 4e 20202020 ffffffff 20202020",
            {"auction_type": "C", "price": "-0.01"},
        ),
        (
            tape.AuctionTraded(SPREAD, 9, 4, 5, -100),
            "22af",
            f"{NINE} {FOUR} 9cffffffffffffff 05000000",
            {"execution_id": 4, "price": "-0.01"},
        ),
        (tape.AuctionEnded(CALL, 9), "0eae", NINE, {"auction_id": 9}),
        (
            tape.StrategyListed(SPREAD, "AAPL", [CALL, AAPL], [-1, 100]),
            "339a",
            f"{STRATEGY} 4141504c20202020 45 000000 02 {SERIES}2020 ffffffff 4f 4141504c20202020 64000000 45",
            {
                "legs": [
                    {"symbol": "00000a", "ratio": -1, "security_type": "O"},
                    {"symbol": "AAPL", "ratio": 100, "security_type": "E"},
                ]
            },
        ),
    ],
)
def test_each_event_has_its_layout(event, head, rest, fields):
    messages = [message for message in wire.split(encoded(event)[-1])[2:] if message[1] not in (0xBC, 0xBD)]
    assert messages == [bytes.fromhex(f"{head} 4d000000 {rest}")]
    assert fields.items() <= last_record(event).items()


@pytest.mark.parametrize(
    ("listing", "state", "flags", "letters"),
    [
        (CALL, TradingState.QUEUING, {}, "QH"),
        (CALL, TradingState.QUEUING, {"in_rotation": True}, "RH"),
        (SPREAD, TradingState.QUEUING, {"in_rotation": True}, "QH"),
        (CALL, TradingState.QUEUING, {"in_rotation": True, "global_hours": True}, "QR"),
        (CALL, TradingState.OPEN, {"global_hours": True}, "QT"),
        (CALL, TradingState.HALTED, {"global_hours": True}, "HH"),
        (CALL, TradingState.CLOSED, {}, "HH"),
    ],
)
def test_a_status_has_a_letter_for_regular_and_for_global_hours(listing, state, flags, letters):
    record = last_record(having(tape.StatusChanged(listing, state, False), **flags))
    assert record["trading_status"] + record["gth_trading_status"] == letters


@pytest.mark.parametrize(
    ("listing", "legs", "letters"),
    [(CALL, None, "ISOacfghjf"), (SPREAD, [CALL, PUT], "ffOghfghjf"), (SPREAD, [CALL, AAPL], "nnOkonkonn")],
)
def test_every_kind_of_trade_has_a_condition(listing, legs, letters):
    listed = [tape.StrategyListed(SPREAD, "XYZ", legs, [1, -1])] if legs else []
    kinds = [kind for kind in TradeKind if kind is not TradeKind.STOCK_AUCTION]  # the equities feed has no conditions
    records = [last_record(*listed, tape.HiddenTraded(listing, 9, 4, 5, 100, kind)) for kind in kinds]
    assert "".join(record["trade_condition"] for record in records) == letters


def test_a_leg_says_whether_its_strategy_has_a_stock():
    kinds = (TradeKind.COMPLEX, TradeKind.COMPLEX_AUCTION, TradeKind.COMPLEX_CROSS, TradeKind.COMPLEX_EXPOSED)
    records = [last_record(having(tape.HiddenTraded(CALL, 9, 4, 5, 100, kind), with_stock=True)) for kind in kinds]
    assert "".join(record["trade_condition"] for record in records) == "nkon"


def test_the_time_reference_comes_first_and_at_each_midnight_whatever_the_clocks_do():
    encoder = PitchEncoder(2, 1, 1500, Feed.OPTIONS)
    encoder.clear(at("2027-03-13T23:59:59-05:00", 77), date(2027, 3, 15))
    for moment in ("14T00:00:00-05:00", "14T03:00:00-04:00", "15T00:00:01-04:00"):
        encoder.add(tape.OrderRemoved(CALL, 1), at(f"2027-03-{moment}", 77))
    messages = [message for message in wire.split(encoder.take()[0]) if message[1] in (0xB1, 0x20)]
    saturday, sunday, monday = 1_804_914_000, 1_805_000_400, 1_805_083_200
    assert messages == [
        struct.pack("<BBIIII", 18, 0xB1, saturday, 86_399, 77, 20270315),
        struct.pack("<BBII", 10, 0x20, 86_399, sunday - 1),
        struct.pack("<BBIIII", 18, 0xB1, sunday, 0, 77, 20270315),
        struct.pack("<BBII", 10, 0x20, 0, sunday),
        struct.pack("<BBII", 10, 0x20, 10_800, sunday + 7200),
        struct.pack("<BBIIII", 18, 0xB1, monday, 1, 77, 20270315),
        struct.pack("<BBII", 10, 0x20, 1, monday + 1),
    ]


def test_a_transaction_runs_from_an_openings_first_trade_to_the_end_of_its_command():
    encoder, status = PitchEncoder(2, 1, 1500, Feed.OPTIONS), tape.StatusChanged(CALL, TradingState.OPEN, False)
    trade, shown = tape.HiddenTraded(CALL, 9, 4, 5, 100, TradeKind.OPENING), tape.OrderShown(CALL, 1, True, 5, 100)
    encoder.clear(OPEN_NS)
    for command in ([status], [trade, tape.Opened(CALL, Opening.REGULAR, 100, 5), status, shown], [shown]):
        for event in command:
            encoder.add(event, OPEN_NS)
        encoder.end_command()
    assert bytes(message[1] for message in wire.split(encoder.take()[0])).hex(" ") == "b1 20 97 31 bc 2b 96 31 22 bd 22"


def test_auction_prices_can_be_left_out_as_on_c1():
    started = [tape.AuctionStarted(CALL, 9, kind, True, 5, 100, 0) for kind in AuctionKind]
    [packet] = encoded(*started, encoder=PitchEncoder(2, 1, 1500, Feed.OPTIONS, auction_prices=False))
    assert [record["price"] for record in pitch.options(packet) if "price" in record] == ["0", "0", "0.01"]


def test_mappings_go_ahead_in_blocks_of_their_own_and_use_no_numbers():
    encoder = PitchEncoder(2, 7, 1500, Feed.OPTIONS)
    events = [
        event
        for series in (CALL, PUT)
        for event in (tape.SeriesListed(series, "XYZ"), tape.StatusChanged(series, TradingState.OPEN, False))
    ]
    mappings, statuses = encoded(*events, encoder=encoder)
    assert mappings == bytes.fromhex("5400 02 02 00000000") + (
        b"\x26\x2e00000aXYZ   270115C00100000NXYZ     \x26\x2e00000bXYZ   270115P00100000NXYZ     "
    )
    assert next(pitch.options(mappings))["osi_symbol"] == "XYZ   270115C00100000"
    assert (wire.frame(statuses).sequence, encoder.next_sequence) == (7, 13)


def test_a_leg_is_mapped_while_any_strategy_has_it():
    encoder, book = PitchEncoder(3, 1, 1500, Feed.COMPLEX), PitchBook(feed=Feed.COMPLEX)
    second, third = (Listing(name, Feed.COMPLEX, name) for name in ("C00002", "C00003"))

    def mapped_after(*events):
        for packet in encoded(*events, encoder=encoder):
            book.apply_packet(packet)
        return sorted(book.directory.mappings)

    both = ["00000a", "00000b"]
    assert mapped_after(tape.StrategyListed(SPREAD, "XYZ", [CALL, PUT], [1, -2])) == both
    assert book.directory.legs("C00001") == [(CALL.symbol, 1), (PUT.symbol, -2)]
    assert mapped_after(tape.StrategyListed(second, "XYZ", [CALL, AAPL], [1, 100]), tape.Delisted(SPREAD)) == both[:1]
    assert mapped_after(tape.Delisted(second), tape.StrategyListed(third, "XYZ", [CALL, PUT], [1, 1])) == both
    assert list(book.directory.definitions) == ["C00003"]
    assert mapped_after(tape.Delisted(third)) == []


def test_the_book_keeps_signed_prices_in_order():
    book = PitchBook(feed=Feed.COMPLEX)
    shown = [
        tape.OrderShown(SPREAD, n, n < 4, 5, price) for n, price in enumerate((-100, -9_000_000, -50, -200, 100, 0))
    ]
    book.apply_packet(*encoded(*shown, tape.OrderModified(SPREAD, 3, 2, -100), tape.OrderModified(SPREAD, 4, 2, -1)))
    bids = [(2, -50, 5), (0, -100, 5), (3, -100, 2), (1, -9_000_000, 5)]
    assert book.orders("C00001") == (bids, [(4, -1, 2), (5, 0, 5)])


def test_an_event_or_a_symbol_that_the_feed_cannot_carry_is_refused():
    with pytest.raises(TypeError, match="no message for AuctionEnded"):
        encoded(tape.AuctionEnded(AAPL, 1))
    with pytest.raises(ValueError, match="longer than the 6 characters"):
        encoded(tape.OrderShown(Listing(CALL.symbol, Feed.OPTIONS, "1234567"), 1, True, 1, 100))
