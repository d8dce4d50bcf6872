# mypyc: compile
"""Which reader takes each of Cboe's requests, and which report answers it."""

from typing import Final, final

from openbell.config.sessions import SessionConfig
from openbell.config.tables import Config
from openbell.engine.vocabulary.commands import (
    CancelOrder,
    Command,
    DefineStrategy,
    NewOrder,
    RefuseRequest,
    ReplaceOrder,
)
from openbell.engine.vocabulary.events import CancelRejected, Outcome, QuotesTaken, Reason, Refusal, Reported
from openbell.engine.vocabulary.osi import is_series
from openbell.engine.vocabulary.prices import NO_PRICE
from openbell.engine.vocabulary.terms import OrdType
from openbell.gateway.codec.dictionary import Dictionary
from openbell.gateway.codec.message import Message, quoted
from openbell.gateway.dialects.cboe.checks import NOT_SIMULATED, foreign_tags, label, require
from openbell.gateway.dialects.cboe.crosses import MAX_CONTRA_ORDERS, allocations, new_cross
from openbell.gateway.dialects.cboe.definitions import define_strategy, describe, refuse_definition
from openbell.gateway.dialects.cboe.dictionaries import DICTIONARIES, VERSION
from openbell.gateway.dialects.cboe.echoes import with_field
from openbell.gateway.dialects.cboe.instruments import Instruments
from openbell.gateway.dialects.cboe.orders import OrderReader, cancel_order, read_order_id, read_reference
from openbell.gateway.dialects.cboe.port import Port
from openbell.gateway.dialects.cboe.purges import PurgeReader, refuse_cancel, summarise
from openbell.gateway.dialects.cboe.reasons import THROTTLED, explain
from openbell.gateway.dialects.cboe.reports import ReportWriter, cancel_reject
from openbell.gateway.dialects.cboe.tags import COMPLEX, CROSS, OPTION, STOCK
from openbell.gateway.dialects.common.fields import MAX_ID_LENGTH, UnacceptableError
from openbell.gateway.dialects.common.reports import ReportStamps
from openbell.gateway.dialects.dialect import Dialect, Remark
from openbell.gateway.sequencing import Sequencing
from openbell.gateway.session.outbox import Outbox

_REQUEST_TYPES: Final = frozenset([b"D", b"F", b"G", b"AB", b"s", b"As", b"c", b"U01", b"U02", b"U03"])
_NEVER_THROTTLED: Final = frozenset([b"F"])
_NAMED: Final = 12  # tags, in one Text


