# mypyc: compile
"""A cancel with MassCancelInst(7700): of one session's orders, or from a purge port, of all its member's."""

from typing import Final, final

from openbell.engine.vocabulary.commands import Purge
from openbell.engine.vocabulary.events import Reason
from openbell.engine.vocabulary.terms import SECOND_NS
from openbell.gateway.codec.message import Message
from openbell.gateway.codec.wire import put, put_explanation, put_int, reverse_route
from openbell.gateway.dialects.cboe.checks import check_fields, invalid, require
from openbell.gateway.dialects.cboe.orders import read_group
from openbell.gateway.dialects.cboe.port import Port
from openbell.gateway.dialects.cboe.tags import PURGE
from openbell.gateway.dialects.common.fields import UnacceptableError, read_identifier
from openbell.gateway.dialects.common.reports import echo
from openbell.gateway.sequencing import Sequencing
from openbell.gateway.session.outbox import Outbox

MAX_GROUPS: Final = 10
MAX_IDENTICAL_PER_S: Final = 20
_DEFAULTS: Final = "AMNBC"
_REMEMBERED: Final = 1024  # different requests


def _instruction(message: Message) -> str:
    given = message.text(7700)
    return given + _DEFAULTS[len(given) :]


@final
class PurgeReader:
    def __init__(self, port: Port, sequencer: Sequencing) -> None:
        self._port = port
        self._sequencer = sequencer
        self._recent: dict[str, list[int]] = {}  # when each request was last taken

    def read(self, session: str, message: Message) -> Purge:
        require(message, 7700, " on a purge session")
        check_fields(message, PURGE)
        if self._port.is_for_purges:
            require(message, 60)
        letters = _instruction(message)
        if len(letters) > len(_DEFAULTS):
            raise invalid(7700, f"has at most {len(_DEFAULTS)} letters")
        purge = Purge(session, self._port.is_for_purges)
        if letters[0] == "F":
            require(message, 115, " when MassCancelInst(7700) starts with F")
            purge.firm = self._port.read_firm(message, 115)
        if letters[1] != "M":
            require(message, 7695, " when MassCancelInst(7700) asks for a summary")
        if letters[2] == "L" and not purge.firm:
            raise invalid(7700, "a lockout is of one firm, so the first letter must be F")
        purge.is_silent, purge.lockout, purge.keeps_gtc = letters[1] == "S", letters[2] == "L", letters[4] == "P"
        purge.stocks = letters[3] == "B"
        purge.simple_options, purge.complex_options = letters[3] != "C", letters[3] != "S"
        self._narrow(message, purge)
        self._count(f"{letters} {purge.firm} {purge.symbol} {purge.groups}")
        return purge

    def _narrow(self, message: Message, purge: Purge) -> None:
        groups = [message.value_at(index) for index in range(message.count) if message.tags[index] == 7699]
        if len(groups) > MAX_GROUPS:
            raise invalid(7699, f"may be given at most {MAX_GROUPS} times")
        if groups and message.has(55):
            raise invalid(7699, "cannot go with Symbol(55); send one or the other")
        if groups:
            purge.groups = sorted({read_group(group) for group in groups})
        symbol = read_identifier(message, 55, "symbol")
        purge.symbol = f"{symbol}.{read_identifier(message, 65, 'symbol')}" if message.has(65) else symbol
        purge.is_root = purge.symbol in self._sequencer.engine.listings.classes

    def _count(self, request: str) -> None:
        now_ns: int = self._sequencer.clock.monotonic_ns
        if len(self._recent) > _REMEMBERED:
            del self._recent[next(iter(self._recent))]
        times = [time_ns for time_ns in self._recent.get(request, []) if now_ns - time_ns < SECOND_NS]
        if len(times) >= MAX_IDENTICAL_PER_S:
            text = f"the same mass cancel may be sent {MAX_IDENTICAL_PER_S} times a second"
            raise UnacceptableError(Reason.THROTTLED, text, "")
        self._recent[request] = [*times, now_ns]


def summarise(outbox: Outbox, request: Message, count: int, time: bytes) -> None:
    """If the request asked for it."""
    letters = _instruction(request)
    if letters[1] == "M":
        return
    body = outbox.begin(b"8", reverse_route(request))
    body.write(b"20=3\x01150=M\x01")
    echo(body, b"7695=", request.raw(7695))
    put_int(body, b"7696=", count)
    echo(body, b"55=", request.raw(55))
    if letters[2] == "L":
        put(body, b"7697=", b"Y")
    put(body, b"60=", time)
    outbox.end()


def refuse_cancel(outbox: Outbox, request: Message, text: str) -> None:
    """One that names no order."""
    body = outbox.begin(b"9", reverse_route(request))
    echo(body, b"11=", request.raw(11))
    echo(body, b"41=", request.raw(41))
    body.write(b"39=8\x01434=2\x01102=2\x01" if request.msg_type == b"G" else b"39=8\x01434=1\x01102=2\x01")
    echo(body, b"7695=", request.raw(7695))
    put_explanation(body, text)
    outbox.end()
