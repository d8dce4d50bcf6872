"""Answering SecurityStatusRequests and TradingSessionStatusRequests, and keeping their subscribers up to date."""

from collections.abc import Callable
from dataclasses import dataclass

from openbell.engine.core import Engine
from openbell.engine.vocabulary.terms import Phase, TradingState
from openbell.gateway.acceptor.data_requests import MAX_LISTED, RequestRefusedError, WorkLimit
from openbell.gateway.codec.message import Message, quoted
from openbell.gateway.codec.wire import put, put_explanation, put_text, reverse_route
from openbell.gateway.dialects.common.fields import MAX_ID_LENGTH, UnacceptableError
from openbell.gateway.dialects.common.instruments import read_symbol
from openbell.gateway.dialects.common.reports import echo
from openbell.gateway.dialects.openbell.codes import REGULAR_HOURS
from openbell.gateway.dialects.openbell.reports import business_reject
from openbell.gateway.session.outbox import Outbox
from openbell.gateway.transport.refusals import Refusals

MAX_STATUS_SUBSCRIPTIONS = MAX_LISTED  # to instruments, for each session
MAX_SESSION_SUBSCRIPTIONS = 20  # each batch looks at them all
SUBSCRIBE, UNSUBSCRIBE = b"1", b"2"

# SecurityTradingStatus(326). FIX 4.2 has only one code for the time before an open.
HALT, RESUME, READY, CLOSED, UNKNOWN, PRE_OPEN, ROTATION = b"2", b"3", b"17", b"18", b"20", b"21", b"22"
_PRE_OPEN_42 = b"14"
_SECURITY_STATUSES = {
    TradingState.QUEUING: PRE_OPEN,
    TradingState.OPEN: READY,
    TradingState.HALTED: HALT,
    TradingState.CLOSED: CLOSED,
}
_SESSION_STATUSES = {
    Phase.CLOSED: (b"3", "closed"),
    Phase.QUEUING: (b"4", "queuing"),
    Phase.OPEN: (b"2", "open"),
    Phase.GLOBAL_QUEUING: (b"4", "queuing for global hours"),
    Phase.GLOBAL_OPEN: (b"2", "open for global hours"),
    Phase.PRE_MARKET: (b"4", "in the pre-market"),
    Phase.AFTER_HOURS: (b"3", "in after hours"),
}


@dataclass(eq=False)
class Watch:
    """`name` is an instrument or an option class. `told` is the last status that was sent, and its Text."""

    outbox: Outbox
    request_id: bytes
    reply_to: bytes
    name: str
    told: tuple[bytes, str]
    session_id: bytes = b""


def _check_request(request: Message, id_tag: int, label: str, active: dict[bytes, Watch], most: int) -> None:
    request_id, kind = request.raw(id_tag), request.raw(263)
    if len(request_id) > MAX_ID_LENGTH:
        raise RequestRefusedError(b"0", f"{label} must be at most {MAX_ID_LENGTH} characters")
    if kind == UNSUBSCRIBE and request_id not in active:
        raise RequestRefusedError(b"1", f"{label} is not that of a subscription")
    if kind == SUBSCRIBE and request_id in active:
        raise RequestRefusedError(b"0", f"{label} is already that of a subscription")
    if kind == SUBSCRIBE and len(active) >= most:
        raise RequestRefusedError(b"0", f"a session may have {most} such subscriptions at a time")


class SecurityStatus:
    def __init__(
        self,
        engine: Engine,
        work: WorkLimit,
        refusals: Refusals,
        watch: Callable[[str], None],
        excuse: Callable[[str], str],
    ) -> None:
        """`watch` is told of each instrument that enters or leaves `by_symbol`."""
        self.by_symbol: dict[str, list[Watch]] = {}
        self._by_session: dict[str, dict[bytes, Watch]] = {}
        self._engine = engine
        self._work = work
        self._refusals = refusals
        self._watch = watch
        self._excuse = excuse

    def answer(self, outbox: Outbox, request: Message) -> None:
        active, request_id = self._by_session.setdefault(outbox.state.key, {}), request.raw(324)
        try:
            _check_request(request, 324, "SecurityStatusReqID(324)", active, MAX_STATUS_SUBSCRIPTIONS)
            if request.raw(263) == UNSUBSCRIBE:
                self._unsubscribe(active.pop(request_id))
                return
            self._work.spend(outbox, 1, b"0")
            symbol = read_symbol(request, "")
        except (RequestRefusedError, UnacceptableError) as refusal:
            self._refusals.note("message", "security_status", outbox.state.key, str(refusal))
            code = refusal.code if isinstance(refusal, RequestRefusedError) else b"2"
            business_reject(outbox, request, request_id, code, str(refusal))
            return
        watch = Watch(outbox, request_id, reverse_route(request), symbol, self._status(symbol))
        _send_security_status(watch, watch.told[0], False)
        if request.raw(263) == SUBSCRIBE and symbol in self._engine.markets:
            active[request_id] = watch
            self.by_symbol.setdefault(symbol, []).append(watch)
            self._watch(symbol)

    def publish(self, symbol: str) -> None:
        if symbol not in self.by_symbol:
            return
        status = self._status(symbol)
        for watch in self.by_symbol[symbol]:
            if watch.told != status:
                has_resumed, watch.told = watch.told[0] == HALT and status[0] == READY, status
                _send_security_status(watch, RESUME if has_resumed else status[0], True)

    def forget(self, session: str) -> None:
        for watch in self._by_session.pop(session, {}).values():
            self._unsubscribe(watch)

    def _unsubscribe(self, watch: Watch) -> None:
        self.by_symbol[watch.name].remove(watch)
        if not self.by_symbol[watch.name]:
            del self.by_symbol[watch.name]
            self._watch(watch.name)

    def _status(self, symbol: str) -> tuple[bytes, str]:
        market = self._engine.markets.get(symbol)
        if market is None:
            return UNKNOWN, "not listed on this venue" + self._excuse(symbol)
        status = market.status()
        code = _SECURITY_STATUSES[status.state]
        text = status.state.name.lower() + ("; short sales are restricted" if status.short_sale_restricted else "")
        return ROTATION if code == PRE_OPEN and status.in_rotation else code, text


