"""The bytes of the three feeds against the engine's reports and books, on random flow."""

import os
from collections import Counter

from openbell.engine.core import Engine
from openbell.engine.vocabulary.events import Liquidity, Outcome, Reported
from openbell.engine.vocabulary.tape import TapeEvent
from openbell.engine.vocabulary.terms import Feed
from openbell.marketdata.decode import pitch
from openbell.marketdata.pitch import wire
from openbell.marketdata.pitch.encoder import PitchEncoder
from openbell.marketdata.pitch.image import Image
from openbell.marketdata.pitch.reader import PitchBook
from openbell.web.routes.feeds import book_view
from tests.engine.complex.flow import Flow as OptionsFlow
from tests.engine.complex.rig import opening_commands
from tests.engine.flow import Flow as StockFlow
from tests.support.engine import Rig
from tests.venue.test_feeds import as_in_api

SEEDS = int(os.environ.get("OPENBELL_SEEDS", "12"))
DECODERS = (pitch.equities, pitch.options, pitch.complex_orders)
ADDS, EXECUTIONS, TRADES = ("0x21", "0x22", "0x2F"), ("0x23", "0x24"), ("0x2A", "0x2B", "0x30")


class Audit:
    def __init__(self, engine, seen):
        self._engine, self._seen = engine, seen
        self._encoders = [PitchEncoder(1, 1, 1500, feed) for feed in Feed]
        self._books = [PitchBook(feed=feed) for feed in Feed]
        self._images = [Image(feed, 0) for feed in Feed]
        self._symbols = {}  # by order ID
        self._auctions = {}  # by auction ID: the quantity that was announced and has not traded

    def follow(self, events, now_ns):
        printed = Counter()
        for event in events:
            if isinstance(event, TapeEvent):
                self._encoders[event.listing.feed].add(event, now_ns)
        for feed in Feed:
            packets = self._encoders[feed].take()
            for packet in packets:
                self._books[feed].apply_packet(packet)
                if wire.is_sequenced(packet) or wire.is_notice(packet):
                    self._images[feed].apply(packet)
            self._read(feed, [record for packet in packets for record in DECODERS[feed](packet)], printed)
        assert printed == self._filled(events)

    def _read(self, feed, records, printed):
        executions, brackets = set(), ""
        for record in records:
            kind = record["type"]
            self._seen.update([kind, record.get("trade_condition")])
            if kind in ADDS:
                self._symbols[record["order_id"]] = record["symbol"]
            elif kind in EXECUTIONS or kind in TRADES:
                printed[feed, record.get("symbol") or self._symbols[record["order_id"]]] += 2 * record["quantity"]
                executions.add(record["execution_id"])
            elif kind == "0xAD":
                self._auctions[record["auction_id"]] = record["quantity"]
            elif kind == "0xAF":
                assert record["execution_id"] in executions
                self._auctions[record["auction_id"]] -= record["quantity"]
            elif kind == "0xAE":
                assert self._auctions.pop(record["auction_id"]) > 0, "an auction that filled was cancelled"
            brackets += {"0xBC": "(", "0xBD": ")"}.get(kind, "")
        assert brackets in ("", "()")

    def _filled(self, events):
        """Both sides of each trade, from the owners' reports. A stock leg trades in no book here."""
        filled, markets = Counter(), self._engine.markets
        legged = {event.trade_id for event in events if getattr(getattr(event, "kind", None), "name", "") == "LEGGED"}
        for fill in events:
            if isinstance(fill, Reported) and fill.outcome is Outcome.TRADED:
                is_leg = fill.leg >= 0
                listing = markets[
                    fill.terms.instructions.leg_symbols[fill.leg] if is_leg else fill.terms.symbol
                ].listing
                is_alone = fill.liquidity is Liquidity.ROUTED or (
                    listing.feed is Feed.COMPLEX and fill.trade_id in legged
                )
                if not (is_leg and listing.feed is Feed.EQUITIES):
                    filled[listing.feed, listing.feed_symbol] += fill.last_quantity * (2 if is_alone else 1)
        return filled

    def check_books(self):
        """A listener from the start, one that has only a spin, and the API all have the same book."""
        spun = [PitchBook(feed=feed) for feed in Feed]
        for feed in Feed:
            for block in wire.blocks(1, 0, list(self._images[feed].messages()), 1500):
                spun[feed].apply_packet(block)
        for market in self._engine.markets.values():
            feed, symbol, view = market.listing.feed, market.listing.feed_symbol, book_view(market)
            heard = self._books[feed].orders(symbol)
            assert spun[feed].orders(symbol) == heard
            assert [[tuple(order.values()) for order in view[side]] for side in ("bids", "asks")] == as_in_api(heard)
        running = {getattr(getattr(market, "auction", None), "id", 0) for market in self._engine.markets.values()}
        running |= {number for market in self._engine.markets.values() for number in getattr(market, "pauses", ())}
        assert {number for number, left in self._auctions.items() if left} <= running, "an auction never ended"


def test_options_and_strategies():
    seen = Counter()
    for seed in range(SEEDS):
        flow, engine = OptionsFlow(seed), Engine()
        audit, opening = Audit(engine, seen), opening_commands(**flow.rules)
        for step in range(250):
            command = opening[step] if step < len(opening) else flow.next_command(engine)
            audit.follow(engine.apply(command, flow.parser.now_ns), flow.parser.now_ns)
            if step % 10 == 0:
                audit.check_books()
    assert {"0xAE", "0xAF", "0x96", "0xBC", *"Iacfghjkn"} <= seen.keys()


def test_stocks():
    seen = Counter()
    for seed in range(SEEDS):
        flow, rig = StockFlow(seed), Rig()
        audit, market = Audit(rig.engine, seen), rig.engine.markets["AAPL"]
        for step in range(200):
            live = {order.terms.cl_ord_id.partition(".")[0]: order.terms for order in market.live_orders()}
            for line in flow.next_lines(live, market.state.name == "OPEN"):
                rig.send(rig.parse(line))
                audit.follow(rig.events, rig.now_ns)
            if step % 10 == 0:
                audit.check_books()
    assert {"0x23", "0x24", "0x26", "0x28", "0x2B"} <= seen.keys()
