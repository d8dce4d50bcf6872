"""The FIX initiator to one away venue.

The engine decides what to route, and remembers what is away. This sends the orders, in the same journal record as the
decision, and turns the answers into commands. After a lost connection an order is never sent again: its number is gap
filled, and a status request finds out whether it ever arrived.
"""

import asyncio
import time
from functools import partial

import structlog
from librt.strings import BytesWriter

from openbell.clock import read_clock
from openbell.config.away import RouteConfig
from openbell.engine.lifecycle.routes import Route, RouteRecord
from openbell.engine.vocabulary.commands import RouteReport, SetRoute
from openbell.engine.vocabulary.events import Routed
from openbell.engine.vocabulary.terms import Capacity, Side, is_stock_capacity
from openbell.gateway.codec.message import Message
from openbell.gateway.codec.wire import put, put_int, put_price, put_text
from openbell.gateway.dialects.common.codes import CAPACITY_CODES, SIDE_CODES
from openbell.gateway.dialects.openbell.dictionaries import DICTIONARIES
from openbell.gateway.router.reports import (
    FINAL_STATUSES,
    faults_in,
    is_amendment,
    is_stale,
    read_amendment,
    read_report,
    why_not_about,
)
from openbell.gateway.sequencing import Sequencing
from openbell.gateway.session.outbox import STALE_TYPES, Outbox
from openbell.gateway.session.session import Session, too_low
from openbell.gateway.transport.connection import Connection, ConnectionPool
from openbell.marketdata.net import parse_address

log = structlog.get_logger()

RECONNECT_S = (0.05, 0.05, 0.1, 0.1, 0.2, 0.2, 0.5, 1.0, 2.0)  # quick at first, since agreeing a reset takes two tries
CONNECT_TIMEOUT_S = 5.0
STEADY_S = 5.0  # a venue that drops us sooner than this is tried less and less often, like one that refuses us
_NOT_RELAYED = "away fill not relayed; settle it with the venue"
# We route a stock order as its agent. An option order keeps its capacity, but our market maker is not theirs.
_CAPACITIES_AWAY = {capacity: code for capacity, code in CAPACITY_CODES.items() if not is_stock_capacity(capacity)}
_CAPACITIES_AWAY[Capacity.MARKET_MAKER] = CAPACITY_CODES[Capacity.AWAY_MARKET_MAKER]


def give_up(sequencer: Sequencing, route: Route) -> None:
    """End a routed order whose fate cannot be learned. Its owner's order is cancelled, and told why."""
    log.error("routed order given up; ask the venue whether it traded", venue=route.venue, cl_ord_id=route.id)
    sequencer.submit(RouteReport(route.id, 0, 0, True, doubted=True))


class RouteConnection(Connection):
    def __init__(self, pool: ConnectionPool, initiator: "Initiator") -> None:
        super().__init__(pool, initiator.on_first_message)
        self._initiator = initiator

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        self._initiator.send_logon(self)

    def resend(self, outbox: Outbox, first_seq: int, last_seq: int) -> None:
        super().resend(outbox, first_seq, last_seq)
        # A batch is being released just now, so new messages wait for the next.
        asyncio.get_running_loop().call_soon(self._initiator.ask_about_skipped, self, first_seq, last_seq)


