"""One check for each protection, written from the rules in docs/.

Each takes the picture just before a trade. It raises `Breach`, or returns HELD, the exception that the trade relied
on, or None if the protection had no bearing on it.
"""

from openbell.engine.vocabulary import tape
from openbell.engine.vocabulary.prices import CENT, DOLLAR, format_price
from openbell.engine.vocabulary.terms import (
    WHOLE_BPS,
    CrossType,
    Peg,
    Prevent,
    Side,
    StockAuction,
    TradeKind,
    TradingState,
)
from tests.audit import table
from tests.audit.away import best, is_past, sign_of
from tests.audit.table import (
    AUCTIONS,
    CROSSES,
    DRILL_THROUGH,
    LEGGING,
    RISK,
    ROUTES,
    STOCK_AUCTIONS,
    STOCK_LEGS,
    Excuse,
)

HELD = "held"
_PRIME = (TradeKind.AUCTION, TradeKind.COMPLEX_AUCTION)


class Breach(AssertionError):
    pass


def require(condition, text):
    if not condition:
        raise Breach(text)


def is_prime(order):
    return order.how.cross_type is CrossType.PRIME


def halts(picture, trade):
    """A stock leg trades whether or not this venue's own book in the stock is open."""
    rules, symbols = picture.rules, [trade.symbol, *trade.legs]
    require(not any(map(rules.is_halted, symbols)), "it is halted")
    if trade.way == STOCK_AUCTIONS:
        is_closed = rules.states[trade.symbol] is TradingState.CLOSED
        if picture.stock_day.running[0].kind is not StockAuction.CLOSE:  # it may come straight from closed
            require(not rules.is_held, "the market is held")
            return HELD
        require(not is_closed and (picture.is_closing or not rules.is_held), "the market is not open")
        return Excuse.CLOSE if picture.is_closing else HELD
    here = [symbol for symbol in symbols if symbol in rules.roots or not (trade.legs or trade.way == STOCK_LEGS)]
    state = TradingState.QUEUING if trade.kind is TradeKind.OPENING else TradingState.OPEN
    is_shut = rules.is_held or any(symbol in rules.shut or rules.states[symbol] is not state for symbol in here)
    if is_shut and picture.is_closing and (trade.way == AUCTIONS or any(o.in_auction for o in trade.orders)):
        return Excuse.CLOSE
    require(not is_shut, "the market is not open")
    return HELD


def underlying(picture, trade):
    option_class = picture.rules.class_of(trade.orders[0].terms.symbol if trade.way == STOCK_LEGS else trade.symbol)
    if option_class:
        require(not picture.rules.is_halted(option_class.underlying), "its underlying is halted")
        return HELD
    return None


def _outside_regular_trading(picture, trade):
    """Why a stock's trade may pass a band or an away quote, if it may."""
    if trade.way == STOCK_AUCTIONS:
        return Excuse.ONE_PRICE
    return Excuse.EXTENDED_HOURS if trade.symbol in picture.stock_day.hours and trade.way != STOCK_LEGS else None


def bands(picture, trade):
    bounds = picture.away.bands[trade.symbol]
    if excuse := _outside_regular_trading(picture, trade):
        return excuse if any(is_past(sign, trade.price, band) for sign, band in bounds.items()) else None
    for sign, band in bounds.items():
        require(not is_past(sign, trade.price, band), f"it is outside the band of {band}")
    return HELD if any(bounds.values()) else None


def _is_short(trade, order):
    if trade.way != STOCK_LEGS:
        return order.terms.side is Side.SELL_SHORT
    ratio = order.how.leg_ratios[order.how.leg_symbols.index(trade.symbol)]
    return ratio * sign_of(order.terms) < 0 and order.how.stock_leg_side is Side.SELL_SHORT


def rule_201(picture, trade):
    sellers = [order for order in trade.orders if _is_short(trade, order)]
    is_short = trade.route.side is Side.SELL_SHORT if trade.way == ROUTES else sellers
    if trade.symbol not in picture.rules.restricted or not is_short:
        return None
    shown = [picture.books.shown[trade.symbol][p.feed_id] for p in trade.prints if isinstance(p, tape.OrderExecuted)]
    bid = best(1, [picture.short_sale_bid(trade.symbol), *(s.price for s in shown if s.side > 0)])
    if bid is None or trade.price > bid:
        return HELD
    was_above = len(shown) == len(trade.prints) == 1 and shown[0].above_bid and shown[0].price == trade.price
    require(was_above, f"a short sale is not above the bid of {bid}")
    return Excuse.SHOWN_ABOVE_BID


