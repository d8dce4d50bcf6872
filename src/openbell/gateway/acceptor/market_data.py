"""Market data over FIX, for clients with no multicast."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import islice

from librt.strings import BytesWriter

from openbell.engine.book.depth import displayed_levels
from openbell.gateway.acceptor.auction_entries import AUCTION_ENTRY_TYPES, IMBALANCE, auction_entry, has_auctions
from openbell.gateway.acceptor.data_requests import MAX_SUBSCRIBED, SNAPSHOT_WORK, RequestRefusedError, WorkLimit
from openbell.gateway.acceptor.definitions import SecurityDefinitions
from openbell.gateway.acceptor.quote_status import QuoteStatus
from openbell.gateway.acceptor.security_list import SecurityList
from openbell.gateway.acceptor.statuses import SecurityStatus, SessionStatus
from openbell.gateway.codec.message import Message
from openbell.gateway.codec.wire import put, put_explanation, put_int, put_price, put_text, reverse_route
from openbell.gateway.dialects.common.fields import MAX_ID_LENGTH, UnacceptableError
from openbell.gateway.dialects.common.instruments import read_symbol
from openbell.gateway.sequencing import Sequencing
from openbell.gateway.session.outbox import Outbox
from openbell.gateway.transport.refusals import Refusals
from openbell.marketdata.recent import Print, PublicRecord

MAX_DEPTH = 50  # each batch compares this many prices for each subscription
MAX_PER_INSTRUMENT = 6  # a session's subscriptions to it: each entry type, at two depths
BID, OFFER, TRADE = b"0", b"1", b"2"
NEW, CHANGE, DELETE = b"0", b"1", b"2"
Levels = dict[bytes, dict[int, int]]


@dataclass(eq=False)
class Subscription:
    outbox: Outbox
    request_id: bytes
    reply_to: bytes
    symbol: str
    entry_types: set[bytes]
    depth: int
    incremental: bool
    levels: Levels = field(default_factory=dict)


class FixMarketData:
    def __init__(
        self, sequencer: Sequencing, public: PublicRecord, refusals: Refusals, excuse: Callable[[str], str]
    ) -> None:
        """`excuse` says why naming a symbol did not list it."""
        self._excuse = excuse
        self._engine = engine = sequencer.engine
        self._public = public
        self._refusals = refusals
        self._by_symbol: dict[str, list[Subscription]] = {}
        self._by_session: dict[str, dict[bytes, list[Subscription]]] = {}
        self._work = WorkLimit()
        self._security_status = SecurityStatus(engine, self._work, refusals, self._watch, excuse)
        self._session_status = SessionStatus(engine, refusals)
        self._answers = {
            b"V": self._answer,
            b"x": SecurityList(engine, self._work, refusals).answer,
            b"c": SecurityDefinitions(sequencer, self._work, refusals, excuse).answer,
            b"e": self._security_status.answer,
            b"g": self._session_status.answer,
            b"a": QuoteStatus(engine, self._work, refusals).answer,
        }

    def on_message(self, outbox: Outbox, request: Message) -> None:
        self._answers[request.msg_type](outbox, request)

    def _answer(self, outbox: Outbox, request: Message) -> None:
        try:
            self._serve(outbox, request)
        except RequestRefusedError as refusal:
            self._refusals.note("message", "market_data", outbox.state.key, str(refusal))
            body = outbox.begin(b"Y", reverse_route(request))
            put(body, b"262=", request.raw(262)[:MAX_ID_LENGTH])
            if refusal.code:
                put(body, b"281=", refusal.code)
            put_explanation(body, str(refusal))
            outbox.end()

    def _serve(self, outbox: Outbox, request: Message) -> None:
        request_id, kind = request.raw(262), request.raw(263)
        active = self._by_session.setdefault(outbox.state.key, {})
        if kind == b"2":
            if request_id not in active:
                raise RequestRefusedError(b"", "MDReqID(262) is not that of a subscription")
            self._unsubscribe(active.pop(request_id))
            return
        if request_id in active:
            raise RequestRefusedError(b"1", "MDReqID(262) is already that of a subscription")
        subscriptions = self._read(outbox, request)
        if len(subscriptions) > MAX_SUBSCRIBED:
            raise RequestRefusedError(b"2", f"a request may name {MAX_SUBSCRIBED} instruments")
        self._work.spend(outbox, len(subscriptions) * SNAPSHOT_WORK, b"2")
        if kind == b"1":
            self._check_room(subscriptions, sum(map(len, active.values())))
        self.publish()  # what has already happened is in the snapshot, and must not follow it as an increment
        for subscription in subscriptions:
            self._send_snapshot(subscription, self._levels(subscription))
            if kind == b"1":
                active.setdefault(request_id, []).append(subscription)
                self._by_symbol.setdefault(subscription.symbol, []).append(subscription)
                self._public.watched.add(subscription.symbol)

    def _check_room(self, subscriptions: list[Subscription], held: int) -> None:
        if held + len(subscriptions) > MAX_SUBSCRIBED:
            raise RequestRefusedError(b"2", f"a session may subscribe to {MAX_SUBSCRIBED} instruments at a time")
        for new in subscriptions:
            if sum(old.outbox is new.outbox for old in self._by_symbol.get(new.symbol, ())) >= MAX_PER_INSTRUMENT:
                text = f"a session may have {MAX_PER_INSTRUMENT} subscriptions to {new.symbol}"
                raise RequestRefusedError(b"2", text)

    def _read(self, outbox: Outbox, request: Message) -> list[Subscription]:
        entry_types = {request.value_at(start) for start, _ in request.entries(267)}
        depth = request.integer(264) if request.has(264) else 0
        if len(request.raw(262)) > MAX_ID_LENGTH:
            raise RequestRefusedError(b"", f"MDReqID(262) must be at most {MAX_ID_LENGTH} characters")
        if not entry_types & {BID, OFFER, TRADE, *AUCTION_ENTRY_TYPES}:
            text = "0 (bid), 1 (offer), 2 (trade), 4 (opening price), 5 (closing price) or A (imbalance)"
            raise RequestRefusedError(b"8", f"MDEntryType(269) must include {text}")
        if not 0 <= depth <= MAX_DEPTH:
            raise RequestRefusedError(b"5", f"MarketDepth(264) must be from 1 to {MAX_DEPTH}, or 0 for {MAX_DEPTH}")
        if request.raw(266) == b"N":
            raise RequestRefusedError(b"7", "AggregatedBook(266) must be Y; single orders are on the PITCH feed")
        incremental, reply_to = request.integer(265) != 0, reverse_route(request)
        symbols = dict.fromkeys(self._symbols(request))
        if not entry_types & {BID, OFFER, TRADE} and not any(has_auctions(self._engine.markets[s]) for s in symbols):
            raise RequestRefusedError(b"8", "MDEntryType(269) 4, 5 and A are for stocks listed with auctions = true")
        return [
            Subscription(outbox, request.raw(262), reply_to, symbol, entry_types, depth or MAX_DEPTH, incremental)
            for symbol in symbols
        ]

    def _symbols(self, request: Message) -> list[str]:
        symbols = []
        for start, end in request.entries(146):
            try:
                symbols.append(read_symbol(request.view(start, end), ""))
            except UnacceptableError as error:
                raise RequestRefusedError(b"0", str(error)) from None
            if symbols[-1] not in self._engine.markets:
                raise RequestRefusedError(b"0", f"{symbols[-1]} is not listed on this venue{self._excuse(symbols[-1])}")
        if not symbols:
            raise RequestRefusedError(b"0", "NoRelatedSym(146) must name at least one instrument")
        return symbols

    def forget(self, session: str) -> None:
        """Subscriptions end with the connection."""
        for subscriptions in self._by_session.pop(session, {}).values():
            self._unsubscribe(subscriptions)
        self._security_status.forget(session)
        self._session_status.forget(session)

    def _unsubscribe(self, subscriptions: list[Subscription]) -> None:
        for subscription in subscriptions:
            self._by_symbol[subscription.symbol].remove(subscription)
            if not self._by_symbol[subscription.symbol]:
                del self._by_symbol[subscription.symbol]
                self._watch(subscription.symbol)

    def _watch(self, symbol: str) -> None:
        """Have the instrument's changes noted for as long as anyone subscribes to it."""
        if symbol in self._by_symbol or symbol in self._security_status.by_symbol:
            self._public.watched.add(symbol)
        else:
            self._public.watched.discard(symbol)

    def publish(self) -> None:
        """Tell subscribers what the batch has changed."""
        if self._session_status.by_session:
            self._session_status.publish()
        changed = self._public.changed
        while changed:
            symbol, trades = changed.popitem()
            self._security_status.publish(symbol)
            for subscription in self._by_symbol.get(symbol, ()):
                levels, new_trades = self._levels(subscription), trades if TRADE in subscription.entry_types else []
                if subscription.incremental:
                    _send_increments(subscription, levels, new_trades)
                elif new_trades or levels != subscription.levels:
                    self._send_snapshot(subscription, levels)

    def _levels(self, subscription: Subscription) -> Levels:
        market = self._engine.markets.get(subscription.symbol)
        return {
            kind: {} if market is None else displayed_levels(market.side(sign), subscription.depth)
            for kind, sign in ((BID, 1), (OFFER, -1))
            if kind in subscription.entry_types
        } | {kind: auction_entry(market, kind) for kind in AUCTION_ENTRY_TYPES if kind in subscription.entry_types}

    def _send_snapshot(self, subscription: Subscription, levels: Levels) -> None:
        subscription.levels = levels
        entries = [(kind, price, size) for kind, sizes in levels.items() for price, size in sizes.items()]
        if TRADE in subscription.entry_types:
            trades = (trade for trade in reversed(self._public.trades.get(subscription.symbol, [])) if not trade.busted)
            entries += [(TRADE, trade.price, trade.quantity) for trade in islice(trades, 1)]
        body = subscription.outbox.begin(b"W", subscription.reply_to)
        put(body, b"262=", subscription.request_id)
        put_text(body, b"55=", subscription.symbol)
        put_int(body, b"268=", len(entries))
        for kind, price, size in entries:
            put(body, b"269=", kind)
            _put_price_and_size(body, kind, price, size)
        subscription.outbox.end()


