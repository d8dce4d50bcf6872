# mypyc: compile
"""Writing what the engine says as FIX reports, each version by its own rules."""

from typing import Final, final

from librt.strings import BytesWriter

from openbell.engine.vocabulary.commands import NewOrder
from openbell.engine.vocabulary.events import CancelRejected, Liquidity, Outcome, Reason, Refusal, Reported
from openbell.engine.vocabulary.osi import is_series
from openbell.engine.vocabulary.prices import NO_PRICE
from openbell.engine.vocabulary.terms import PLAIN, Attribution, Instructions, Side, Status, TimeInForce
from openbell.gateway.codec.dictionary import Dictionary
from openbell.gateway.codec.message import Message
from openbell.gateway.codec.wire import (
    put,
    put_explanation,
    put_int,
    put_millionths,
    put_price,
    put_text,
    reverse_route,
    write_int,
)
from openbell.gateway.dialects.common.codes import (
    CANCEL_REJECT_CODES,
    CAPACITY_FIELDS_42,
    CAPACITY_FIELDS_44,
    ORD_TYPE_FIELDS,
    ORDER_REJECT_CODES,
    OTHER_CANCEL_REJECT,
    OTHER_ORDER_REJECT,
    SIDE_FIELDS,
)
from openbell.gateway.dialects.common.instruments import put_instrument
from openbell.gateway.dialects.common.reports import ReportStamps, echo, ord_status
from openbell.gateway.dialects.openbell.codes import (
    ATTRIBUTION_CODES,
    LIQUIDITIES,
    OTHER_TERM_TAGS,
    STOCK_TRADE_TAGS,
    TERM_TAGS,
    TIME_IN_FORCE_FIELDS,
)
from openbell.gateway.dialects.openbell.echoes import MAX_ECHOED_BYTES, read_echoed, spelled
from openbell.gateway.session.outbox import Outbox

_EXEC_TYPES: Final = {
    Outcome.ACCEPTED: b"0",
    Outcome.TRADED: b"F",
    Outcome.CANCELLED: b"4",
    Outcome.REPLACED: b"5",
    Outcome.CANCEL_PENDING: b"6",
    Outcome.EXPIRED: b"C",
    Outcome.REPRICED: b"D",
    Outcome.DECREMENTED: b"D",
    Outcome.REFILLED: b"D",
    Outcome.STATUS: b"I",
    Outcome.BUSTED: b"H",
    Outcome.REPLACE_PENDING: b"E",
    Outcome.PENDING_NEW: b"A",
    Outcome.REJECTED: b"8",
    Outcome.DONE_FOR_DAY: b"3",
    Outcome.RESTATED: b"D",
    Outcome.CORRECTED: b"G",
}
_SPELLINGS_KEPT: Final = 256  # a session mostly sends the same parties on every order


def explain(refusal: Refusal, dictionary: Dictionary, request: Message | None = None) -> str:
    """The engine names a term, and a client needs the tag that it sent."""
    if not refusal.term:
        return refusal.text
    tag = 528 if refusal.term == "capacity" and not dictionary.is_42 else TERM_TAGS[refusal.term]
    if request is not None:
        tag = ([other for other in OTHER_TERM_TAGS.get(refusal.term, []) if request.has(other)] or [tag])[0]
    return f"{dictionary.label(tag)}: {refusal.text}"