@final
class CboeDialect(Dialect):
    def __init__(self, settings: SessionConfig, stamps: ReportStamps, config: Config, sequencer: Sequencing) -> None:
        super().__init__(DICTIONARIES, _REQUEST_TYPES, _NEVER_THROTTLED)
        self._engine = sequencer.engine
        self._stamps = stamps
        self._port = Port(settings)
        self._instruments = Instruments(sequencer.engine)
        self._orders = OrderReader(self._port, self._instruments, config, sequencer)
        self._purges = PurgeReader(self._port, sequencer)
        self._writer = ReportWriter(stamps, config, sequencer)
        self._over_rate = ""  # the ClOrdID of a replace that the throttle has made a cancel

    def takes_inquiries(self) -> bool:
        return False

    def check_logon(self, logon: Message) -> str:
        if logon.raw(8) != VERSION:
            return f"BeginString(8) must be FIX.4.2 in Cboe's dialect, not {quoted(logon.raw(8))}"
        return self._port.check_sub_ids(logon)

    def read(self, session: str, request: Message) -> Command:
        msg_type = request.msg_type
        if problem := self._port.check_sub_ids(request):
            raise UnacceptableError(Reason.UNSUPPORTED, problem, "")
        if msg_type == b"F":
            return self._purges.read(session, request) if self._is_purge(request) else cancel_order(session, request)
        if self._port.is_for_purges:
            text = "this is a purge session, which only takes an OrderCancelRequest with MassCancelInst(7700)"
            raise UnacceptableError(Reason.UNSUPPORTED, text, "")
        if msg_type == b"D" or msg_type == b"AB":
            return self._orders.new_order(session, request)
        if msg_type == b"G":
            return self._orders.replace_order(session, request)
        if msg_type == b"s" or msg_type == b"As":
            return new_cross(session, request, self._port, self._instruments)
        if msg_type == b"c":
            return define_strategy(session, request, self._instruments)
        raise UnacceptableError(Reason.UNSUPPORTED, f"a floor trade ({msg_type.decode()}) {NOT_SIMULATED}", "")

    def _is_purge(self, request: Message) -> bool:
        return self._port.is_for_purges or request.has(7700)

    def fit_replace(self, command: ReplaceOrder, request: Message, old: NewOrder) -> None:
        ord_type = command.terms.ord_type if request.has(40) else old.ord_type
        if ord_type is not OrdType.MARKET and ord_type is not OrdType.STOP and old.price != NO_PRICE:
            require(request, 44, ", except on a market order")
        if request.has(5700):
            command.terms.echoed = with_field(old.echoed, 5700, request.raw(5700))

    def review(self, outbox: Outbox, request: Message, terms: NewOrder, filled: int, now_ns: int) -> Remark | None:
        """Cboe disregards what a cancel or a replace says in vain, and so nothing is said of that."""
        msg_type = request.msg_type
        if msg_type == b"F" or msg_type == b"G":
            return None
        if msg_type == b"D":
            kind = OPTION if is_series(terms.symbol) else STOCK
        else:
            kind = COMPLEX if msg_type == b"AB" else CROSS
        tags = foreign_tags(request, kind)
        if not tags:
            return None
        named = ", ".join([label(tag) for tag in tags[:_NAMED]])
        known = [tag for tag in tags if outbox.dictionary.name_of(tag)]
        remark = Remark(known, [], f"not acted on, since Cboe's dictionaries lack it on this {kind} order: {named}")
        remark.unknown = [tag for tag in tags if not outbox.dictionary.name_of(tag)]
        return remark

    def review_quote(self, outbox: Outbox, request: Message) -> Remark | None:
        return None

    def begin_mass_status(self, outbox: Outbox, request: Message, count: int, time_ns: int) -> None:
        raise AssertionError("Cboe's dialect has no status request")

    def acknowledge_quotes(self, outbox: Outbox, request: Message, event: QuotesTaken) -> list[tuple[str, Refusal]]:
        raise AssertionError("Cboe's dialect has no quotes")

    def refuse_in_engine(self, session: str, request: Message, text: str) -> Command | None:
        is_replace = request.msg_type == b"G"
        names_an_order = request.has(11) and (request.has(41) or request.has(37)) and not self._is_purge(request)
        if not (is_replace or request.msg_type == b"F") or not names_an_order:
            return None
        cl_ord_id, orig, order_id = request.text(11)[:MAX_ID_LENGTH], read_reference(request), read_order_id(request)
        if is_replace and text.startswith(THROTTLED):
            self._over_rate = cl_ord_id
            return CancelOrder(session, "" if cl_ord_id == orig else cl_ord_id, orig, order_id)
        return RefuseRequest(session, cl_ord_id, orig, order_id, is_replace, is_replace and request.is_yes(9619), text)

    def cl_ord_ids(self, request: Message) -> list[str]:
        """A refused order is not live, so its ID stays free."""
        return []

    def explain(self, refusal: Refusal, dictionary: Dictionary, request: Message | None) -> str:
        return explain(refusal)

    def execution_report(
        self, outbox: Outbox, event: Reported, time_ns: int, request: Message | None, is_copy: bool
    ) -> None:
        text = ""
        if event.outcome is Outcome.CANCELLED and event.cl_ord_id == self._over_rate:
            self._over_rate, text = "", f"{THROTTLED}: this session is over max_messages_per_s, so the replace cancels"
        self._writer.report(outbox, event, time_ns, is_copy, text)

    def cancel_reject(self, outbox: Outbox, event: CancelRejected, time_ns: int, request: Message | None) -> None:
        self._over_rate = ""
        cancel_reject(outbox, event, request)

    def answer(self, outbox: Outbox, request: Message, count: int, refusal: Refusal | None, time_ns: int) -> None:
        msg_type = request.msg_type
        if refusal is None:
            summarise(outbox, request, count, self._stamps.transact_time(time_ns))
        elif msg_type == b"F" or msg_type == b"G":
            refuse_cancel(outbox, request, explain(refusal))
        elif msg_type == b"c":
            refuse_definition(outbox, request, explain(refusal))
        elif parts := allocations(request)[: MAX_CONTRA_ORDERS + 2]:
            for side, start, end in parts:
                self._writer.order_reject(outbox, request, request.view(start, end), side, refusal, time_ns)
        else:
            self._writer.order_reject(outbox, request, request, request.raw(54), refusal, time_ns)

    def describe_strategy(self, outbox: Outbox, request: Message, command: DefineStrategy, time_ns: int) -> None:
        strategy = self._engine.listings.strategies.resolve(command.terms)
        if isinstance(strategy, Refusal):
            raise UnacceptableError(strategy.reason, strategy.text, strategy.term)
        if strategy.listing.symbol not in self._engine.markets:
            raise UnacceptableError(Reason.QUARANTINED, "the venue could not list this strategy", "")
        describe(outbox, request, command.terms.instructions, strategy)