def _through(price, quotes):
    """How far the price is through the bid (1) or the offer (-1), and that quote."""
    return max((((quote - price) * side, quote) for side, quote in quotes.items() if quote is not None), default=(0, 0))


def _within(symbol, price, price_of, may_be_crossed=False):
    quotes = {side: price_of(symbol, side) for side in (1, -1)}
    through, quote = _through(price, quotes)
    if through <= 0:
        return HELD if quote else None
    is_crossed = may_be_crossed and None not in quotes.values() and quotes[1] > quotes[-1]
    in_margin = is_crossed and all((q - price) * side <= max(5 * CENT, q / 200) for side, q in quotes.items())
    require(in_margin, f"{symbol} is through {quote}")
    return Excuse.CROSSED_MARKET


def _directed(picture, route):
    """Its own venue's quote is what it is sent to take."""
    quote = picture.away.best(route.symbol, -sign_of(route), without=route.venue)
    if not is_past(sign_of(route), route.price, quote):
        return HELD
    require(route.iso and picture.sent.how.iso, f"it is through {quote}")
    return Excuse.SWEEP


def trade_through(picture, trade):
    if trade.way == ROUTES and trade.route.is_directed:
        return _directed(picture, trade.route)
    if trade.way == ROUTES:
        side = -sign_of(trade.route)
        quote = picture.away.best(trade.symbol, side, for_router=True)
        require(quote == trade.price, f"the best protected price is {quote}")
        return HELD
    if excuse := _outside_regular_trading(picture, trade):
        through, _ = _through(trade.price, {side: picture.away.best(trade.symbol, side) for side in (1, -1)})
        return excuse if through > 0 else None
    if trade.legs and trade.orders[0].how.cross_type is CrossType.QCC:
        for symbol, price in trade.legs.items():
            _within(symbol, price, picture.pbbo)
        return HELD
    if trade.legs:
        return None if trade.kind is TradeKind.LEGGED else _within_our_own_legs(picture, trade)
    try:
        if trade.way == STOCK_LEGS:
            return _within(trade.symbol, trade.price, picture.pbbo)
        return _within(trade.symbol, trade.price, picture.away.best, may_be_crossed=trade.way != CROSSES)
    except Breach:
        if trade.kind is TradeKind.SWEEP and trade.taker.how.iso and trade.taker is picture.sent:
            return Excuse.SWEEP
        if trade.kind in _PRIME and _was_guaranteed(picture, trade, trade.symbol, trade.price):
            return Excuse.GUARANTEE
        raise


def _within_our_own_legs(picture, trade):
    """A package may go through away quotes, but not through the orders in its series here."""
    verdict = HELD
    for symbol, price in trade.legs.items():
        if symbol in picture.rules.roots:
            through, quote = _through(price, {side: picture.books.ranked(symbol, side) for side in (1, -1)})
            if through > 0:
                require(trade.kind in _PRIME, f"{symbol} is through our own {quote}")
                return Excuse.GUARANTEE
            if _through(price, {side: picture.away.best(symbol, side) for side in (1, -1)})[0] > 0:
                verdict = Excuse.PACKAGE
    return verdict


def _was_guaranteed(picture, trade, symbol, price):
    """Whether each side that the price is through was clear of it when the auction began."""
    began = picture.guarantees[trade.orders[0].terms.symbol][symbol]
    passed = [side for side in began if _through(price, {side: picture.away.best(symbol, side)})[0] > 0]
    return _through(price, {side: began[side] for side in passed or began})[0] <= 0


