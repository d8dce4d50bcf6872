"""The router: a FIX initiator to each away venue (rule N5).

The engine decides what to route, and remembers what is away. This sends the orders, in the same journal record as the
decision, and turns the answers into commands. After a lost connection an order is never sent again: its number is gap
filled, and a status request finds out whether it ever arrived.
"""

import asyncio
from collections.abc import Callable, Coroutine
from functools import partial

import structlog
from librt.strings import BytesWriter

from openbell.engine.commands import RouteReport, SetRoute
from openbell.engine.events import Routed
from openbell.engine.terms import Side
from openbell.gateway.clock import read_clock
from openbell.gateway.config import Config, RouteConfig
from openbell.gateway.connection import Connection, Switchboard
from openbell.gateway.fix.codes import SIDE_CODES
from openbell.gateway.fix.dictionary import DICTIONARIES
from openbell.gateway.fix.message import Message, quoted
from openbell.gateway.fix.outbox import Outbox
from openbell.gateway.fix.session import Session, too_low
from openbell.gateway.fix.wire import put, put_int, put_price, put_text
from openbell.marketdata.net import parse_address

log = structlog.get_logger()

RECONNECT_S = (0.05, 0.2, 0.5, 1.0, 2.0)
CONNECT_TIMEOUT_S = 5.0
_FINAL_STATUSES = frozenset([b"2", b"3", b"4", b"8", b"C"])
_UNKNOWN_ORDER = 5


