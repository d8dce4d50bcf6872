"""Which of a session's live orders an OrderMassStatusRequest asks about."""

from collections import defaultdict
from collections.abc import Sequence

from openbell.engine.book.orders import Order, Owner
from openbell.engine.core import Engine
from openbell.engine.scripts.order import ScriptedOrder
from openbell.engine.vocabulary.commands import NewOrder
from openbell.engine.vocabulary.events import Reason
from openbell.engine.vocabulary.osi import is_series
from openbell.engine.vocabulary.terms import Feed, Side
from openbell.gateway.acceptor.data_requests import WORK_PER_S
from openbell.gateway.acceptor.rate_limit import RateLimit
from openbell.gateway.codec.message import Message
from openbell.gateway.dialects.common.fields import UnacceptableError
from openbell.gateway.dialects.common.instruments import read_symbol
from openbell.wall_clock import WallClock

_FEEDS = {b"CS": Feed.EQUITIES, b"OPT": Feed.OPTIONS, b"MLEG": Feed.COMPLEX}
_SCOPES = (
    "MassStatusReqType(585) must be 1 with an instrument, 2 with an underlying, 5 with 167=CS, OPT or MLEG, "
    "8 with a party, or 6 or 7 for all"
)


class MassStatus:
    def __init__(self, engine: Engine, clock: WallClock) -> None:
        self._engine = engine
        self._clock = clock
        self._limits: defaultdict[str, RateLimit] = defaultdict(lambda: RateLimit(WORK_PER_S))

    def order_ids(self, session: str, request: Message) -> list[int]:
        """Oldest first. Raises UnacceptableError."""
        owner = self._engine.orders.owners[session]
        if not self._limits[session].spend(min(len(owner.by_id), WORK_PER_S), self._clock.monotonic_ns):
            raise UnacceptableError(Reason.THROTTLED, f"a session may ask about {WORK_PER_S} orders a second", "")
        sign = 0 if not request.has(54) else 1 if request.raw(54) == b"1" else -1
        account = request.text(1)
        scripted = self._engine.scripted.live(session)
        scripted = [order for order in scripted if sign in (0, 1 if order.terms.side is Side.BUY else -1)]
        orders = self._in_scope(owner, request, sign, scripted)
        return sorted(order.id for order in orders if account in ("", order.terms.account))

    def _in_scope(
        self, owner: Owner, request: Message, sign: int, scripted: list[ScriptedOrder]
    ) -> Sequence[Order | ScriptedOrder]:
        scope, markets = request.integer(585), self._engine.markets
        if scope == 1 and request.has(55):
            symbol = read_symbol(request, "")
            if symbol not in markets and not self._engine.scripted.knows_symbol(owner.session, symbol):
                raise UnacceptableError(Reason.UNKNOWN_SYMBOL, "is not listed on this venue", "symbol")
            return [*owner.by_symbol.find([symbol], sign), *(one for one in scripted if one.terms.symbol == symbol)]
        if scope == 2 and (name := request.text(311) or request.text(55)):
            classes = self._engine.listings.classes
            roots = [root for root, known in classes.items() if name in (root, known.rules.underlying)]
            if not roots:
                raise UnacceptableError(Reason.UNKNOWN_SYMBOL, "is not an option class or its underlying", "underlying")
            return [*owner.by_root.find(roots, sign), *(one for one in scripted if one.root() in roots)]
        orders: list[Order | ScriptedOrder] = [*owner.by_symbol.find(None, sign), *scripted]
        if scope == 5 and (feed := _FEEDS.get(request.raw(167))) is not None:
            return [order for order in orders if _feed_of(order.terms) is feed]
        if scope == 8 and request.has(448):
            names = {request.value_at(start) for start, _ in request.entries(453)}
            is_own = bool(names & {owner.session.encode(), owner.firm.encode(), owner.member.encode()})
            return [order for order in orders if is_own or names & _values(order.terms.echoed)]
        if scope in (6, 7):
            return orders
        raise UnacceptableError(Reason.UNSUPPORTED, _SCOPES, "")


def _feed_of(terms: NewOrder) -> Feed:
    if terms.instructions.leg_symbols is not None:
        return Feed.COMPLEX
    return Feed.OPTIONS if is_series(terms.symbol) else Feed.EQUITIES


def _values(echoed: bytes) -> set[bytes]:
    pairs = [field.partition(b"=") for field in echoed.split(b"\x01")]
    return {value for tag, _, value in pairs if tag in (b"448", b"76", b"109", b"439", b"440")}
