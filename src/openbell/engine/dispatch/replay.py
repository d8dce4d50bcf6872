"""Commands that play history into the books."""

from typing import Final

from openbell.engine.dispatch.handler import Handler, handle
from openbell.engine.replay.replay import Replay
from openbell.engine.state import EngineState
from openbell.engine.vocabulary import commands as cmd


def _begin(engine: EngineState, command: cmd.BeginReplay) -> None:
    engine.replay = Replay(engine.context, engine.markets, engine.listings, command.source, command.name)


def _replay_of(engine: EngineState) -> Replay:
    assert engine.replay is not None
    return engine.replay


COMMANDS: Final[list[Handler]] = [
    handle(150, cmd.BeginReplay, _begin),
    handle(151, cmd.NameReplayed, lambda engine, c: _replay_of(engine).name_stocks(c.symbols)),
    handle(152, cmd.PlayHistory, lambda engine, c: _replay_of(engine).play(c.rows)),
]
