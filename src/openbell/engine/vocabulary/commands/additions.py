"""Commands about the sessions and symbols that come to a running venue, and are in no configuration."""

from dataclasses import dataclass

from openbell.engine.vocabulary.commands.base import Command


@dataclass
class AddSession(Command):
    """One that a Logon brought has that Logon's TargetCompID. One that an operator added has its settings, as JSON."""

    name: str
    sender: str
    target: str = ""
    settings: str = ""


@dataclass
class AddSymbol(Command):
    """Follows the commands that list it. `first_price` is that of the request that named it, or zero."""

    symbol: str
    first_price: int = 0
    brought_class: bool = False


@dataclass
class ForgetAdditions(Command):
    """These have gone, or the configuration has taken them over."""

    sessions: list[str]
    symbols: list[str]
    roots: list[str]
