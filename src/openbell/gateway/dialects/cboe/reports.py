# mypyc: compile
"""Writing what the engine says as Cboe's reports."""

from typing import Final, final

from librt.strings import BytesWriter

from openbell.config.tables import Config
from openbell.engine.vocabulary.commands import NewOrder
from openbell.engine.vocabulary.events import CancelRejected, Cause, Outcome, Refusal, Reported
from openbell.engine.vocabulary.osi import TAIL, is_series
from openbell.engine.vocabulary.prices import NO_PRICE
from openbell.engine.vocabulary.terms import Side, Status, TimeInForce
from openbell.gateway.codec.message import Message
from openbell.gateway.codec.wire import (
    put,
    put_explanation,
    put_int,
    put_millionths,
    put_price,
    put_text,
    reverse_route,
)
from openbell.gateway.dialects.cboe.busts import Originals
from openbell.gateway.dialects.cboe.codes import TIME_IN_FORCE_CODES
from openbell.gateway.dialects.cboe.echoes import Echo, Echoes
from openbell.gateway.dialects.cboe.ids import EXEC_ID_LENGTH, ORDER_ID_LENGTH, REPORT_IDS, put_id, unprinted_leg_id
from openbell.gateway.dialects.cboe.journaled import Fields
from openbell.gateway.dialects.cboe.liquidity import option_fee, option_indicator, stock_fee, stock_indicator
from openbell.gateway.dialects.cboe.reasons import explain, letter_for
from openbell.gateway.dialects.cboe.venues import Venues
from openbell.gateway.dialects.common.codes import (
    CANCEL_REJECT_CODES,
    CAPACITY_CODES,
    ORD_TYPE_FIELDS,
    ORDER_REJECT_CODES,
    OTHER_CANCEL_REJECT,
    OTHER_ORDER_REJECT,
    SIDE_FIELDS,
)
from openbell.gateway.dialects.common.instruments import put_series_fields
from openbell.gateway.dialects.common.reports import ReportStamps, echo, ord_status
from openbell.gateway.sequencing import Sequencing
from openbell.gateway.session.outbox import Outbox

# Any other outcome is a restatement.
_EXEC_TYPES: Final = {
    Outcome.ACCEPTED: b"0",
    Outcome.DONE_FOR_DAY: b"3",
    Outcome.CANCELLED: b"4",
    Outcome.EXPIRED: b"4",
    Outcome.REPLACED: b"5",
    Outcome.CANCEL_PENDING: b"6",
    Outcome.REJECTED: b"8",
    Outcome.PENDING_NEW: b"A",
    Outcome.REPLACE_PENDING: b"E",
}
_ON_A_REFUSAL: Final = [55, 65, 167, 200, 205, 201, 202, 44, 548]
_ROUTE_TAGS: Final = [128, 129, 145, 115, 116, 144, 57, 50, 143, 142]
_ON_A_BUST: Final = [77, 439, 440, 9324]
_FROM_THE_FILL: Final = [55, 167, 200, 205, 201, 202, 21053, 54, 32, 31, 9730, 9882, *_ON_A_BUST]


