"""The quote risk monitor (rule O6), counted from the fills."""

from collections import defaultdict

from openbell.engine.vocabulary import commands as cmd


class QuoteRisk:
    def __init__(self, rules):
        self._rules = rules
        self.limits = {}  # by session
        self.stopped = {}  # by firm and root: the execution that reached a limit
        self._fills = defaultdict(list)  # by session and root: the time, the contracts and the percentage of each

    def hear(self, command):
        rules = self._rules
        match command:
            case cmd.SetQuoteRisk():
                self.limits[command.session] = command
                self._forget(lambda session, root: session == command.session)
                if not (command.contracts or command.executions or command.percent):  # the monitor goes
                    self._reset(rules.firm(command.session), [])
            case cmd.ResetQuoteRisk():
                self._reset(command.firm, command.roots)
            case cmd.MassQuote(resets=True):
                self._reset(rules.firm(command.session), [rules.roots.get(entry.symbol) for entry in command.entries])
            case cmd.CancelQuotes(resets=True):
                by_stock = [root for root, known in rules.classes.items() if known.underlying in command.roots]
                self._reset(
                    rules.firm(command.session), [*command.roots, *by_stock, *map(rules.roots.get, command.symbols)]
                )

    def _reset(self, firm, roots):
        for root in roots or list(self._rules.classes):
            self.stopped.pop((firm, root), None)
        self._forget(lambda session, root: self._rules.firm(session) == firm and (root in roots or not roots))

    def _forget(self, goes):
        for key in [key for key in self._fills if goes(*key)]:
            del self._fills[key]

    def count(self, fill, quoted_size, execution, earliest_ns, latest_ns):
        """The fill was at some time between the two. A size that is not known adds nothing to the percentage."""
        session, root = fill.terms.session, self._rules.roots[fill.terms.symbol]
        if (limits := self.limits.get(session)) is None:
            return
        fills = [old for old in self._fills[session, root] if old[0] > latest_ns - limits.window_ms * 1_000_000]
        fills.append((earliest_ns, fill.last_quantity, 100 * fill.last_quantity // quoted_size if quoted_size else 0))
        self._fills[session, root] = fills
        totals = sum(each[1] for each in fills), len(fills), sum(each[2] for each in fills)
        caps = limits.contracts, limits.executions, limits.percent
        if any(0 < cap <= total for cap, total in zip(caps, totals, strict=True)):
            self.stopped.setdefault((self._rules.firm(session), root), execution)