def drill_through(picture, trade):
    """Also the opening collar, the price protection of complex orders and the collar on market orders."""
    if trade.way == STOCK_LEGS or not trade.orders:
        return None
    if trade.way == STOCK_AUCTIONS:
        collars = picture.stock_day.running[1]
        is_inside = any(collar is None or collar[0] <= trade.price <= collar[1] for collar in collars)
        require(is_inside, f"it is outside the auction's collar {collars[0]}")
        return collars[0] and HELD
    if trade.kind is TradeKind.OPENING:
        collar = picture.opening[1]
        require(collar and collar[-1] <= trade.price <= collar[1], f"it is outside the opening collar {collar}")
        return HELD
    amount, verdict, taker = picture.drill_through(trade.symbol), None, trade.taker
    limits = [(o.sign, o.bounds.get(DRILL_THROUGH)) for o in trade.orders if o.terms.symbol == trade.symbol]
    if amount and trade.legs and trade.kind is not TradeKind.LEGGED:
        implied = {sign: picture.national_implied(trade.symbol, -sign) for sign in (1, -1)}
        limits += [(sign, price + sign * amount) for sign, price in implied.items() if price is not None]
    elif amount and trade.way == LEGGING and not trade.legs and (met := taker.legs_met.get(trade.symbol)):
        limits.append((-trade.maker.sign, met - trade.maker.sign * amount))
    elif amount and taker and taker.how.is_quote:
        met = picture.national(trade.symbol, -taker.sign)
        verdict = Excuse.QUOTE if is_past(taker.sign, trade.price, met and met + taker.sign * amount) else None
    for sign, bound in limits:
        if is_past(sign, trade.price, bound):
            require(any(map(is_prime, trade.orders)), f"it is past {bound}")
            return Excuse.GUARANTEE
    return verdict or (HELD if any(bound is not None for _, bound in limits) else None)


def customers(picture, trade):
    option_class = picture.rules.class_of(trade.symbol)
    if not option_class or trade.way == ROUTES:
        return None
    if trade.kind is TradeKind.OPENING:
        return _customers_at_the_opening(picture, trade, option_class)
    if trade.legs and trade.kind is TradeKind.LEGGED:
        return None
    is_contingent = trade.orders[0].how.cross_type is CrossType.QCC
    for ours in () if is_contingent and trade.legs else trade.orders:
        if ours is not trade.taker or trade.way in (CROSSES, AUCTIONS):
            _no_customer_is_ahead(picture, trade, ours, option_class.pro_rata or trade.kind in _PRIME)
    return _customers_in_the_legs(picture, trade, is_contingent) if trade.legs else HELD


def _no_customer_is_ahead(picture, trade, ours, customers_lead):
    """A complex order keeps its rank when it trades at a better price for want of a split at its own."""
    rank = trade.price
    if trade.legs and not ours.how.cross_id and (ours.is_customer or trade.kind not in _PRIME):
        rank = ours.limit
    wins_a_tie = trade.way == CROSSES or (customers_lead and not ours.is_customer)
    for customer, price in picture.books.customers(trade.symbol, ours.sign, rank):
        if customer not in trade.orders and not _waits_for_rule_201(picture, customer):
            require(price == rank and not wins_a_tie, f"{customer.terms.cl_ord_id} is ahead at {price}")


def _waits_for_rule_201(picture, order):
    is_short = order.how.stock_leg_side is Side.SELL_SHORT and order.terms.side is Side.BUY
    return is_short and not picture.rules.restricted.keys().isdisjoint(order.how.leg_symbols)


def _customers_at_the_opening(picture, trade, option_class):
    """The auction's fills come in no order of priority, so it is judged by who is left when they are over."""
    for ours in trade.orders:
        for customer in picture.left_by_opening:
            if customer.sign == ours.sign and customer.terms.symbol == trade.symbol and customer is not ours:
                is_tie = customer.limit == ours.limit and option_class.pro_rata and not ours.is_customer
                is_ahead = is_tie or is_past(ours.sign, customer.limit, ours.limit)
                require(not is_ahead, f"{customer.terms.cl_ord_id} is ahead")
    return HELD


def _customers_in_the_legs(picture, trade, is_contingent):
    """No leg is through a customer, and one is at a customer's price only if the package improves on the legs."""
    verdict = HELD
    for symbol, ratio in picture.rules.legs[trade.symbol]:
        for side in (1, -1) if symbol in picture.rules.roots else ():
            for customer, price in picture.books.customers(symbol, side, trade.legs[symbol]):
                ahead = f"{customer.terms.cl_ord_id} is ahead at {price} in {symbol}"
                require(price == trade.legs[symbol] and not is_contingent, ahead)
                if picture.implied(trade.symbol, side if ratio > 0 else -side, picture.leg_price) == trade.price:
                    require(trade.kind is TradeKind.COMPLEX_AUCTION, ahead)
                    verdict = Excuse.COMPLEX_FIRST
    return verdict


