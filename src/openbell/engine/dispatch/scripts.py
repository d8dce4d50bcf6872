"""Commands about scripts and their orders."""

from typing import Final

from openbell.engine.dispatch.handler import Handler, TimerHandler, handle
from openbell.engine.lifecycle.context import SCRIPT_EXPIRY, SCRIPT_WAIT
from openbell.engine.scripts.plans import step_from
from openbell.engine.vocabulary import commands as cmd

COMMANDS: Final[list[Handler]] = [
    handle(110, cmd.AddScript, lambda engine, c: engine.scripted.scripts.add(c.script)),
    handle(111, cmd.RemoveScripts, lambda engine, c: engine.scripted.scripts.remove(c.script_id)),
    handle(112, cmd.ConfigureScripts, lambda engine, c: engine.scripted.scripts.configure(c.scripts)),
    handle(113, cmd.ScriptOrder, lambda engine, c: engine.scripted.new(c)),
    handle(114, cmd.TakeStep, lambda engine, c: engine.scripted.take_step(c.order_id, step_from(c.step))),
]
TIMERS: Final[dict[int, TimerHandler]] = {
    SCRIPT_WAIT: lambda engine, order_id, cl_ord_id: engine.scripted.wake(order_id, cl_ord_id),
    SCRIPT_EXPIRY: lambda engine, order_id, _: engine.scripted.expire(order_id),
}