@final
class ReportWriter:
    def __init__(self, stamps: ReportStamps, config: Config, sequencer: Sequencing) -> None:
        self._stamps = stamps
        self._echoes = Echoes()
        self._entered: Reported | None = None  # the latest acknowledgement
        self._originals = Originals(sequencer)
        self._stock_brokers: dict[str, str] = Venues(config, False).brokers
        self._option_brokers: dict[str, str] = Venues(config, True).brokers

    def report(self, outbox: Outbox, event: Reported, time_ns: int, is_copy: bool, text: str) -> None:
        """`text` stands in place of the event's own, if it is given."""
        if event.outcome is Outcome.TRADED:
            self._fill(outbox, event, time_ns, is_copy)
            return
        # A copy bears its original's number, so one is used up even if the original is withheld.
        number = REPORT_IDS + (self._stamps.last_exec_id() if is_copy else self._stamps.next_exec_id())
        if event.outcome is Outcome.BUSTED or event.outcome is Outcome.CORRECTED:
            self._undo(outbox, event, number, time_ns, is_copy)
        elif not self._withholds(event, is_copy):
            body = self._begin(outbox, b"8", event, number, is_copy)
            _put_kind(body, event)
            self._put_terms(body, event)
            if event.price != NO_PRICE:
                put_price(body, b"9690=", event.price)
                put_price(body, b"9691=", event.price if event.display_price == NO_PRICE else event.display_price)
            if event.secondary_id:
                put_id(body, b"198=", event.secondary_id, ORDER_ID_LENGTH)
            self._put_totals(body, event.leaves, event.filled, event.notional, time_ns)
            put_explanation(body, text or _text(event))
            outbox.end()

    def _withholds(self, event: Reported, is_copy: bool) -> bool:
        """A peg's moves, a silent purge's cancels, and a re-pricing on entry, which the acknowledgement has told of."""
        if event.outcome is Outcome.ACCEPTED or event.outcome is Outcome.REPLACED:
            self._entered = event
        elif (
            event.outcome is Outcome.REPRICED and (ack := self._entered) is not None and ack.order_id == event.order_id
        ):
            self._entered = None
            if (
                event.cause is Cause.PRICE_SLID
                and ack.price == event.price
                and ack.display_price == event.display_price
            ):
                return True
        return event.cause is Cause.PEG_MOVED or (event.cause is Cause.PURGED_SILENTLY and not is_copy)

    def _begin(self, outbox: Outbox, msg_type: bytes, event: Reported, exec_id: int, is_copy: bool) -> BytesWriter:
        return self._begin_to(event.terms.reply_to, outbox, msg_type, event, exec_id, is_copy)

    def _begin_to(
        self, reply_to: bytes, outbox: Outbox, msg_type: bytes, event: Reported, exec_id: int, is_copy: bool
    ) -> BytesWriter:
        session = event.terms.session
        body = _begin_copy(outbox, msg_type, session, reply_to) if is_copy else outbox.begin(msg_type, reply_to)
        put_id(body, b"37=", event.order_id, ORDER_ID_LENGTH)
        put_text(body, b"11=", event.cl_ord_id)
        if event.orig_cl_ord_id:
            put_text(body, b"41=", event.orig_cl_ord_id)
        put_id(body, b"17=", exec_id, EXEC_ID_LENGTH)
        return body

    def _put_totals(self, body: BytesWriter, leaves: int, filled: int, notional: int, time_ns: int) -> None:
        put_int(body, b"151=", leaves)
        put_int(body, b"14=", filled)
        put_millionths(body, b"6=", (notional * 200 + filled) // (2 * filled) if filled else 0)
        put(body, b"60=", self._stamps.transact_time(time_ns))

    def _put_terms(self, body: BytesWriter, event: Reported) -> None:
        terms, sent = event.terms, self._echoes.of(event.terms.echoed)
        instructions = terms.instructions
        if terms.account and not instructions.is_quote:
            put_text(body, b"1=", terms.account)
        _put_instrument_and_side(body, event, sent)
        put(body, b"47=", sent.capacity or CAPACITY_CODES[terms.capacity])
        body.write(sent.fields)
        if instructions.cross_id:
            put_text(body, b"548=", instructions.cross_id)
        if event.leg >= 0:
            _put_leg(body, terms, event.leg, sent)
            return
        put_int(body, b"38=", terms.quantity)
        body.write(ORD_TYPE_FIELDS[terms.ord_type])
        if terms.price != NO_PRICE:
            put_price(body, b"44=", terms.price)
        put(body, b"59=", sent.time_in_force or TIME_IN_FORCE_CODES.get(terms.time_in_force, b"0"))
        if terms.time_in_force is TimeInForce.GTD:
            put(body, b"126=", sent.expire_time or self._stamps.expire_time(instructions.expire_ns))
        if instructions.stop_price:
            put_price(body, b"99=", instructions.stop_price)
        if instructions.min_qty:
            put_int(body, b"110=", instructions.min_qty)
        if instructions.max_floor:
            put_int(body, b"111=", instructions.max_floor)
        if instructions.peg_offset:
            put_price(body, b"211=", instructions.peg_offset)

    def _fill(self, outbox: Outbox, event: Reported, time_ns: int, is_copy: bool) -> None:
        """A leg that met several orders has a report for each, since each has its own ID on the feed."""
        detail, later = event.detail, event.last_quantity
        prints = [(event.trade_id, later)]
        if event.leg >= 0:
            has_prints = detail is not None and bool(detail.prints)
            prints = detail.prints if detail and has_prints else [(unprinted_leg_id(event.trade_id, event.leg), later)]
        for exec_id, quantity in prints:
            later -= quantity
            status = b"1" if later and event.status is Status.FILLED else ord_status(event.status, event.filled)
            body = self._begin(outbox, b"8", event, exec_id, is_copy)
            body.write(b"20=0\x01150=1\x01" if event.leaves or later else b"20=0\x01150=2\x01")
            put(body, b"39=", b"4" if event.status is Status.EXPIRED else status)
            self._put_terms(body, event)
            put_int(body, b"32=", quantity)
            put_price(body, b"31=", event.last_price)
            if _is_option(event.terms):
                self._put_option_fill(body, event)
            else:
                self._put_stock_fill(body, event)
            notional = event.notional - later * event.last_price
            self._put_totals(body, event.leaves + later, event.filled - later, notional, time_ns)
            put_explanation(body, _text(event))
            outbox.end()

    def _put_stock_fill(self, body: BytesWriter, event: Reported) -> None:
        indicator = stock_indicator(event)
        put(body, b"9730=", indicator)
        put(body, b"9882=", stock_fee(indicator))
        put_text(body, b"382=1\x01375=", self._stock_brokers.get(event.venue, event.venue or "BATS"))

    def _put_option_fill(self, body: BytesWriter, event: Reported) -> None:
        if event.terms.instructions.leg_symbols is None:
            body.write(b"442=1\x01")
        else:
            body.write(b"442=3\x01" if event.leg < 0 else b"442=2\x01")
            put_id(body, b"527=", event.trade_id, EXEC_ID_LENGTH)
        put(body, b"9730=", option_indicator(event))
        put(body, b"9882=", option_fee(event))
        detail = event.detail
        if event.venue:
            put_text(body, b"382=1\x01375=", self._option_brokers.get(event.venue, event.venue))
        elif detail is not None and detail.contra is not None:
            theirs, firm = self._echoes.of(detail.contra.echoed), detail.contra_firm.encode("latin1")
            put(body, b"7694=", theirs.capacity or CAPACITY_CODES[detail.contra.capacity])
            put(body, b"382=1\x01375=", theirs.values.get(439, firm))
            put(body, b"337=", firm)

    def _undo(self, outbox: Outbox, event: Reported, number: int, time_ns: int, is_copy: bool) -> None:
        """A TradeCancelCorrect for each report of the fill, in that report's own words."""
        fills = self._originals.of(outbox.state.key, event) if event.outcome is Outcome.BUSTED else []
        for index, fill in enumerate(fills):
            exec_id = REPORT_IDS + self._stamps.next_exec_id() if index else number
            body = self._begin_to(_route_of(fill, is_copy), outbox, b"UCC", event, exec_id, is_copy)
            put(body, b"20=1\x0119=", fill[17])
            for tag in _FROM_THE_FILL:
                echo(body, b"%d=" % tag, fill.get(tag, b""))
            put(body, b"42=", fill[60])
            put(body, b"60=", self._stamps.transact_time(time_ns))
            outbox.end()
        if not fills:
            self._undo_from_event(outbox, event, number, time_ns, is_copy)

    def _undo_from_event(self, outbox: Outbox, event: Reported, number: int, time_ns: int, is_copy: bool) -> None:
        """For a scripted fill, or one that this session was not sent."""
        body, sent = self._begin(outbox, b"UCC", event, number, is_copy), self._echoes.of(event.terms.echoed)
        body.write(b"20=1\x01" if event.outcome is Outcome.BUSTED else b"20=2\x01")
        exec_id = event.trade_id if event.leg < 0 else unprinted_leg_id(event.trade_id, event.leg)
        put_id(body, b"19=", exec_id, EXEC_ID_LENGTH)
        _put_instrument_and_side(body, event, sent)
        body.write(sent.spelled(_ON_A_BUST))
        put_int(body, b"32=", event.last_quantity)
        put_price(body, b"31=", event.last_price)
        if event.outcome is Outcome.CORRECTED:
            put_price(body, b"9620=", event.last_price)
            put_int(body, b"6655=", event.last_quantity)
        put(body, b"42=", self._stamps.transact_time(time_ns))
        put(body, b"60=", self._stamps.transact_time(time_ns))
        outbox.end()

    def order_reject(
        self, outbox: Outbox, request: Message, part: Message, side: bytes, refusal: Refusal, time_ns: int
    ) -> None:
        """In the request's own fields. `part` is one allocation of a cross, or the request."""
        body = outbox.begin(b"8", reverse_route(request))
        put(body, b"37=", b"NONE")
        echo(body, b"11=", part.raw(11))
        put_id(body, b"17=", REPORT_IDS + self._stamps.next_exec_id(), EXEC_ID_LENGTH)
        body.write(b"20=0\x01150=8\x0139=8\x01")
        put_int(body, b"103=", ORDER_REJECT_CODES.get(refusal.reason, OTHER_ORDER_REJECT)[0])
        echo(body, b"1=", part.raw(1))
        for tag in _ON_A_REFUSAL:
            echo(body, b"%d=" % tag, request.raw(tag))
        echo(body, b"54=", side)
        echo(body, b"38=", part.raw(38) or part.raw(80))
        self._put_totals(body, 0, 0, 0, time_ns)
        put_explanation(body, explain(refusal))
        outbox.end()


def cancel_reject(outbox: Outbox, event: CancelRejected, request: Message | None) -> None:
    terms = event.terms
    body = outbox.begin(b"9", reverse_route(request) if request else terms.reply_to if terms else b"")
    if event.order_id:
        put_id(body, b"37=", event.order_id, ORDER_ID_LENGTH)
    else:
        put(body, b"37=", b"NONE")
    echo(body, b"11=", event.cl_ord_id.encode("latin1") or event.orig_cl_ord_id.encode("latin1"))
    echo(body, b"41=", event.orig_cl_ord_id.encode("latin1") or b"NONE")
    put(body, b"39=", b"4" if event.status is Status.EXPIRED else ord_status(event.status, event.filled))
    if terms is not None and terms.account:
        put_text(body, b"1=", terms.account)
    put(body, b"434=", b"2" if event.was_replace else b"1")
    reason = event.refusal.reason
    put_int(body, b"102=", CANCEL_REJECT_CODES.get(reason, OTHER_CANCEL_REJECT)[0])
    put_explanation(body, explain(event.refusal))
    outbox.end()


def _route_of(fill: Fields, is_copy: bool) -> bytes:
    """The header that its order was answered with, which the engine forgets once the order has ended."""
    tags = {128: 128, 129: 129, 57: 9689} if is_copy else {tag: tag for tag in _ROUTE_TAGS}
    return b"".join([b"%d=%s\x01" % (tag, fill[source]) for tag, source in tags.items() if source in fill])


def _begin_copy(outbox: Outbox, msg_type: bytes, session: str, reply_to: bytes) -> BytesWriter:
    """The header keeps the order's firm and clearing account, and takes the drop copy's own sub IDs."""
    route = reply_to.split(b"\x01")
    body = outbox.begin(msg_type, b"".join([field + b"\x01" for field in route if field[:4] in (b"128=", b"129=")]))
    put_text(body, b"9688=", session)
    for field in route:
        if field.startswith(b"57="):
            put(body, b"9689=", field[3:])
    return body


def _is_option(terms: NewOrder) -> bool:
    return terms.instructions.leg_symbols is not None or is_series(terms.symbol)


def _put_kind(body: BytesWriter, event: Reported) -> None:
    outcome, status = event.outcome, ord_status(event.status, event.filled)
    if event.status is Status.EXPIRED:
        status = b"4"
    elif outcome is Outcome.REPLACED and status == b"0":
        status = b"5"
    if outcome is Outcome.STATUS:
        put(body, b"20=3\x01150=", status)
    else:
        put(body, b"20=0\x01150=", _EXEC_TYPES.get(outcome, b"D"))
    put(body, b"39=", status)
    if outcome is Outcome.REJECTED:
        body.write(b"103=0\x01")
    elif outcome is Outcome.DECREMENTED:
        body.write(b"378=5\x01")
    elif outcome is Outcome.REPRICED and (event.cause is Cause.PRICE_SLID or event.cause is Cause.NONE):
        body.write(b"378=6\x01" if _is_option(event.terms) else b"378=3\x01")
    elif outcome not in _EXEC_TYPES and outcome is not Outcome.STATUS:
        body.write(b"378=4\x01")


def _text(event: Reported) -> str:
    if event.outcome is Outcome.CANCELLED and not event.text:
        return "U: cancelled as requested" if event.orig_cl_ord_id else "A: cancelled by the venue"
    return f"{letter_for(event.cause)}: {event.text}" if event.text else ""


def _put_instrument_and_side(body: BytesWriter, event: Reported, sent: Echo) -> None:
    terms, instructions = event.terms, event.terms.instructions
    symbol, side = terms.symbol, terms.side
    if event.leg >= 0:
        symbols, ratios = instructions.leg_symbols, instructions.leg_ratios
        assert symbols is not None and ratios is not None
        symbol, ratio = symbols[event.leg], ratios[event.leg]
        sale = instructions.stock_leg_side if ratio < 0 and not is_series(symbol) else Side.SELL
        side = Side.BUY if (ratio > 0) == (terms.side is Side.BUY) else sale
    if is_series(symbol):
        if sent.feed_symbol:
            put(body, b"55=", sent.feed_symbol)
        put_text(body, b"21053=" if sent.feed_symbol else b"55=", symbol[:-TAIL])
        put_series_fields(body, symbol, True)
    else:
        put_text(body, b"55=", symbol)
        if event.leg < 0 and instructions.leg_symbols is not None:
            body.write(b"167=MLEG\x01")
    body.write(SIDE_FIELDS[side])


def _put_leg(body: BytesWriter, terms: NewOrder, leg: int, sent: Echo) -> None:
    ratios, ref_ids = terms.instructions.leg_ratios, terms.instructions.leg_ref_ids
    assert ratios is not None and ref_ids is not None
    put_int(body, b"38=", terms.quantity * abs(ratios[leg]))
    if ref_ids[leg]:
        put_text(body, b"654=", ref_ids[leg])
    if len(sent.leg_effects) == len(ratios) and 77 not in sent.values:
        echo(body, b"77=", sent.leg_effects[leg])
