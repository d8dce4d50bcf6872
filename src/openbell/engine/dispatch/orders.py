"""Commands about a session and its orders."""

from typing import Final

from openbell.engine.auctions.stocks.orders import is_for_auction
from openbell.engine.dispatch.handler import Handler, TimerHandler, handle
from openbell.engine.lifecycle.context import EXPIRY
from openbell.engine.requests.cancelling import report_some
from openbell.engine.state import EngineState
from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary.events import Cause
from openbell.engine.vocabulary.osi import is_series

NEW_ORDER: Final = 1
CANCEL_ORDER: Final = 2


def _note_refusal(engine: EngineState, command: cmd.NoteRefusal) -> None:
    engine.orders.owner(command.session).claim(command.cl_ord_id)


def _cancel_on_disconnect(engine: EngineState, command: cmd.CancelOnDisconnect) -> None:
    text = "the session disconnected, and is configured with cancel_on_disconnect"
    orders = engine.orders.owner(command.session).live_orders()
    if command.keeps_auction_orders:
        orders = [order for order in orders if not is_for_auction(order.terms) or is_series(order.terms.symbol)]
    engine.orders.cancel_all(orders, text, Cause.DISCONNECTED)
    engine.scripted.end_all(engine.scripted.live(command.session), Cause.DISCONNECTED, text)


def _cancel(engine: EngineState, command: cmd.CancelOrder) -> None:
    if not engine.scripted.cancel(command):
        engine.orders.cancel(command)


def _replace(engine: EngineState, command: cmd.ReplaceOrder) -> None:
    if not engine.scripted.replace(command):
        engine.orders.replace(command)


def _status(engine: EngineState, command: cmd.RequestStatus) -> None:
    if not engine.scripted.status(command):
        engine.orders.status(command)


def _refuse(engine: EngineState, command: cmd.RefuseRequest) -> None:
    if not engine.scripted.refuse(command):
        engine.orders.refuse(command)


def _forget_history(engine: EngineState, command: cmd.ForgetHistory) -> None:
    engine.orders.owner(command.session).forget_history()
    engine.scripted.forget_history(command.session)


COMMANDS: Final[list[Handler]] = [
    handle(NEW_ORDER, cmd.NewOrder, lambda engine, c: engine.orders.new(c)),
    handle(CANCEL_ORDER, cmd.CancelOrder, _cancel),
    handle(3, cmd.ReplaceOrder, _replace),
    handle(4, cmd.RequestStatus, _status),
    handle(5, cmd.MassCancel, lambda engine, c: engine.scripted.mass_cancel(c)),  # of both kinds of order
    handle(6, cmd.NoteRefusal, _note_refusal),
    handle(7, cmd.ConfigureSession, lambda engine, c: engine.orders.configure(c)),
    handle(8, cmd.CancelOnDisconnect, _cancel_on_disconnect),
    handle(9, cmd.ForgetHistory, _forget_history),
    handle(23, cmd.RefuseRequest, _refuse),
    handle(90, cmd.ReportCancels, lambda engine, c: report_some(engine.context)),
    handle(120, cmd.Purge, lambda engine, c: engine.scripted.purge(c)),  # likewise
]
TIMERS: Final[dict[int, TimerHandler]] = {
    EXPIRY: lambda engine, order_id, session: engine.orders.expire(session, order_id),
}
