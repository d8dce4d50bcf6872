# mypyc: compile
"""Mass quotes, quote cancels and their acknowledgements."""

from dataclasses import replace
from typing import Final, final

from librt.strings import BytesWriter
from librt.vecs import vec
from mypy_extensions import i64

from openbell.engine.vocabulary.commands import CancelQuotes, MassQuote, QuoteEntry
from openbell.engine.vocabulary.events import QuotesPulled, QuotesTaken, Reason, Refusal
from openbell.engine.vocabulary.osi import is_series
from openbell.engine.vocabulary.terms import QUOTE, Instructions
from openbell.gateway.codec.dictionary import Dictionary
from openbell.gateway.codec.message import Message
from openbell.gateway.codec.wire import put, put_explanation, put_int, put_text, reverse_route
from openbell.gateway.dialects.common.codes import OTHER_QUOTE_REJECT, QUOTE_REJECT_CODES
from openbell.gateway.dialects.common.fields import (
    MAX_ECHO_LENGTH,
    UnacceptableError,
    read_identifier,
    read_price,
    read_quantity,
)
from openbell.gateway.dialects.common.instruments import read_symbol
from openbell.gateway.dialects.dialect import Remark
from openbell.gateway.dialects.openbell.capacity import read_capacity
from openbell.gateway.dialects.openbell.mass_cancels import review_mass_cancel
from openbell.gateway.dialects.openbell.reports import explain
from openbell.gateway.dialects.openbell.requests import read_prevent_match
from openbell.gateway.dialects.openbell.review import remark_on
from openbell.gateway.session.outbox import Outbox

_ENTRIES_EXPLAINED: Final = 10  # in Text; every refused entry has its code
_SET_HEADER_FIELDS: Final = 3  # QuoteSetID and UnderlyingSymbol come first
_ACCEPTED: Final = b"0"
_REJECTED: Final = b"5"
_EXCEEDS_LIMIT: Final = 3
_CANCEL_STATUSES: Final = {1: b"1", 2: b"2", 3: b"3", 4: b"4"}
# What a mass quote may say in vain, each with the value that asks for nothing else: a currency, an order type, the
# expiries, special settlement, a session, and whether it can be traded with.
_NOT_ACTED_ON: Final = {
    15: b"USD",
    40: b"2",
    62: b"",
    367: b"",
    64: b"",
    192: b"",
    193: b"",
    336: b"ALL",
    625: b"",
    537: b"1",
}
_NOT_ACTED_ON_TAGS: Final = vec[i64](list(_NOT_ACTED_ON))


@final
class QuoteReader:
    """Remembers the last message's entries, so that the acknowledgement can name them."""

    def __init__(self) -> None:
        self._starts: list[int] = []  # of each entry that went to the engine, its first field
        self._unreadable: dict[int, Refusal] = {}  # by first field

    def read(self, session: str, message: Message) -> MassQuote:
        self._starts, self._unreadable = [], {}
        entries: list[QuoteEntry] = []
        if message.raw(59) not in (b"", b"0", b"9"):
            text = "a quote is good for the day (0) or auction-or-cancel (9) (rule O1)"
            raise UnacceptableError(Reason.UNSUPPORTED, text, "time_in_force")
        responds = message.raw(59) == b"9"
        ranges, at = message.entries(295), 0
        bid_size, ask_size = _default_size(message, 293, "bid_size"), _default_size(message, 294, "ask_size")
        for set_start, set_end in message.entries(296):
            header = message.view(set_start, min(set_end, set_start + _SET_HEADER_FIELDS))
            underlying = read_identifier(header, 311, "symbol")
            while at < len(ranges) and ranges[at][0] < set_end:
                start, end = ranges[at]
                at += 1
                try:
                    entries.append(_read_entry(message.view(start, end), underlying, responds, bid_size, ask_size))
                    self._starts.append(start)
                except UnacceptableError as error:
                    self._unreadable[start] = error.refusal
        return MassQuote(
            session, read_capacity(message, True), entries, _instructions(message), responds, message.is_yes(9692)
        )

    def acknowledge(self, outbox: Outbox, request: Message, answer: QuotesTaken) -> list[tuple[str, Refusal]]:
        """Returns the entries that were refused, by ID."""
        by_start = self._unreadable
        for index, refusal in answer.refused.items():
            by_start[self._starts[index]] = refusal
        refused = [
            (request.value_at(start).decode("latin1")[:MAX_ECHO_LENGTH], by_start[start]) for start in sorted(by_start)
        ]
        level, remark = request.integer(301), review_mass_quote(request, outbox.dictionary)
        if level == 0 or (level == 1 and not refused and remark is None):
            return refused
        none_taken = bool(refused) and len(answer.refused) == len(self._starts)
        body = _begin(outbox, request, _REJECTED if none_taken else _ACCEPTED, refused[0][1] if none_taken else None)
        if refused:
            explained = refused[:_ENTRIES_EXPLAINED]
            texts = [f"{entry_id}: {explain(why, outbox.dictionary, request)}" for entry_id, why in explained]
            lead = "" if remark is None or none_taken else f"{remark.text}; "
            put_explanation(body, f"{lead}{len(refused)} refused. " + "; ".join(texts))
            _put_refused_entries(body, request, by_start)
        elif remark is not None:
            put_explanation(body, remark.text)
        outbox.end()
        return refused