def _put_price_and_size(body: BytesWriter, kind: bytes, price: int, size: int) -> None:
    put_price(body, b"270=", price)
    if size:
        put_int(body, b"271=", abs(size))
        if kind == IMBALANCE:
            put(body, b"277=", b"P" if size > 0 else b"Q")  # more buyers, or more sellers


def _send_increments(subscription: Subscription, levels: Levels, trades: list[Print]) -> None:
    entries = [(DELETE if trade.busted else NEW, TRADE, trade.price, trade.quantity) for trade in trades]
    for kind, sizes in levels.items():
        before = subscription.levels[kind]
        entries += [(DELETE, kind, price, 0) for price in before if price not in sizes]
        entries += [
            (CHANGE if price in before else NEW, kind, price, size)
            for price, size in sizes.items()
            if before.get(price) != size
        ]
    subscription.levels = levels
    if not entries:
        return
    body = subscription.outbox.begin(b"X", subscription.reply_to)
    put(body, b"262=", subscription.request_id)
    put_int(body, b"268=", len(entries))
    for action, kind, price, size in entries:
        put(body, b"279=", action)
        put(body, b"269=", kind)
        put_text(body, b"55=", subscription.symbol)
        _put_price_and_size(body, kind, price, size)
    subscription.outbox.end()
