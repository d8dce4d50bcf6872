"""Every subject's rows, gathered for the engine and the journal to look up."""

from typing import Any, Final

from openbell.engine.dispatch import (
    additions,
    equities,
    national,
    options,
    orders,
    replay,
    scripts,
    stock_auctions,
    venue,
)
from openbell.engine.dispatch.handler import Handler, TimerHandler
from openbell.engine.vocabulary.commands import Command

_ALL: Final = [
    *orders.COMMANDS,
    *venue.COMMANDS,
    *equities.COMMANDS,
    *national.COMMANDS,
    *options.COMMANDS,
    *additions.COMMANDS,
    *scripts.COMMANDS,
    *stock_auctions.COMMANDS,
    *replay.COMMANDS,
]
_TIMERS: Final = [
    orders.TIMERS,
    venue.TIMERS,
    equities.TIMERS,
    national.TIMERS,
    options.TIMERS,
    scripts.TIMERS,
    stock_auctions.TIMERS,
]

KINDS: Final[dict[int, Any]] = {handler.number: handler.kind for handler in _ALL}
_HANDLERS: Final[dict[type[Command], Handler]] = {handler.kind: handler for handler in _ALL}
TIMER_HANDLERS: Final[dict[int, TimerHandler]] = {kind: fire for timers in _TIMERS for kind, fire in timers.items()}

if not len(_ALL) == len(KINDS) == len(_HANDLERS):
    raise RuntimeError("two commands share a stored number, or one has two rows")
if len(TIMER_HANDLERS) != sum([len(timers) for timers in _TIMERS]):
    raise RuntimeError("two kinds of timer share a stored number")


def handler_for(command: Command) -> Handler:
    handler = _HANDLERS.get(type(command))
    if handler is None:
        raise TypeError(f"the engine has no rule for {type(command).__name__}")
    return handler
