"""Answering a QuoteStatusRequest. Quotes belong to the firm, whichever of its sessions sent them."""

from openbell.engine.book.orders import Order
from openbell.engine.core import Engine
from openbell.engine.vocabulary.osi import is_series
from openbell.engine.vocabulary.prices import format_price
from openbell.gateway.acceptor.data_requests import MAX_LISTED, SEARCHED_PER_WORK, RequestRefusedError, WorkLimit
from openbell.gateway.codec.message import Message
from openbell.gateway.codec.wire import put, put_explanation, put_int, put_price, put_text
from openbell.gateway.dialects.common.fields import UnacceptableError
from openbell.gateway.dialects.common.instruments import read_symbol
from openbell.gateway.dialects.openbell.single_quotes import begin_quote_status
from openbell.gateway.session.outbox import Outbox
from openbell.gateway.transport.refusals import Refusals

_NO_SUBSCRIPTIONS = "SubscriptionRequestType(263) must be 0; a quote's fills come as execution reports"


class QuoteStatus:
    def __init__(self, engine: Engine, work: WorkLimit, refusals: Refusals) -> None:
        self._engine = engine
        self._work = work
        self._refusals = refusals

    def answer(self, outbox: Outbox, request: Message) -> None:
        try:
            quotes = self._quotes(outbox, request)
        except (RequestRefusedError, UnacceptableError) as refusal:
            self._refusals.note("message", "quote_status", outbox.state.key, str(refusal))
            _send_nothing(outbox, request, b"297=5\x01", str(refusal))
            return
        if not quotes:
            status = b"297=5\x01300=5\x01" if outbox.dictionary.is_42 else b"297=9\x01"
            _send_nothing(outbox, request, status, "this firm has no such live quote")
        for symbol, sides in quotes.items():
            _send_quote(outbox, request, symbol, sorted(sides, key=lambda side: -side.sign))

    def _quotes(self, outbox: Outbox, request: Message) -> dict[str, list[Order]]:
        """Those in a series or a class, or else with a QuoteID, or else all."""
        if request.raw(263) not in (b"", b"0"):
            raise RequestRefusedError(b"", _NO_SUBSCRIPTIONS)
        name = read_symbol(request, "") if request.raw(55) != b"[N/A]" else ""
        classes, owners = self._engine.listings.classes, self._engine.orders.owners
        roots = [root for root, known in classes.items() if name in (root, known.rules.underlying)]
        if name and not roots and not (is_series(name) and name in self._engine.markets):
            raise RequestRefusedError(b"", f"Symbol(55): {name} is not a listed series or class")
        firm, quote_id = owners[outbox.state.key].firm, "" if name else request.text(117)
        theirs = [owner for owner in owners.values() if owner.firm == firm]
        searched = sum(len(owner.quotes) for owner in theirs)
        self._work.spend(outbox, min(searched // SEARCHED_PER_WORK + 1, MAX_LISTED), b"")
        quotes: dict[str, list[Order]] = {}
        for owner in theirs:
            for side in owner.quotes_by_root.find(roots, 0) if roots else owner.quotes.values():
                if (roots or name in ("", side.terms.symbol)) and quote_id in ("", side.terms.cl_ord_id):
                    quotes.setdefault(side.terms.symbol, []).append(side)
        if len(quotes) > MAX_LISTED:
            raise RequestRefusedError(b"", f"an answer may hold {MAX_LISTED} quotes; ask for fewer at a time")
        self._work.spend(outbox, len(quotes), b"")
        return quotes


def _send_nothing(outbox: Outbox, request: Message, status: bytes, text: str) -> None:
    body = begin_quote_status(outbox, request, request.raw(117), request.raw(55))
    body.write(status)
    put_explanation(body, text)
    outbox.end()


def _send_quote(outbox: Outbox, request: Message, symbol: str, sides: list[Order]) -> None:
    quote_id = sides[0].terms.cl_ord_id
    body = begin_quote_status(outbox, request, quote_id.encode("latin1"), symbol.encode())
    if outbox.dictionary.is_42:  # its acknowledgement has no fields for prices or sizes
        put(body, b"297=", b"0")
        words = [f"{'bid' if s.sign > 0 else 'offer'} {s.leaves} at {format_price(s.terms.price)}" for s in sides]
        put_explanation(body, ", ".join(words))
        body.write(b"296=1\x01302=1\x01295=1\x01")
        put_text(body, b"299=", quote_id)
        put_text(body, b"55=", symbol)
    else:
        for side in sides:
            put_price(body, b"132=" if side.sign > 0 else b"133=", side.terms.price)
            put_int(body, b"134=" if side.sign > 0 else b"135=", side.leaves)
        put(body, b"297=", b"8")
    outbox.end()