@final
class ReportWriter:
    def __init__(self, stamps: ReportStamps) -> None:
        self._stamps = stamps
        self._spellings: dict[tuple[bytes, bytes], bytes] = {}
        self._statuses = 0  # in the answer to the mass status request in hand
        self._statuses_left = 0

    def execution_report(
        self, outbox: Outbox, event: Reported, time_ns: int, request: Message | None, is_copy: bool
    ) -> None:
        terms, is_42 = event.terms, outbox.dictionary.is_42
        reply_to = b"" if is_copy else (b"" if request is None else reverse_route(request)) or terms.reply_to
        body = outbox.begin(b"8", reply_to)
        if is_copy:
            put_text(body, b"9688=", terms.session)
        put_int(body, b"37=", event.order_id)
        put_text(body, b"11=", event.cl_ord_id)
        if event.orig_cl_ord_id:
            put_text(body, b"41=", event.orig_cl_ord_id)
        self._put_exec_id(body, event, is_copy)
        _put_kind(body, event, is_42)
        if request is not None and not is_42 and event.outcome is Outcome.STATUS:
            self._put_status_request(body, request)
        self._put_terms(body, terms, event.leg, is_42)
        if terms.echoed:
            self._put_echoed(body, terms.echoed, outbox.dictionary)
        if event.trade_id:
            _put_fill(body, event)
        elif event.price != NO_PRICE:
            put_price(body, b"9690=", event.price)
            if event.display_price != NO_PRICE:
                put_price(body, b"9691=", event.display_price)
        put_int(body, b"151=", event.leaves)
        put_int(body, b"14=", event.filled)
        if event.filled:
            put_millionths(body, b"6=", (event.notional * 200 + event.filled) // (2 * event.filled))
        else:
            body.write(b"6=0\x01")
        put(body, b"60=", self._stamps.transact_time(time_ns))
        put_explanation(body, event.text)
        outbox.end()

    def _put_status_request(self, body: BytesWriter, request: Message) -> None:
        if request.msg_type != b"AF":
            echo(body, b"790=", request.raw(790))
            return
        self._statuses_left -= 1
        echo(body, b"584=", request.raw(584))
        put_int(body, b"911=", self._statuses)
        put(body, b"912=", b"N" if self._statuses_left > 0 else b"Y")

    def _put_echoed(self, body: BytesWriter, echoed: bytes, dictionary: Dictionary) -> None:
        fields = self._spellings.get((echoed, dictionary.version))
        if fields is None:
            if len(self._spellings) >= _SPELLINGS_KEPT:
                self._spellings.clear()
            fields = self._spellings[echoed, dictionary.version] = spelled(echoed, dictionary)
        body.write(fields)

    def begin_mass_status(self, outbox: Outbox, request: Message, count: int, time_ns: int) -> None:
        self._statuses = self._statuses_left = count
        if not count:
            self.order_reject(outbox, request, request, Refusal(Reason.UNKNOWN_ORDER, "no live order matches"), time_ns)

    def _put_exec_id(self, body: BytesWriter, event: Reported, is_copy: bool) -> None:
        if event.outcome is Outcome.TRADED:
            _put_trade_exec_id(body, b"17=", event)
        elif event.outcome is Outcome.STATUS:
            body.write(b"17=0\x01")
        elif is_copy:
            put_int(body, b"17=E", self._stamps.last_exec_id())
        else:
            self._put_next_exec_id(body)
        if event.outcome is Outcome.BUSTED:
            _put_trade_exec_id(body, b"19=", event)

    def _put_next_exec_id(self, body: BytesWriter) -> None:
        put_int(body, b"17=E", self._stamps.next_exec_id())

    def _put_terms(self, body: BytesWriter, terms: NewOrder, leg: int, is_42: bool) -> None:
        instructions = terms.instructions
        if terms.account and not instructions.is_quote:
            put_text(body, b"1=", terms.account)
        if leg >= 0:
            _put_leg(body, terms, leg, is_42)
            return
        put_instrument(body, terms.symbol, instructions.named_by_parts, is_42)
        body.write(SIDE_FIELDS[terms.side])
        put_int(body, b"38=", terms.quantity)
        body.write(ORD_TYPE_FIELDS[terms.ord_type])
        if terms.price != NO_PRICE:
            put_price(body, b"44=", terms.price)
        body.write(TIME_IN_FORCE_FIELDS[terms.time_in_force])
        body.write((CAPACITY_FIELDS_42 if is_42 else CAPACITY_FIELDS_44)[terms.capacity])
        if instructions is PLAIN:
            return
        if instructions.leg_symbols is not None:
            body.write(b"442=3\x01")
        _put_cross(body, instructions)
        if instructions.stop_price:
            put_price(body, b"99=", instructions.stop_price)
        if instructions.min_qty:
            put_int(body, b"110=", instructions.min_qty)
        if instructions.max_floor:
            put_int(body, b"111=", instructions.max_floor)
        if instructions.peg_offset:
            put_price(body, b"211=", instructions.peg_offset)
        _put_cboe_terms(body, instructions)
        if terms.time_in_force is TimeInForce.GTD:
            put(body, b"126=", self._stamps.expire_time(instructions.expire_ns))

    def order_reject(self, outbox: Outbox, request: Message, side: Message, refusal: Refusal, time_ns: int) -> None:
        """Refuse a new order or a status request, in its own fields. `side` is one side of a cross, or the request."""
        is_42, is_status = outbox.dictionary.is_42, request.msg_type in (b"H", b"AF")
        body = outbox.begin(b"8", reverse_route(request))
        put(body, b"37=", b"NONE")
        echo(body, b"11=", side.raw(11))
        echo(body, b"548=", request.raw(548))
        if is_status:
            body.write(b"17=0\x0120=3\x01150=8\x01" if is_42 else b"17=0\x01150=I\x01")
            if not is_42:
                self._put_status_request(body, request)
        else:
            self._put_next_exec_id(body)
            body.write(b"20=0\x01150=8\x01" if is_42 else b"150=8\x01")
        put(body, b"39=", b"8")
        codes = ORDER_REJECT_CODES.get(refusal.reason, OTHER_ORDER_REJECT)
        put_int(body, b"103=", codes[0] if is_42 else codes[1])
        echo(body, b"1=", side.raw(1))
        echo(body, b"55=", request.raw(55) or b"[N/A]")
        echo(body, b"54=", side.raw(54) or b"7")
        echo(body, b"38=", side.raw(38))
        echo(body, b"44=", request.raw(44))
        if not is_status and len(echoed := read_echoed(side, 0, side.count)) <= MAX_ECHOED_BYTES:
            self._put_echoed(body, echoed, outbox.dictionary)
        body.write(b"151=0\x0114=0\x016=0\x01")
        put(body, b"60=", self._stamps.transact_time(time_ns))
        put_explanation(body, explain(refusal, outbox.dictionary, request))
        outbox.end()

    def cancel_reject(self, outbox: Outbox, event: CancelRejected, time_ns: int, request: Message | None) -> None:
        terms = event.terms
        reply_to = b"" if request is None else reverse_route(request)
        body = outbox.begin(b"9", reply_to if reply_to or terms is None else terms.reply_to)
        put(body, b"37=", b"%d" % event.order_id if event.order_id else b"NONE")
        echo(body, b"11=", event.cl_ord_id.encode("latin1"))
        echo(body, b"41=", event.orig_cl_ord_id.encode("latin1") or b"NONE")
        put(body, b"39=", ord_status(event.status, event.filled))
        put(body, b"434=", b"2" if event.was_replace else b"1")
        codes = CANCEL_REJECT_CODES.get(event.refusal.reason, OTHER_CANCEL_REJECT)
        put_int(body, b"102=", codes[0] if outbox.dictionary.is_42 else codes[1])
        put(body, b"60=", self._stamps.transact_time(time_ns))
        put_explanation(body, explain(event.refusal, outbox.dictionary, request))
        outbox.end()

    def mass_cancel_report(
        self, outbox: Outbox, request: Message, count: int, refusal: Refusal | None, remark: str
    ) -> None:
        body = outbox.begin(b"r", reverse_route(request))
        echo(body, b"11=", request.raw(11))
        put_int(body, b"37=M", self._stamps.next_exec_id())
        if outbox.dictionary.name_of(1369):  # required from FIX 5.0 SP1
            put_int(body, b"1369=M", self._stamps.last_exec_id())
        put(body, b"530=", request.raw(530))
        if refusal is None:
            put(body, b"531=", request.raw(530))
            put_int(body, b"533=", count)
            if remark:
                put_explanation(body, remark)
        else:
            put(body, b"531=", b"0")
            put(body, b"532=", b"1" if refusal.reason is Reason.UNKNOWN_SYMBOL else b"0")
            put_explanation(body, explain(refusal, outbox.dictionary, request))
        echo(body, b"55=", request.raw(55))
        echo(body, b"54=", request.raw(54))
        outbox.end()


def business_reject(outbox: Outbox, request: Message, request_id: bytes, reason: bytes, text: str) -> None:
    """For a request whose own answer has no way to say no."""
    body = outbox.begin(b"j", reverse_route(request))
    put_int(body, b"45=", request.integer(34))
    put(body, b"372=", request.msg_type)
    echo(body, b"379=", request_id)
    put(body, b"380=", reason)
    put_explanation(body, text)
    outbox.end()


def _put_trade_exec_id(body: BytesWriter, tag: bytes, event: Reported) -> None:
    body.write(tag)
    write_int(body, event.trade_id)
    body.write(b"B" if event.sign > 0 else b"S")
    if event.leg >= 0:
        write_int(body, event.leg + 1)
    body.append(1)


def _put_kind(body: BytesWriter, event: Reported, is_42: bool) -> None:
    outcome = event.outcome
    exec_type, status = _EXEC_TYPES[outcome], ord_status(event.status, event.filled)
    if is_42:
        kind = b"20=0\x01"
        if outcome is Outcome.TRADED or outcome is Outcome.CORRECTED:
            is_pending = event.status is Status.CANCEL_PENDING or event.status is Status.REPLACE_PENDING
            exec_type = b"2" if event.status is Status.FILLED or (is_pending and not event.leaves) else b"1"
            kind = kind if outcome is Outcome.TRADED else b"20=2\x01"
        elif outcome is Outcome.STATUS or outcome is Outcome.BUSTED:
            exec_type, kind = status, b"20=3\x01" if outcome is Outcome.STATUS else b"20=1\x01"
        elif outcome is Outcome.REPLACED and status == b"0":
            status = b"5"
        body.write(kind)
    put(body, b"150=", exec_type)
    put(body, b"39=", status)
    if outcome is Outcome.REPRICED:
        body.write(b"378=3\x01")
    elif outcome is Outcome.DECREMENTED:
        body.write(b"378=5\x01")
    elif outcome is Outcome.REFILLED:
        body.write(b"378=4\x01")
        put_int(body, b"198=", event.secondary_id)
    elif outcome is Outcome.RESTATED:
        body.write(b"378=4\x01")
    elif outcome is Outcome.REJECTED:
        body.write(b"103=0\x01")


def _put_leg(body: BytesWriter, terms: NewOrder, leg: int, is_42: bool) -> None:
    instructions = terms.instructions
    symbols, ratios, ref_ids = instructions.leg_symbols, instructions.leg_ratios, instructions.leg_ref_ids
    assert symbols is not None and ratios is not None and ref_ids is not None
    put_instrument(body, symbols[leg], instructions.named_by_parts, is_42)
    sale = instructions.stock_leg_side if ratios[leg] < 0 and not is_series(symbols[leg]) else Side.SELL
    body.write(SIDE_FIELDS[Side.BUY if (ratios[leg] > 0) == (terms.side is Side.BUY) else sale])
    put_int(body, b"38=", terms.quantity * abs(ratios[leg]))
    body.write(b"442=2\x01")
    if ref_ids[leg]:
        put_text(body, b"654=", ref_ids[leg])
    _put_cross(body, instructions)


def _put_cboe_terms(body: BytesWriter, instructions: Instructions) -> None:
    if instructions.discretion:
        put_price(body, b"9622=", instructions.discretion)
    if instructions.display_range:
        put_int(body, b"8020=", instructions.display_range)
    if instructions.attribution is not Attribution.NONE:
        put(body, b"9732=", ATTRIBUTION_CODES[instructions.attribution])
    if instructions.directed_to:
        body.write(b"9400=DIRC\x01")


def _put_cross(body: BytesWriter, instructions: Instructions) -> None:
    if instructions.cross_id:
        put_text(body, b"548=", instructions.cross_id)
        put_int(body, b"549=", int(instructions.cross_type))
        for index, value in enumerate(instructions.stock_trade or []):
            put_text(body, b"%d=" % STOCK_TRADE_TAGS[index], value)


def _put_fill(body: BytesWriter, event: Reported) -> None:
    put_int(body, b"32=", event.last_quantity)
    put_price(body, b"31=", event.last_price)
    if event.liquidity is not Liquidity.NONE:
        put(body, b"9730=", LIQUIDITIES[event.liquidity])
    if event.venue:
        body.write(b"382=1\x01")
        put_text(body, b"375=", event.venue)