class Initiator:
    def __init__(self, venue: str, rank: int, config: RouteConfig, comp_id: str, pool: ConnectionPool) -> None:
        self.venue = venue
        self._rank = rank
        self._config = config
        self._pool = pool
        self._sequencer = sequencer = pool.sequencer
        self._password = config.password()
        self._own_id = config.sender_comp_id or comp_id
        own_id, peer_id = self._own_id.encode(), config.target_comp_id.encode()
        name = f"route to {venue}"
        outbox = Outbox(name, own_id, peer_id, sequencer, pool.stamper, DICTIONARIES, STALE_TYPES | {b"D"})
        outbox.speak(config.version.encode())
        # A fill is worth having, whatever else the report holds.
        self.session = Session(name, own_id, peer_id, outbox, self, frozenset([b"8"]), validates_application=False)
        self._must_reset = config.reset_on_logon
        self._asked_for_reset = False
        # The type and the ClOrdID of this connection's messages about open orders, by the number that a Reject gives.
        self._sent: dict[int, tuple[bytes, int]] = {}
        self._asked: set[int] = set()  # the orders that this connection has sent a status request about
        self._last_problem = ""

    def is_up(self) -> bool:
        return self.venue in self._sequencer.engine.context.routing_table

    async def run(self) -> None:
        host, port = parse_address(self._config.connect)
        failures = 0
        while True:
            began_s = time.monotonic()
            try:
                async with asyncio.timeout(CONNECT_TIMEOUT_S):
                    _, connection = await asyncio.get_running_loop().create_connection(
                        partial(RouteConnection, self._pool, self), host, port
                    )
            except OSError as error:
                self._complain(f"cannot connect to {self._config.connect}: {str(error) or 'timed out'}")
            else:
                await connection.closed.wait()
                self._hang_up(connection, "the connection ended with no answer to our Logon")
                if connection.session is not None and time.monotonic() - began_s > STEADY_S:
                    failures = 0
            await asyncio.sleep(RECONNECT_S[min(failures, len(RECONNECT_S) - 1)])
            failures += 1

    def _complain(self, problem: str) -> None:
        if problem != self._last_problem:
            log.warning("route is down, and will be tried again", venue=self.venue, why=problem)
        self._last_problem = problem

    def _hang_up(self, connection: Connection, problem: str) -> None:
        if self.session.outbox.link is connection:
            self._complain(problem)
            self.session.outbox.detach()

    def _explanation(self, message: Message) -> str:
        """The venue's Text, made safe to log. It may quote our Logon."""
        text = message.raw(58).replace(self._password, b"***") if self._password else message.raw(58)
        return ascii(text[:200].decode("latin1"))

    def send_logon(self, connection: Connection) -> None:
        outbox = self.session.outbox
        self._sent.clear()
        self._asked.clear()
        self._asked_for_reset = self._must_reset
        if self._must_reset:
            self._plan_reset()
            outbox.reset()
        outbox.attach(connection)
        self._write_logon(self._asked_for_reset)

    def _write_logon(self, reset: bool) -> None:
        outbox = self.session.outbox
        body = outbox.begin(b"A")
        put_int(body, b"98=", 0)
        put_int(body, b"108=", self._config.heartbeat_s)
        if reset:
            put(body, b"141=", b"Y")
        outbox.end_with_secret(b"554=" + self._password + b"\x01" if self._password else b"")

    def _plan_reset(self) -> None:
        """The doubt is journaled at once, so that it outlasts a crash before the next Logon."""
        self._must_reset = True
        self._sequencer.submit(SetRoute(self.venue, self._rank, False, history_lost=True))

    def on_first_message(self, connection: Connection, answer: Message) -> None:
        state, start_again = self.session.state, False
        if answer.msg_type != b"A":
            start_again, problem = b"too low" in answer.raw(58).lower(), f"logon refused: {self._explanation(answer)}"
        elif fault := self._fault_in(answer):
            problem = f"the answer to our Logon must have {fault}"
        elif answer.is_yes(141) and not self._asked_for_reset and state.next_out > 2:
            start_again, problem = True, "the venue reset its sequence numbers"
        elif answer.integer(34) < state.next_in:
            start_again, problem = True, too_low(state.next_in, answer.integer(34))
        else:
            self._logged_on(connection, answer)
            return
        if start_again:
            self._plan_reset()
        self._hang_up(connection, problem)

    def _fault_in(self, logon: Message) -> str:
        label = self.session.outbox.dictionary.label
        for tag, right in ((8, self._config.version), (49, self._config.target_comp_id), (56, self._own_id)):
            if logon.text(tag) != right:
                return f"{label(tag)}={right}"
        return next((f"a number in {label(tag)}" for tag in (34, 108) if logon.integer(tag) < 0), "")

    def _logged_on(self, connection: Connection, answer: Message) -> None:
        connection.adopt(self.session, answer)
        self._must_reset, self._last_problem = self._config.reset_on_logon, ""
        self.session.logged_on(answer)
        log.info("route is up", venue=self.venue, peer=connection.peer)
        self._sequencer.submit(SetRoute(self.venue, self._rank, True))
        for route in self._sequencer.engine.context.routes.values():
            if route.venue == self.venue:
                self._ask_about(route)

    def ask_about_skipped(self, connection: Connection, first_seq: int, last_seq: int) -> None:
        """The venue may have dropped an order that was behind a gap, and our gap fill has now passed over it."""
        read_clock(self._pool.clock)
        for seq, (msg_type, route_id) in list(self._sent.items()):
            route = self._open_route(route_id)
            if route and msg_type == b"D" and first_seq <= seq <= last_seq and self.session.outbox.link is connection:
                self._ask_about(route)

    def _ask_about(self, route: Route) -> None:
        self._asked.add(route.id)
        self._begin(b"H", route.id, route.order.terms.symbol, route.order.terms.side)
        self.session.outbox.end()

    def _open_route(self, route_id: int) -> Route | None:
        route = self._sequencer.engine.context.routes.get(route_id)
        return route if route is not None and route.venue == self.venue else None

    def _begin(self, msg_type: bytes, route_id: int, symbol: str, side: Side) -> BytesWriter:
        while self._sent and not self._open_route(self._sent[oldest := next(iter(self._sent))][1]):
            del self._sent[oldest]
        self._sent[self.session.state.next_out] = (msg_type, route_id)
        body = self.session.outbox.begin(msg_type)
        put_int(body, b"11=", route_id)
        put_text(body, b"55=", symbol)
        put(body, b"54=", SIDE_CODES[side])
        return body

    def send(self, routed: Routed) -> None:
        outbox = self.session.outbox
        body = self._begin(b"D", routed.route_id, routed.symbol, routed.side)
        put_int(body, b"38=", routed.quantity)
        put_price(body, b"44=", routed.price)
        body.write(b"40=2\x0159=3\x0118=f\x0121=1\x01" if routed.iso else b"40=2\x0159=3\x0121=1\x01")
        put(body, b"47=" if outbox.dictionary.is_42 else b"528=", _CAPACITIES_AWAY.get(routed.capacity, b"A"))
        put(body, b"60=", outbox.sending_time())
        outbox.end()

    def on_message(self, session: Session, report: Message) -> None:
        record = self._record(report.integer(11)) or self._record(report.integer(41))
        if record is None:
            if (report.decimal(32, 0) > 0 or is_amendment(report)) and not report.is_yes(97):
                self._log_fault(_NOT_RELAYED, report, "no routed order that is remembered has its ClOrdID")
            return
        route = self._open_route(record.id)
        if is_amendment(report):
            self._amend(record, report)
            return
        if is_stale(record, report, route is None):
            return
        if why := why_not_about(record, report):
            self._log_fault(_NOT_RELAYED, report, why)
            if route is not None and report.raw(39) in FINAL_STATUSES:
                self._sequencer.submit(RouteReport(route.id, 0, 0, True, doubted=True))
            return
        answer = read_report(record, report, route is not None and route.in_doubt, record.id in self._asked)
        if faults := faults_in(record, answer, route is None):
            self._log_fault("away report is at fault; take it up with the venue", report, "; ".join(faults))
        if answer.rejected and route is not None:
            log.warning("routed order rejected", venue=self.venue, why=self._explanation(report))
        if route is not None or answer.filled > record.filled:
            self._sequencer.submit(answer)

    def _amend(self, record: RouteRecord, report: Message) -> None:
        if is_stale(record, report, False) and report.raw(17) != report.raw(19):
            return
        amendment = why_not_about(record, report) or read_amendment(record, report)
        if isinstance(amendment, str):
            self._log_fault(_NOT_RELAYED, report, amendment)
        else:
            log.warning("away fill busted or corrected", venue=self.venue, exec_id=ascii(amendment.ref_id))
            self._sequencer.submit(amendment)

    def _record(self, route_id: int) -> RouteRecord | None:
        context = self._sequencer.engine.context
        record = context.routes[route_id].record if route_id in context.routes else context.ended_routes.get(route_id)
        return record if record is not None and record.venue == self.venue else None

    def _log_fault(self, what: str, report: Message, why: str) -> None:
        tags = {"cl_ord_id": 11, "exec_id": 17, "symbol": 55, "shares": 32, "price": 31}
        fields = {name: ascii(report.text(tag)[:40]) for name, tag in tags.items()}
        log.error(what, venue=self.venue, why=why, **fields)

    def on_peer_reject(self, session: Session, message: Message) -> None:
        log.warning("the away venue rejected a message", venue=self.venue, why=self._explanation(message))
        # A business reject may name the order in place of the message.
        msg_type, route_id = self._sent.get(message.integer(45), (message.raw(372), message.integer(379)))
        route = self._open_route(route_id)
        if route is not None and msg_type == b"D":
            self._sequencer.submit(RouteReport(route.id, 0, 0, True, rejected=True))
        elif route is not None:
            give_up(self._sequencer, route)

    def on_logon_again(self, session: Session, message: Message) -> None:
        self._plan_reset()
        session.drop("reset", "reconnecting, to start both sequences again")

    def on_refusal(self, session: Session, reason: str, text: str) -> None:
        self._pool.refusals.note("message", reason, session.name, text)

    def on_logout(self, session: Session, why: str) -> None:
        self._complain(why)
        self._sequencer.submit(SetRoute(self.venue, self._rank, False))
