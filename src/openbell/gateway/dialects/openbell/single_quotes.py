"""A Quote, which is a mass quote of one entry, and the report on a quote's status."""

from librt.strings import BytesWriter

from openbell.engine.vocabulary.commands import MassQuote, QuoteEntry
from openbell.engine.vocabulary.events import Reason, Refusal
from openbell.gateway.codec.dictionary import Dictionary
from openbell.gateway.codec.message import Message
from openbell.gateway.codec.wire import put, put_explanation, put_int, reverse_route
from openbell.gateway.dialects.common.codes import OTHER_QUOTE_REJECT, QUOTE_REJECT_CODES
from openbell.gateway.dialects.common.fields import UnacceptableError, read_identifier, read_price, read_quantity
from openbell.gateway.dialects.common.instruments import read_symbol
from openbell.gateway.dialects.common.reports import echo
from openbell.gateway.dialects.dialect import Remark
from openbell.gateway.dialects.openbell.capacity import read_capacity
from openbell.gateway.dialects.openbell.reports import explain
from openbell.gateway.dialects.openbell.review import remark_on
from openbell.gateway.session.outbox import Outbox

# An expiry, a size or a side apart from the bid's and the offer's, minimums, a private audience, a destination, and
# the instructions that only a mass quote takes.
_NOT_ACTED_ON = (62, 38, 54, 110, 647, 648, 1171, 100, 7928, 9370, 9692)


def read_quote(session: str, message: Message) -> MassQuote:
    if message.has(537) and message.integer(537) != 1:
        raise UnacceptableError(Reason.UNSUPPORTED, "must be 1: every quote here is tradeable (rule O1)", "quote_type")
    if message.integer(555) > 0:
        raise UnacceptableError(Reason.UNSUPPORTED, "a strategy cannot be quoted; send an order", "leg_symbols")
    for price_tag, size_tag, term in ((132, 134, "bid_size"), (133, 135, "ask_size")):
        if not message.has(size_tag) and message.has(price_tag) and message.decimal(price_tag, 4):
            raise UnacceptableError(Reason.BAD_QUANTITY, "is required with a price; 0 pulls the side (rule O1)", term)
    entry = QuoteEntry(
        read_identifier(message, 117, "entry_id"),
        read_symbol(message, ""),
        read_price(message, 132, "bid"),
        read_quantity(message, 134, "bid_size"),
        read_price(message, 133, "ask"),
        read_quantity(message, 135, "ask_size"),
    )
    return MassQuote(session, read_capacity(message, True), [entry])


def review_quote(request: Message, dictionary: Dictionary) -> Remark | None:
    ignored = [tag for tag in _NOT_ACTED_ON if request.has(tag) and request.raw(tag) != b"N"]
    return remark_on(ignored, [], dictionary) if ignored else None


def acknowledge_quote(outbox: Outbox, request: Message, refusal: Refusal | None) -> None:
    dictionary, level = outbox.dictionary, request.integer(301)
    remark = review_quote(request, dictionary)
    if level == 0 or (level == 1 and refusal is None and remark is None):
        return
    body = begin_quote_status(outbox, request, request.raw(117), request.raw(55))
    put(body, b"297=", b"0" if refusal is None else b"5")
    if refusal is not None:
        if dictionary.is_42 or 300 in dictionary.layouts[b"AI"].published.members:
            put_int(body, b"300=", QUOTE_REJECT_CODES.get(refusal.reason, OTHER_QUOTE_REJECT))
        put_explanation(body, explain(refusal, dictionary, request))
    elif remark is not None:
        put_explanation(body, remark.text)
    outbox.end()


def begin_quote_status(outbox: Outbox, request: Message, quote_id: bytes, symbol: bytes) -> BytesWriter:
    """FIX 4.2 has no QuoteStatusReport, and answers with a QuoteAcknowledgement."""
    is_42 = outbox.dictionary.is_42
    body = outbox.begin(b"b" if is_42 else b"AI", reverse_route(request))
    echo(body, b"649=", b"" if is_42 else request.raw(649))
    echo(body, b"131=", request.raw(131))
    echo(body, b"117=", quote_id or b"NONE")
    echo(body, b"55=", b"" if is_42 else symbol or b"[N/A]")
    return body
