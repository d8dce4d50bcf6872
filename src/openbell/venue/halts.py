"""Halting an instrument whose requests keep making the venue fail, and keeping further ones from the engine."""

from collections import Counter
from contextlib import suppress

from openbell.engine.core import Engine
from openbell.engine.lifecycle.market import Market
from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary.terms import TradingState
from openbell.journal.quarantine import Failure

FAILURES = 2  # one may be that order's alone
_SHUT = (TradingState.HALTED, TradingState.CLOSED)


def instruments_of(engine: Engine, command: cmd.Command) -> list[str]:
    """Those that a client's request is about. A spread is known by its legs."""
    if isinstance(command, cmd.NewOrder):
        return [_name(command)]
    if isinstance(command, cmd.NewCross):
        return [_name(command.orders[0])]
    if isinstance(command, cmd.MassQuote):
        return sorted({entry.symbol for entry in command.entries})
    if isinstance(command, cmd.CancelOrder | cmd.ReplaceOrder):
        session = command.session if isinstance(command, cmd.CancelOrder) else command.terms.session
        owner = engine.orders.owners.get(session)
        order = owner and owner.find(command.orig_cl_ord_id, command.order_id)
        return [_name(order.terms)] if order else []
    return []


def _name(terms: cmd.NewOrder) -> str:
    legs = terms.instructions.leg_symbols
    return terms.symbol if legs is None else "/".join(sorted(legs))


def blame(engine: Engine, command: cmd.Command | None, why: str) -> Failure:
    instruments = []
    with suppress(Exception):  # the engine has just failed, and may be in any state
        if command is not None and engine.context.firing is None:
            instruments = instruments_of(engine, command)
    return Failure(why, instruments, isinstance(command, cmd.CancelOrder))


class Halts:
    def __init__(self, failures: list[Failure]) -> None:
        counts = Counter(name for failure in failures for name in failure.instruments)
        cancels = Counter(name for failure in failures if failure.is_cancel for name in failure.instruments)
        # By instrument, the latest cause.
        self.causes = {name: one.why for one in failures for name in one.instruments if counts[name] >= FAILURES}
        self._without_cancels = {name for name, count in cancels.items() if count >= FAILURES}

    def refusal(self, engine: Engine, command: cmd.Command) -> str:
        """Owners may still cancel, unless that is what fails."""
        if not self.causes:
            return ""
        if isinstance(command, cmd.SetState):
            names = [] if command.state in _SHUT else [command.symbol]
        else:
            names = instruments_of(engine, command)
        for name in names:
            if name in (self._without_cancels if isinstance(command, cmd.CancelOrder) else self.causes):
                return f"{name} is halted, since requests in it made the venue fail twice"
        return ""

    def commands(self, engine: Engine) -> list[cmd.Command]:
        """For those that are not shut, as after a start or when the schedule opens them."""
        markets = [market for name in self.causes if isinstance(market := engine.markets.get(name), Market)]
        return [cmd.SetState(m.listing.symbol, TradingState.HALTED, False) for m in markets if m.state not in _SHUT]