def _send_security_status(watch: Watch, code: bytes, is_update: bool) -> None:
    is_42 = watch.outbox.dictionary.is_42
    body = watch.outbox.begin(b"f", watch.reply_to)
    put(body, b"324=", watch.request_id)
    put_text(body, b"55=", watch.name)
    put(body, b"325=", b"Y" if is_update else b"N")
    put(body, b"326=", _PRE_OPEN_42 if is_42 and code in (PRE_OPEN, ROTATION) else code)
    if not is_42:
        put_explanation(body, watch.told[1])
    watch.outbox.end()


class SessionStatus:
    """The stocks share one schedule, and each option class has its own."""

    def __init__(self, engine: Engine, refusals: Refusals) -> None:
        self.by_session: dict[str, dict[bytes, Watch]] = {}  # only those with a subscription
        self._listings = engine.listings
        self._refusals = refusals

    def answer(self, outbox: Outbox, request: Message) -> None:
        session, request_id = outbox.state.key, request.raw(335)
        active = self.by_session.get(session, {})
        try:
            _check_request(request, 335, "TradSesReqID(335)", active, MAX_SESSION_SUBSCRIPTIONS)
            if request.raw(263) == UNSUBSCRIBE:
                del active[request_id]
                if not active:
                    del self.by_session[session]
                return
            root = self._root(request)
        except RequestRefusedError as refusal:
            self._refusals.note("message", "session_status", session, str(refusal))
            _refuse_session_status(outbox, request, refusal)
            return
        watch = Watch(
            outbox, request_id, reverse_route(request), root, self._status(root), _session_id(outbox, request)
        )
        _send_session_status(watch, False)
        if request.raw(263) == SUBSCRIBE:
            self.by_session.setdefault(session, {})[request_id] = watch

    def publish(self) -> None:
        for watches in self.by_session.values():
            for watch in watches.values():
                if watch.told != (status := self._status(watch.name)):
                    watch.told = status
                    _send_session_status(watch, True)

    def forget(self, session: str) -> None:
        self.by_session.pop(session, None)

    def _root(self, request: Message) -> str:
        """Empty for the stocks."""
        given = request.raw(336)
        if request.text(336) in self._listings.classes:
            return request.text(336)
        if not given or given.upper() in REGULAR_HOURS or given == b"ALL":
            return ""
        text = f"TradingSessionID(336) is {quoted(given)}; send 1 or nothing for the stocks, or an option class's root"
        raise RequestRefusedError(b"1", text)

    def _status(self, root: str) -> tuple[bytes, str]:
        if not root:
            return _SESSION_STATUSES[self._listings.stock_phase]
        option_class = self._listings.classes.get(root)
        return _SESSION_STATUSES[Phase.CLOSED if option_class is None else option_class.phase]


def _session_id(outbox: Outbox, request: Message) -> bytes:
    """From FIX 5.0 SP1 the tag has a list of values, of which 1 is the day."""
    return b"1" if outbox.dictionary.version > b"FIX.5.0" else request.raw(336)[:MAX_ID_LENGTH] or b"1"


def _send_session_status(watch: Watch, is_update: bool) -> None:
    body = watch.outbox.begin(b"h", watch.reply_to)
    put(body, b"335=", watch.request_id)
    put(body, b"336=", watch.session_id)
    put(body, b"325=", b"Y" if is_update else b"N")
    put(body, b"340=", watch.told[0])
    put_explanation(body, f"{watch.name or 'stocks'}: {watch.told[1]}")
    watch.outbox.end()


def _refuse_session_status(outbox: Outbox, request: Message, refusal: RequestRefusedError) -> None:
    if outbox.dictionary.is_42:  # which has no status for a refusal
        business_reject(outbox, request, request.raw(335), refusal.code, str(refusal))
        return
    body = outbox.begin(b"h", reverse_route(request))
    echo(body, b"335=", request.raw(335))
    put(body, b"336=", _session_id(outbox, request))
    put(body, b"340=", b"6")
    put(body, b"567=", b"1" if refusal.code == b"1" else b"99")
    put_explanation(body, str(refusal))
    outbox.end()