def review_mass_quote(request: Message, dictionary: Dictionary) -> Remark | None:
    if not request.has_any(_NOT_ACTED_ON_TAGS):
        return None
    ignored: list[int] = []
    for index in range(request.count):
        tag: int = request.tags[index]
        if tag in _NOT_ACTED_ON and tag not in ignored and request.value_at(index) != _NOT_ACTED_ON[tag]:
            ignored.append(tag)
    return remark_on(ignored, [], dictionary) if ignored else None


def _default_size(message: Message, tag: int, term: str) -> int:
    """Negative if there is none."""
    if not message.has(tag):
        return -1
    try:
        return read_quantity(message, tag, term)
    except UnacceptableError as error:
        label = "DefBidSize(293)" if tag == 293 else "DefOfferSize(294)"
        raise UnacceptableError(Reason.BAD_QUANTITY, f"{label}: {error.refusal.text}", "") from None


def _instructions(message: Message) -> Instructions:
    if not message.has(7928) and not message.has(9370):
        return QUOTE
    instructions = replace(QUOTE, auction_id=max(message.integer(9370), 0))
    if message.has(7928):
        read_prevent_match(message.text(7928), instructions)
    return instructions


def _read_size(entry: Message, price_tag: int, size_tag: int, term: str, responds: bool, default: int) -> int:
    if not entry.has(size_tag) and entry.has(price_tag) and entry.decimal(price_tag, 4):
        if default < 0:
            raise UnacceptableError(Reason.BAD_QUANTITY, "is required with a price; 0 pulls the side (rule O1)", term)
        return default
    size = read_quantity(entry, size_tag, term)
    if responds and size and not entry.has(price_tag):  # zero is a net price
        raise UnacceptableError(Reason.BAD_PRICE, "is required with a size (rule C5)", term[:3])
    return size


def _read_entry(
    entry: Message, underlying: str, responds: bool, default_bid_size: int, default_ask_size: int
) -> QuoteEntry:
    bid_size = _read_size(entry, 132, 134, "bid_size", responds, default_bid_size)
    ask_size = _read_size(entry, 133, 135, "ask_size", responds, default_ask_size)
    return QuoteEntry(
        read_identifier(entry, 299, "entry_id"),
        read_symbol(entry, underlying),
        read_price(entry, 132, "bid"),
        bid_size,
        read_price(entry, 133, "ask"),
        ask_size,
    )


def _code(refusal: Refusal) -> int:
    if refusal.term == "risk_reset":
        return _EXCEEDS_LIMIT
    return QUOTE_REJECT_CODES.get(
        Reason.BAD_CAPACITY if refusal.term == "capacity" else refusal.reason, OTHER_QUOTE_REJECT
    )