def _is_on_tick(picture, symbol, price):
    rules = picture.rules.class_of(symbol)
    fine, turn, coarse = (rules.fine_tick, rules.tick_break, rules.coarse_tick) if rules else (1, DOLLAR, CENT)
    return price > 0 and price % (fine if price < turn else coarse) == 0


def ticks(picture, trade):
    prices = trade.legs or {trade.symbol: trade.price}
    require(not trade.legs or trade.price % CENT == 0, "its net price is not in cents")
    off = [price for symbol, price in prices.items() if not _is_on_tick(picture, symbol, price)]
    if not off:
        return HELD
    text = f"{format_price(off[0])} is off the tick"
    if trade.symbol in picture.rules.roots:
        in_pennies = trade.way in (CROSSES, AUCTIONS) or (trade.legs and trade.kind is not TradeKind.LEGGED)
        require(in_pennies and all(price > 0 and price % CENT == 0 for price in off), text)
        return Excuse.PENNIES
    how = trade.maker and trade.maker.how
    require(how and how.peg in (Peg.MIDPOINT, Peg.MIDPOINT_UNLESS_LOCKED) and not how.peg_offset, text)
    return Excuse.MIDPOINT


def risk_limits(picture, trade):
    rules, verdicts = picture.rules, set()
    for order in trade.orders if trade.way != STOCK_LEGS else ():
        firm, name = rules.firm(order.terms.session), order.terms.cl_ord_id
        if firm in rules.killed:
            require(is_prime(order) or trade.route, f"{name}'s firm is stopped")
            verdicts.add(Excuse.COMMITTED)
        if order.how.is_quote and order.terms.session in picture.quote_risk.limits:
            reached_by = picture.quote_risk.stopped.get((firm, rules.roots[trade.symbol]), trade.execution)
            require(reached_by == trade.execution, f"{name}'s quote risk monitor has stopped the class")
            verdicts.add(HELD)
        limits = rules.risk_limits.get(firm)
        if limits and limits is order.limits and order.terms.symbol == trade.symbol:  # a change binds later orders
            _within_limits(picture, trade, order, limits)
            verdicts.add(HELD)
    return Excuse.COMMITTED if Excuse.COMMITTED in verdicts else HELD if verdicts else None


def _within_limits(picture, trade, order, limits):
    name, quantity, bound = order.terms.cl_ord_id, order.accepted_quantity, order.bounds.get(RISK)
    require(quantity <= (limits.max_order_quantity or quantity), f"{name} is above max_order_quantity")
    if limits.max_order_notional and not trade.legs:
        price = trade.price if order.sign > 0 else order.turned(order.terms.price) or 0
        shares = quantity * (100 if trade.symbol in picture.rules.roots else 1)
        require(is_prime(order) or price * shares <= limits.max_order_notional, f"{name} is above max_order_notional")
    if order is trade.taker and order.how.peg is not Peg.NONE and limits.price_collar_bps:
        facing = picture.national(trade.symbol, -order.sign)
        bound = facing and facing + order.sign * facing * limits.price_collar_bps / WHOLE_BPS
    require(is_prime(order) or not is_past(order.sign, trade.price, bound), f"{name}'s collar ends at {bound}")


def self_match(picture, trade):
    if len(trade.orders) < 2 or trade.way == STOCK_LEGS or any(o.how.prevent is Prevent.NONE for o in trade.orders):
        return None
    one, other = (order.how for order in trade.orders)
    owner_of = picture.rules.member if one.prevent_by_member else picture.rules.firm
    if (
        one.prevent_by_member != other.prevent_by_member
        or len({one.prevent_group, other.prevent_group} - {""}) == 2
        or len({owner_of(order.terms.session) for order in trade.orders}) == 2
    ):
        return None if trade.way == STOCK_AUCTIONS else HELD
    is_paired = any(order.how.cross_id for order in trade.orders)
    require(is_paired or trade.kind in (TradeKind.OPENING, TradeKind.STOCK_AUCTION), "an owner traded with itself")
    return Excuse.NO_TAKER


CHECKS = dict(
    zip(
        table.PROTECTIONS,
        [halts, underlying, bands, rule_201, trade_through, drill_through, customers, ticks, risk_limits, self_match],
        strict=True,
    )
)
