"""Commands about the sessions and symbols that come to a running venue."""

from typing import Final

from openbell.engine.dispatch.handler import Handler, handle
from openbell.engine.vocabulary import commands as cmd

COMMANDS: Final[list[Handler]] = [
    handle(100, cmd.AddSession, lambda engine, c: engine.additions.add_session(c)),
    handle(101, cmd.AddSymbol, lambda engine, c: engine.additions.add_symbol(c)),
    handle(102, cmd.ForgetAdditions, lambda engine, c: engine.additions.forget(c)),
]