class Initiator:
    def __init__(self, venue: str, rank: int, config: RouteConfig, comp_id: str, board: Switchboard) -> None:
        self.venue = venue
        self._rank = rank
        self._config = config
        self._board = board
        self._sequencer = sequencer = board.sequencer
        self._password = config.password()
        own_id, peer_id = (config.sender_comp_id or comp_id).encode(), config.target_comp_id.encode()
        outbox = Outbox(sequencer.state.session(f"route to {venue}"), own_id, peer_id, board.clock, sequencer)
        outbox.speak(DICTIONARIES[config.version.encode()])
        outbox.never_resent = b"D"
        self.session = Session(outbox.state.key, own_id, peer_id, outbox, self)
        self.session.validates_application = False  # a fill is worth having, whatever else the report holds
        self._must_reset = config.reset_on_logon
        self._asked_for_reset = False
        self._route_ids: dict[int, int] = {}  # by the number of the message that carried them
        self._last_problem = ""

    def is_up(self) -> bool:
        return self.venue in self._sequencer.engine.context.routing_table

    async def run(self) -> None:
        host, port = parse_address(self._config.connect)
        failures = 0
        while True:
            try:
                opening = asyncio.get_running_loop().create_connection(
                    partial(Connection, self._board, self._greeted), host, port
                )
                _, connection = await asyncio.wait_for(opening, CONNECT_TIMEOUT_S)
            except (OSError, TimeoutError) as error:
                self._complain(f"cannot connect to {self._config.connect}: {error or 'timed out'}")
            else:
                self._send_logon(connection)
                await connection.closed.wait()
                self._give_up_on(connection)
                failures = 0 if connection.session is not None else failures
            await asyncio.sleep(RECONNECT_S[min(failures, len(RECONNECT_S) - 1)])
            failures += 1

    def _complain(self, problem: str) -> None:
        if problem != self._last_problem:
            log.warning("route is down, and will be tried again", venue=self.venue, why=problem)
        self._last_problem = problem

    def _give_up_on(self, connection: Connection) -> None:
        if self.session.outbox.link is connection:
            self.session.outbox.detach()

    def _send_logon(self, connection: Connection) -> None:
        read_clock(self._board.clock)
        outbox = self.session.outbox
        self._asked_for_reset = self._must_reset
        if self._must_reset:
            self._reset()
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

    def _reset(self) -> None:
        self.session.outbox.reset()
        self._route_ids.clear()
        self._sequencer.submit(SetRoute(self.venue, self._rank, False, history_lost=True))

    def _greeted(self, connection: Connection, answer: Message) -> None:
        state = self.session.state
        if answer.msg_type != b"A":
            self._must_reset |= b"too low" in answer.raw(58).lower()
            problem = f"logon refused: {answer.text(58)[:200]!a}"
        elif answer.is_yes(141) and not self._asked_for_reset and state.next_out > 2:
            self._must_reset, problem = True, "the venue reset its sequence numbers"
        elif answer.integer(34) < state.next_in:
            self._must_reset, problem = True, too_low(state.next_in, answer.integer(34))
        else:
            self._logged_on(connection, answer)
            return
        self._complain(problem)
        self._give_up_on(connection)

    def _logged_on(self, connection: Connection, answer: Message) -> None:
        connection.session = self.session
        self._must_reset, self._last_problem = self._config.reset_on_logon, ""
        self.session.logged_on(answer)
        log.info("route is up", venue=self.venue, peer=connection.peer)
        self._sequencer.submit(SetRoute(self.venue, self._rank, True))
        for route in list(self._sequencer.engine.context.routes.values()):
            if route.venue == self.venue:
                self._begin(b"H", route.id, route.order.terms.symbol, route.order.terms.side)
                self.session.outbox.end()

    def _begin(self, msg_type: bytes, route_id: int, symbol: str, side: Side) -> BytesWriter:
        body = self.session.outbox.begin(msg_type)
        put_int(body, b"11=", route_id)
        put_text(body, b"55=", symbol)
        put(body, b"54=", SIDE_CODES[side])
        return body

    def send(self, routed: Routed) -> None:
        outbox = self.session.outbox
        self._route_ids[self.session.state.next_out] = routed.route_id
        body = self._begin(b"D", routed.route_id, routed.symbol, routed.side)
        put_int(body, b"38=", routed.quantity)
        put_price(body, b"44=", routed.price)
        body.write(b"40=2\x0159=3\x0118=f\x0121=1\x01")
        put(body, b"47=" if outbox.dictionary.is_42 else b"528=", b"A")
        put(body, b"60=", outbox.clock.stamp())
        outbox.end()

    def takes(self, msg_type: bytes) -> bool:
        return msg_type == b"8"

    def on_message(self, session: Session, report: Message) -> None:
        route = self._sequencer.engine.context.routes.get(report.integer(11))
        if route is None or route.venue != self.venue:
            return
        status = report.raw(39)
        unknown = status == b"8" and (
            report.raw(20) == b"3" or report.raw(150) == b"I" or report.integer(103) == _UNKNOWN_ORDER
        )
        if status == b"8" and not unknown:
            log.warning("routed order rejected", venue=self.venue, why=ascii(report.text(58)[:200]))
        filled = route.quantity if status == b"2" and not report.has(14) else report.decimal(14, 0)
        price = report.decimal(31, 4) if report.decimal(31, 4) > 0 else report.decimal(6, 4)
        self._answered(RouteReport(route.id, max(filled, 0), max(price, 0), status in _FINAL_STATUSES, unknown))

    def _answered(self, report: RouteReport) -> None:
        self._sequencer.submit(report)
        routes = self._sequencer.engine.context.routes
        while self._route_ids and self._route_ids[oldest := next(iter(self._route_ids))] not in routes:
            del self._route_ids[oldest]

    def on_peer_reject(self, session: Session, message: Message) -> None:
        log.warning("the away venue rejected a message", venue=self.venue, why=quoted(message.raw(58)))
        route_id = self._route_ids.get(message.integer(45))
        if route_id is not None:
            self._answered(RouteReport(route_id, 0, 0, True))

    def on_logon_again(self, session: Session, message: Message) -> None:
        self._must_reset = True
        session.drop("reset", "reconnecting, to start both sequences again")

    def on_refusal(self, session: Session, reason: str, text: str) -> None:
        self._board.refusals.note("message", reason, session.name, text)

    def on_logout(self, session: Session, why: str) -> None:
        self._complain(why)
        self._sequencer.submit(SetRoute(self.venue, self._rank, False))


class Router:
    def __init__(self, config: Config, board: Switchboard) -> None:
        """The routing table is the order of the venues in the configuration."""
        self.initiators = {
            away.name: Initiator(away.name, rank, away.route, config.venue.comp_id, board)
            for rank, away in enumerate(config.away)
            if away.route is not None
        }

    def tasks(self) -> dict[str, Callable[[], Coroutine[None, None, None]]]:
        return {f"route to {venue}": initiator.run for venue, initiator in self.initiators.items()}

    def send(self, routed: Routed) -> None:
        self.initiators[routed.venue].send(routed)
