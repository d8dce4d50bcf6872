"""The quote risk monitor (rule O6).

A fill only notes that a limit has been reached. Whoever is trading calls `pull_due` once the execution is complete,
which for a complex order means every leg, and for an opening or an auction the whole of one price.
"""

from collections import deque
from typing import Final, final

from openbell.engine.book.orders import Order, Owner
from openbell.engine.lifecycle.context import Context
from openbell.engine.lifecycle.market import Market
from openbell.engine.vocabulary.commands import SetQuoteRisk
from openbell.engine.vocabulary.events import QuotesPulled

PERCENT: Final = 1_000_000  # the parts that one percent is counted in


def share_of(quantity: int, quoted: int) -> int:
    """Rounded up, so that the fills of a whole side never come to less than 100%."""
    return -(-quantity * 100 * PERCENT // quoted)


@final
class Window:
    """One session's recent executions in one class."""

    def __init__(self) -> None:
        self.executions: deque[tuple[int, int, int]] = deque()  # the time, the contracts and the share of the side
        self.contracts = 0
        self.share = 0

    def add(self, time_ns: int, contracts: int, share: int) -> None:
        self.executions.append((time_ns, contracts, share))
        self.contracts += contracts
        self.share += share

    def forget_until(self, time_ns: int) -> None:
        while self.executions and self.executions[0][0] <= time_ns:
            _, contracts, share = self.executions.popleft()
            self.contracts -= contracts
            self.share -= share


@final
class Monitor:
    def __init__(self, limits: SetQuoteRisk, owners: dict[str, Owner]) -> None:
        """`owners` has every session, since a pull is for the whole firm."""
        self.limits = limits
        self.owners = owners
        self.windows: dict[str, Window] = {}  # by class

    def firm(self) -> str:
        return self.owners[self.limits.session].firm

    def window(self, root: str, now_ns: int) -> Window:
        window = self.windows.get(root)
        if window is None:
            window = self.windows[root] = Window()
        window.forget_until(now_ns - self.limits.window_ms * 1_000_000)
        return window

    def limit_reached(self, contracts: int, executions: int, share: int) -> str:
        limits = self.limits
        if limits.contracts and contracts >= limits.contracts:
            return f"{limits.contracts} contracts"
        if limits.executions and executions >= limits.executions:
            return f"{limits.executions} executions"
        return f"{limits.percent} percent" if limits.percent and share >= limits.percent * PERCENT else ""


@final
class QuoteRisk:
    def __init__(self, context: Context, markets: dict[str, Market]) -> None:
        self._context = context
        self._markets = markets
        self.monitors: dict[str, Monitor] = {}  # by session
        self.stopped: dict[tuple[str, str], str] = {}  # by firm and class: why
        self.unsettled: set[str] = set()  # the markets that a pull has changed, until the end of the command
        self._due: list[tuple[Monitor, str]] = []

    def configure(self, limits: SetQuoteRisk, owners: dict[str, Owner]) -> None:
        if limits.contracts or limits.executions or limits.percent:
            self.monitors[limits.session] = Monitor(limits, owners)
            return
        self.monitors.pop(limits.session, None)
        monitored = {monitor.firm() for monitor in self.monitors.values()}
        self.stopped = {key: why for key, why in self.stopped.items() if key[0] in monitored}

    def stopped_classes(self, firm: str) -> list[str]:
        return sorted([root for name, root in self.stopped if name == firm])

    def reset(self, firm: str, roots: list[str] | None) -> None:
        """None means every class. The counts start again too."""
        for root in self.stopped_classes(firm) if roots is None else roots:
            self.stopped.pop((firm, root), None)
        for monitor in self.monitors.values():
            if monitor.firm() == firm:
                for root in list(monitor.windows) if roots is None else roots:
                    monitor.windows.pop(root, None)

    def record(self, quote: Order, root: str, contracts: int, share: int) -> None:
        monitor, key = self.monitors.get(quote.owner.session), (quote.owner.firm, root)
        if monitor is None or key in self.stopped:
            return
        window = monitor.window(root, self._context.now_ns)
        window.add(self._context.now_ns, contracts, share)
        if limit := monitor.limit_reached(window.contracts, len(window.executions), window.share):
            period_ms = monitor.limits.window_ms
            self.stopped[key] = f"{quote.owner.session} reached its limit of {limit} in {period_ms} ms in {root}"
            self._due.append((monitor, root))

    def executions_allowed(self, quote: Order, root: str, quantities: list[int]) -> int:
        """How many of the trades that an incoming quote has in view it makes before it is pulled."""
        monitor = self.monitors.get(quote.owner.session)
        if monitor is None:
            return len(quantities)
        window = monitor.window(root, self._context.now_ns)
        contracts, executions, share = window.contracts, len(window.executions), window.share
        for index, quantity in enumerate(quantities):
            if quantity:
                contracts, executions = contracts + quantity, executions + 1
                share += share_of(quantity, quote.terms.quantity)
                if monitor.limit_reached(contracts, executions, share):
                    return index + 1
        return len(quantities)

    def pull_due(self) -> None:
        while self._due:
            monitor, root = self._due.pop(0)
            firm = monitor.firm()
            text = f"quote risk monitor: {self.stopped[firm, root]} (rule O6)"
            for owner in monitor.owners.values():
                sides = owner.quotes_by_root.find([root], 0) if owner.firm == firm else []
                if sides or owner.session == monitor.limits.session:
                    self._context.events.append(QuotesPulled(owner.session, root, len(sides), text))
                for side in sides:
                    symbol = side.terms.symbol
                    self._markets[symbol].cancel(side, text)
                    self.unsettled.add(symbol)
                    self._context.moved_legs[symbol] = True
