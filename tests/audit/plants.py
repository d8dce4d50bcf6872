"""Ways to switch a protection off: each tells the audit of something that the engine was never told.

A plant takes the steps of a sound run and gives the same trades in a market where some of them are wrong.
"""

from dataclasses import replace

from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary import events as ev
from openbell.engine.vocabulary import tape
from openbell.engine.vocabulary.prices import CENT, DOLLAR, NO_PRICE
from openbell.engine.vocabulary.terms import Capacity, Display, Feed, Instructions, Prevent, Side, Status
from tests.audit.away import sign_of
from tests.audit.flow import FAIR, MEMBERS, ROOT, SERIES, STOCK
from tests.audit.trades import is_fill


def _before_each_trade(steps, *commands):
    for command, events, now_ns in steps:
        if any(isinstance(event, tape.Traded | ev.Routed) for event in events):
            yield from ((extra, [], now_ns) for extra in commands)
        yield command, events, now_ns


def _in_place_of(steps, kind, *commands):
    """They come once the scene is set, and the flow's own commands of that kind are kept from the audit."""
    for command, events, now_ns in steps:
        yield cmd.Tick() if isinstance(command, kind) else command, events, now_ns
        if isinstance(command, cmd.SetMarketCollar):
            yield from ((extra, [], now_ns) for extra in commands)


def _edited(steps, edits):
    """`edits(events)` gives each event, field and value. They are put back, since the steps are used again."""
    for step in steps:
        changes = [(event, name, value, getattr(event, name)) for event, name, value in edits(step[1])]
        try:
            for event, name, value, _ in changes:
                setattr(event, name, value)
            yield step
        finally:
            for event, name, _, old in changes:
                setattr(event, name, old)


def _new_terms(report, **fields):
    terms = report.terms.copy()
    for name, value in fields.items():
        setattr(terms, name, value)
    return report, "terms", terms


def halt(steps):
    return _before_each_trade(steps, *(cmd.SetRegulatoryHalt(symbol, True) for symbol in FAIR))


def halt_of_the_underlying(steps):
    return _before_each_trade(steps, cmd.SetRegulatoryHalt(STOCK, True))


def narrow_bands(steps):
    return _before_each_trade(steps, cmd.SetPriceBands(STOCK, FAIR[STOCK], FAIR[STOCK] + CENT))


def short_sale_restriction(steps):
    bid = cmd.AwayQuote("UNSEEN", STOCK, FAIR[STOCK] + 2 * CENT, 100, 0, 0)
    return _before_each_trade(steps, cmd.SetShortSaleRestriction(STOCK, True), bid)


def better_away_quotes(steps):
    return _before_each_trade(steps, *(cmd.AwayQuote("UNSEEN", s, fair, 1, fair, 1) for s, fair in FAIR.items()))


def resting_customers(steps):
    for step in steps:
        yield step
        for number, symbol in enumerate(SERIES if isinstance(step[0], cmd.SetMarketCollar) else ()):
            terms = cmd.NewOrder("UNSEEN", "C", symbol, Side.BUY, 1, price := FAIR[symbol] + CENT)
            terms.capacity, terms.instructions = Capacity.PRIORITY_CUSTOMER, Instructions(display=Display.HIDDEN)
            accepted = ev.Reported(ev.Outcome.ACCEPTED, -number, terms, Status.LIVE, 1, 0, 0, 1, price, NO_PRICE, "")
            yield terms, [accepted], step[2]


def least_drill_through(steps):
    for command, events, now_ns in steps:
        if isinstance(command, cmd.DefineClass):
            command = replace(command, drill_through=1, complex_protection=1)
        yield cmd.SetMarketCollar(1, 0) if isinstance(command, cmd.SetMarketCollar) else command, events, now_ns


def narrow_opening_collar(steps):
    return _before_each_trade(steps, cmd.SetMaxWidth(ROOT, CENT))


def far_reference(steps):
    """A stock auction's collar is around the midpoint of the round lots, or if they cross, the last trade."""
    far = 2 * FAIR[STOCK]
    gone = [cmd.SetSelfHelp(venue, True) for venue in "XYZ"]
    quote = cmd.AwayQuote("UNSEEN", STOCK, CENT, 100, 5 * far, 100)
    for command, events, now_ns in _before_each_trade(steps, cmd.SetRoundLot(STOCK, 10**9), quote, *gone):
        yield command, events or [ev.SelfHelpChanged(c.venue, True, "") for c in gone if c is command], now_ns


def prices_off_the_tick(steps):
    """Every stock and series trades a hundredth of a cent higher, and net prices follow their legs."""

    def shift(fill):
        ratios = fill.terms.instructions.leg_ratios
        return sum(ratio if abs(ratio) < 100 else ratio // 100 for ratio in ratios) if ratios and fill.leg < 0 else 1

    def edits(events):
        for at, event in enumerate(events):
            if isinstance(event, ev.Reported) and event.outcome is ev.Outcome.TRADED:
                yield event, "last_price", event.last_price + shift(event)
                yield _new_terms(event, price=NO_PRICE)
            elif isinstance(event, tape.Traded) and event.listing.feed is Feed.COMPLEX:
                fill = next(filter(is_fill, events[at:]))
                yield event, "price", event.price + shift(fill) * fill.sign * sign_of(fill.terms)
            elif isinstance(event, tape.Traded | ev.Routed | tape.StockAuctionHeld):
                yield event, "price", event.price + 1

    return _edited(steps, edits)


def _firms_limits(steps, *limits):
    return _in_place_of(steps, cmd.SetRiskLimits, *(cmd.SetRiskLimits(firm, *limits) for firm in MEMBERS))


def size_limit(steps):
    return _firms_limits(steps, 5)


def notional_limit(steps):
    return _firms_limits(steps, 0, 1000 * DOLLAR)


def price_collar(steps):
    return _firms_limits(steps, 0, 0, 1)


def kill_switch(steps):
    return _before_each_trade(steps, cmd.SetKillSwitch("F1", True))


def quote_risk_limit(steps):
    return _in_place_of(steps, cmd.SetQuoteRisk, *(cmd.SetQuoteRisk(maker, 0, 1, 0, 100) for maker in ("M1", "M2")))


def self_match_prevention(steps):
    def edits(events):
        for report in (event for event in events if isinstance(event, ev.Reported)):
            how = replace(report.terms.instructions, prevent=Prevent.CANCEL_NEWEST, prevent_by_member=False)
            yield _new_terms(report, instructions=how)

    return _edited(steps, edits)