def _begin(outbox: Outbox, request: Message, status: bytes, refusal: Refusal | None) -> BytesWriter:
    body = outbox.begin(b"b", reverse_route(request))
    if request.has(117):
        put(body, b"117=", request.raw(117)[:MAX_ECHO_LENGTH])
    put(body, b"297=", status)
    if refusal is not None:
        put_int(body, b"300=", _code(refusal))
    return body


def _put_refused_entries(body: BytesWriter, request: Message, by_start: dict[int, Refusal]) -> None:
    starts, at = sorted(by_start), 0
    sets: dict[int, list[int]] = {}
    for set_start, set_end in request.entries(296):
        while at < len(starts) and starts[at] < set_end:
            sets.setdefault(set_start, []).append(starts[at])
            at += 1
    put_int(body, b"296=", len(sets))
    for set_start, entries in sets.items():
        put(body, b"302=", request.value_at(set_start)[:MAX_ECHO_LENGTH])
        put_int(body, b"295=", len(entries))
        for start in entries:
            put_text(body, b"299=", request.value_at(start).decode("latin1")[:MAX_ECHO_LENGTH])
            put_int(body, b"368=", _code(by_start[start]))


def cancel_quotes(session: str, message: Message) -> CancelQuotes:
    """QuoteCancelType 1 names series, 3 names classes, and 2 (all options) and 4 take everything."""
    request, scope = CancelQuotes(session, [], [], message.is_yes(9692)), message.integer(298)
    if scope not in _CANCEL_STATUSES:
        text = "QuoteCancelType(298) must be 1 with the series, 3 with the classes, or 2 or 4 for all; none was pulled"
        raise UnacceptableError(Reason.UNSUPPORTED, text, "")
    if scope != 1 and scope != 3:
        return request
    for start, end in message.entries(295):
        entry = message.view(start, end)
        try:
            tag = 311 if entry.has(311) else 55
            name = read_symbol(entry, "") if scope == 1 else read_identifier(entry, tag, "symbol")
        except UnacceptableError:  # the engine finds no such series, and pulls the others
            request.symbols.append(f"entry {len(request.symbols) + len(request.roots) + 1}")
        else:
            (request.symbols if is_series(name) else request.roots).append(name)
    if not request.symbols and not request.roots:
        raise UnacceptableError(Reason.UNKNOWN_SYMBOL, "NoQuoteEntries(295) must name the series or the classes", "")
    return request


def acknowledge_cancel(outbox: Outbox, request: Message, count: int, refusal: Refusal | None) -> None:
    """Also refuses a whole mass quote."""
    status = _CANCEL_STATUSES[request.integer(298)] if refusal is None or count else _REJECTED
    body = _begin(outbox, request, status, refusal)
    remark = None if status == _REJECTED else review_mass_cancel(request, outbox.dictionary)
    texts = [remark.text] if remark is not None and remark.text else []
    if refusal is not None:
        texts.append(explain(refusal, outbox.dictionary, request) + (f"; {_sides(count)} pulled" if count else ""))
    if texts:
        put_explanation(body, "; ".join(texts))
    outbox.end()


def announce_pull(outbox: Outbox, event: QuotesPulled) -> None:
    """An acknowledgement with no QuoteID, as of a cancel for the class."""
    body = outbox.begin(b"b")
    put(body, b"297=", _CANCEL_STATUSES[3])
    put_int(body, b"300=", _EXCEEDS_LIMIT)
    put_explanation(body, f"{event.text}; {_sides(event.count)} pulled. Send QuoteRiskReset(9692)=Y to quote again")
    put_int(body, b"296=", 1)
    put_text(body, b"302=", event.root)
    put_text(body, b"311=", event.root)
    outbox.end()


def _sides(count: int) -> str:
    return "1 side" if count == 1 else f"{count} sides"
