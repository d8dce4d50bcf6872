"""What was added to a running venue. No rule reads this: it tells a start what to keep beside the configuration."""

from typing import final

from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary.osi import root_of


@final
class Additions:
    def __init__(self) -> None:
        self.sessions: dict[str, cmd.AddSession] = {}
        self.symbols: dict[str, int] = {}  # each with its first price
        self.roots: set[str] = set()

    def add_session(self, command: cmd.AddSession) -> None:
        self.sessions[command.name] = command

    def add_symbol(self, command: cmd.AddSymbol) -> None:
        self.symbols[command.symbol] = command.first_price
        if command.brought_class:
            self.roots.add(root_of(command.symbol))

    def forget(self, command: cmd.ForgetAdditions) -> None:
        for name in command.sessions:
            del self.sessions[name]
        for symbol in command.symbols:
            del self.symbols[symbol]
        self.roots.difference_update(command.roots)
