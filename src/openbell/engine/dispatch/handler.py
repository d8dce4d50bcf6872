"""A row of the table of commands."""

from collections.abc import Callable
from typing import Any, TypeVar, final

from openbell.engine.state import EngineState
from openbell.engine.vocabulary.commands import Command

_C = TypeVar("_C", bound=Command)
TimerHandler = Callable[[EngineState, int, str], None]  # given the ID and the name that the timer is about


@final
class Handler:
    def __init__(self, number: int, kind: type[Command], apply: Callable[[EngineState, Any], None]) -> None:
        self.number = number
        self.kind = kind
        self.apply = apply


def handle(number: int, kind: type[_C], apply: Callable[[EngineState, _C], None]) -> Handler:
    """Checks that `apply` takes this kind of command. `number` is stored, so it is never changed or used again."""
    return Handler(number, kind, apply)
