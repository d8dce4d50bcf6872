"""Bulk quotes, which are reported only when something happens to them, and so are followed from their commands."""

from typing import NamedTuple

from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary.terms import Capacity
from tests.audit.away import best

_NONE_GIVEN = (Capacity.AGENCY, Capacity.PRINCIPAL, Capacity.RISKLESS)


class QuotedSide(NamedTuple):
    session: str
    entry_id: str
    price: int
    size: int
    is_market_maker: bool
    limits: cmd.SetRiskLimits | None  # its firm's, when it was accepted


class Quotes:
    def __init__(self, rules):
        self._rules = rules
        self._sides = {}  # by firm, series and side

    def hear(self, command):
        rules = self._rules
        match command:
            case cmd.PullQuotes():
                self.drop(lambda firm, symbol, side: side.session == command.session)
            case cmd.SetKillSwitch(active=True):
                self.drop(lambda firm, symbol, side: firm == command.firm)
            case cmd.CancelQuotes():
                self.drop(
                    lambda firm, symbol, side: firm == rules.firm(command.session) and self._names(command, symbol)
                )

    def _names(self, cancel, symbol):
        option_class = self._rules.class_of(symbol)
        in_class = option_class.root in cancel.roots or option_class.underlying in cancel.roots
        return symbol in cancel.symbols or in_class or not (cancel.symbols or cancel.roots)

    def drop(self, goes):
        self._sides = {key: side for key, side in self._sides.items() if not goes(key[0], key[1], side)}

    def take(self, quote, refused):
        rules, firm = self._rules, self._rules.firm(quote.session)
        for entry in (entry for at, entry in enumerate(quote.entries) if at not in refused and not quote.responds):
            is_appointed = rules.roots[entry.symbol] in rules.appointments.get(rules.member(quote.session), [])
            is_maker = is_appointed and quote.capacity in (Capacity.MARKET_MAKER, *_NONE_GIVEN)
            for side, price, size in ((1, entry.bid, entry.bid_size), (-1, entry.ask, entry.ask_size)):
                self._sides.pop((firm, entry.symbol, side), None)
                if size:
                    quoted = QuotedSide(
                        quote.session, entry.entry_id, price, size, is_maker, rules.risk_limits.get(firm)
                    )
                    self._sides[firm, entry.symbol, side] = quoted

    def _key_of(self, report):
        """None if the report is on a side that has been replaced."""
        terms = report.terms
        key = self._rules.firm(terms.session), terms.symbol, report.sign
        return key if key in self._sides and self._sides[key][1:3] == (terms.cl_ord_id, terms.price) else None

    def follow_report(self, report):
        if not report.leaves:
            self._sides.pop(self._key_of(report), None)

    def side_of(self, report):
        return self._sides.get(self._key_of(report))

    def market_makers(self, symbol, side):
        """The appointed market makers' best price."""
        quoted = [s.price for key, s in self._sides.items() if key[1:] == (symbol, side) and s.is_market_maker]
        return best(side, quoted)
