"""Commands about a session and its orders."""

from typing import Final

from openbell.engine.dispatch.handler import Handler, TimerHandler, handle
from openbell.engine.lifecycle.context import EXPIRY
from openbell.engine.requests.cancelling import report_some
from openbell.engine.state import EngineState
from openbell.engine.vocabulary import commands as cmd

NEW_ORDER: Final = 1
CANCEL_ORDER: Final = 2


def _note_refusal(engine: EngineState, command: cmd.NoteRefusal) -> None:
    engine.orders.owner(command.session).used_ids.claim(command.cl_ord_id)


def _cancel_on_disconnect(engine: EngineState, command: cmd.CancelOnDisconnect) -> None:
    text = "the session disconnected, and is configured with cancel_on_disconnect"
    engine.orders.cancel_all(engine.orders.owner(command.session).live_orders(), text)


COMMANDS: Final[list[Handler]] = [
    handle(NEW_ORDER, cmd.NewOrder, lambda engine, c: engine.orders.new(c)),
    handle(CANCEL_ORDER, cmd.CancelOrder, lambda engine, c: engine.orders.cancel(c)),
    handle(3, cmd.ReplaceOrder, lambda engine, c: engine.orders.replace(c)),
    handle(4, cmd.RequestStatus, lambda engine, c: engine.orders.status(c)),
    handle(5, cmd.MassCancel, lambda engine, c: engine.orders.mass_cancel(c)),
    handle(6, cmd.NoteRefusal, _note_refusal),
    handle(7, cmd.ConfigureSession, lambda engine, c: engine.orders.configure(c)),
    handle(8, cmd.CancelOnDisconnect, _cancel_on_disconnect),
    handle(9, cmd.ForgetHistory, lambda engine, c: engine.orders.owner(c.session).forget_history()),
    handle(23, cmd.RefuseRequest, lambda engine, c: engine.orders.refuse(c)),
    handle(90, cmd.ReportCancels, lambda engine, c: report_some(engine.context)),
]
TIMERS: Final[dict[int, TimerHandler]] = {
    EXPIRY: lambda engine, order_id, session: engine.orders.expire(session, order_id),
}
