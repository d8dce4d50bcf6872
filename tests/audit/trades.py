"""Putting a command's prints and fills together as trades, each of which must agree with itself."""

from dataclasses import dataclass, field

from openbell.engine.vocabulary import tape
from openbell.engine.vocabulary.events import Liquidity, Outcome, Reported
from openbell.engine.vocabulary.terms import Feed, TradeKind
from tests.audit.away import given, is_past, is_series, sign_of


@dataclass
class Trade:
    """A route has a `venue`, and no orders until it is filled. A legged package has only its taker."""

    way: str
    symbol: str
    price: int
    quantity: int
    orders: list  # the resting one first
    kind: TradeKind = TradeKind.REGULAR
    taker: object = None
    legs: dict = field(default_factory=dict)  # each one's price, by symbol
    prints: list = field(default_factory=list)
    route: object = None
    execution: object = None  # shared by the legs of a package, and by one price of an opening or an auction

    @property
    def maker(self):
        return next((order for order in self.orders if order is not self.taker), None)

    def __str__(self):
        names = " and ".join(order.terms.cl_ord_id for order in self.orders) or self.route.venue
        return f"{self.quantity} {self.symbol} at {self.price}, {self.legs or ''} {names}"


def is_fill(event):
    return isinstance(event, Reported) and event.outcome is Outcome.TRADED and event.leg < 0


def is_leg_print(event):
    return event.listing.feed is Feed.OPTIONS and event.kind.name.startswith("COMPLEX")


def read_trade(events, at):
    """From the first print of a trade: its prints, and its fills with their places. A routed trade has one fill."""
    places = [place for place in range(at, len(events)) if is_fill(events[place])]
    assert places, "a print has no fill"
    has_one_fill = events[at].kind is TradeKind.LEGGED or events[places[0]].liquidity is Liquidity.ROUTED
    places = places[: 1 if has_one_fill else 2]
    prints, fills = [e for e in events[at : places[0]] if isinstance(e, tape.Traded)], [events[p] for p in places]
    assert has_one_fill or sorted(fill.sign for fill in fills) == [-1, 1], "a trade lacks a buyer or a seller"
    for fill in fills:
        price = fill.last_price * fill.sign * sign_of(fill.terms)
        assert {(p.listing.symbol, p.price) for p in prints} == {(fill.terms.symbol, price)}, "a fill's price differs"
        assert 0 < fill.last_quantity == sum(p.quantity for p in prints), "a fill's size differs"
        assert fill.trade_id == prints[0].trade_id, "a fill's trade ID differs"
    return prints, places


def check_limit(fill):
    """A contra order that auto-matches goes past its price, and an away venue's late fill may follow a replace."""
    terms = fill.terms
    if given(terms.price) is not None and not (terms.instructions.cross_id and fill.liquidity is Liquidity.AUCTION):
        limit = terms.price + sign_of(terms) * terms.instructions.discretion
        assert (fill.venue and fill.text) or not is_past(sign_of(terms), fill.last_price, limit), "past a limit"


def read_legs(events, at):
    """The prices of a fill's legs, which follow its ratios and add up to its net price."""
    fill = events[at]
    symbols, ratios = fill.terms.instructions.leg_symbols or [], fill.terms.instructions.leg_ratios or []
    prices, net = {}, 0
    for symbol, ratio, leg in zip(symbols, ratios, events[at + 1 : at + 1 + len(ratios)], strict=True):
        sizes = fill.last_quantity * abs(ratio), fill.filled * abs(ratio)
        assert (leg.order_id, leg.last_quantity, leg.filled) == (fill.order_id, *sizes), "a leg is out of ratio"
        prices[symbol] = leg.last_price
        net += leg.last_price * (ratio if is_series(symbol) else ratio // 100)
    assert not symbols or net == fill.last_price, "the legs do not add up to the net price"
    return prices


def legs_bought(fill, prices):
    """What a complex fill buys, or less than nothing if it sells, by series and price."""
    how, quantity = fill.terms.instructions, fill.last_quantity * sign_of(fill.terms)
    return {(s, prices[s]): quantity * r for s, r in zip(how.leg_symbols, how.leg_ratios, strict=True) if is_series(s)}
