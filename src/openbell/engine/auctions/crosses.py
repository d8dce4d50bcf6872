"""Orders that arrive paired, in a series or in a strategy (rules C2 to C5)."""

from typing import Final

from mypy_extensions import i64

from openbell.engine.auctions.market import OptionMarket
from openbell.engine.auctions.prime import Prime
from openbell.engine.book.orders import Order
from openbell.engine.lifecycle.checks import conflict
from openbell.engine.vocabulary.commands import NewCross, NewOrder
from openbell.engine.vocabulary.events import Cause, Reason, Refusal
from openbell.engine.vocabulary.osi import is_series
from openbell.engine.vocabulary.prices import CENT, NO_PRICE, UNLIMITED
from openbell.engine.vocabulary.terms import (
    Capacity,
    CrossType,
    Feed,
    OrdType,
    Side,
    TimeInForce,
    TradeKind,
    TradingState,
)

MIN_CONTINGENT_CONTRACTS: Final = 1000
STOCK_TRADE_TERMS: Final = ["stock_price", "stock_quantity", "stock_delta", "stock_time", "stock_venue"]
_NAMES: Final = {CrossType.CUSTOMER: "c2c", CrossType.QCC: "qcc", CrossType.PRIME: "prime"}
_RULES: Final = {CrossType.CUSTOMER: "C3", CrossType.QCC: "C4", CrossType.PRIME: "C5"}


def _is_complex(market: OptionMarket) -> bool:
    return market.listing.feed is Feed.COMPLEX


def check_cross(market: OptionMarket, cross: NewCross, facing: i64) -> Refusal | None:
    """Each side has already passed the checks on an order."""
    terms = cross.orders[0]
    kind = terms.instructions.cross_type
    name = ("c" if _is_complex(market) else "") + _NAMES[kind]
    if name not in (market.option_class.rules.crosses or []):
        return Refusal(
            Reason.BLOCKED, f"{name} is not enabled in class {market.option_class.root} (rule C2)", "cross_type"
        )
    refusal = _check_pairing(cross, kind) or _check_kind(market, cross, kind)
    if refusal is not None:
        return refusal
    if market.state is not TradingState.OPEN or market.option_class.in_global_hours():
        return Refusal(Reason.NOT_OPEN, "a cross needs a market that is open for regular hours")
    if blocker := market.why_blocked(kind is CrossType.PRIME):
        return Refusal(Reason.BLOCKED, f"{blocker}; send the cross again once that is over (rule C2)")
    if kind is CrossType.PRIME:
        sign = facing if cross.agency_buys else -facing
        why = market.why_not_start(sign, terms.price * facing, _is_restricted(market, cross))
        return Refusal(Reason.BAD_PRICE, f"the auction cannot start there: {why} (rule C5)", "price") if why else None
    return None


def _is_restricted(market: OptionMarket, cross: NewCross) -> bool:
    return any(market.is_restricted(terms) for terms in cross.orders)


def _sides(cross: NewCross) -> tuple[list[NewOrder], list[NewOrder]]:
    return [o for o in cross.orders if o.side is Side.BUY], [o for o in cross.orders if o.side is not Side.BUY]


def _check_pairing(cross: NewCross, kind: CrossType) -> Refusal | None:
    terms, rule = cross.orders[0], _RULES[kind]
    if terms.ord_type is not OrdType.LIMIT:
        return conflict(f"a cross must be a limit order (rule {rule})", "ord_type")
    if terms.time_in_force is TimeInForce.AUCTION_OR_CANCEL:
        return conflict(f"a cross cannot be a response to an auction (rule {rule})", "time_in_force")
    buys, sells = _sides(cross)
    if kind is CrossType.QCC:
        if min(len(buys), len(sells)) != 1:
            return conflict("must be one order, and one or more contra orders on the other side (rule C4)", "sides")
    elif len(buys) != 1 or len(sells) != 1:
        return conflict(f"must be one buy and one sell (rule {rule})", "sides")
    if sum([buy.quantity for buy in buys]) != sum([sell.quantity for sell in sells]):
        return Refusal(Reason.BAD_QUANTITY, f"the two sides must add up to the same size (rule {rule})", "quantity")
    return None


def _check_kind(market: OptionMarket, cross: NewCross, kind: CrossType) -> Refusal | None:
    terms = cross.orders[0]
    if kind is CrossType.CUSTOMER and any(order.capacity is not Capacity.PRIORITY_CUSTOMER for order in cross.orders):
        return Refusal(
            Reason.BAD_CAPACITY, "both sides of a customer cross must be priority customers (rule C3)", "capacity"
        )
    if kind is CrossType.QCC:
        return _check_contingent(terms, sum([buy.quantity for buy in _sides(cross)[0]]))
    if kind is not CrossType.PRIME:
        return None
    if cross.last_priority and _is_complex(market):
        return conflict("last priority is not available in cPRIME (rule C5)", "last_priority")
    limit = cross.auto_match_limit
    if limit != NO_PRICE and (limit % CENT or (limit - terms.price) * (1 if cross.agency_buys else -1) > 0):
        text = "must be in cents, and no worse for the agency order than the starting price (rule C5)"
        return Refusal(Reason.BAD_PRICE, text, "auto_match_limit")
    return None


def _check_contingent(terms: NewOrder, quantity: int) -> Refusal | None:
    instructions = terms.instructions
    symbols, ratios = instructions.leg_symbols or [terms.symbol], instructions.leg_ratios or [1]
    smallest = min([abs(ratios[index]) for index, symbol in enumerate(symbols) if is_series(symbol)])
    if quantity * smallest < MIN_CONTINGENT_CONTRACTS:
        text = f"every option leg must come to at least {MIN_CONTINGENT_CONTRACTS} contracts (rule C4)"
        return Refusal(Reason.BAD_QUANTITY, text, "quantity")
    if instructions.stock_trade == []:  # its dialect does not ask for them
        return None
    for index, term in enumerate(STOCK_TRADE_TERMS):
        if instructions.stock_trade is None or not instructions.stock_trade[index]:
            return conflict("is required: a contingent cross gives the details of its stock trade (rule C4)", term)
    return None


def execute_cross(market: OptionMarket, cross: NewCross, orders: list[Order]) -> None:
    kind, price = orders[0].terms.instructions.cross_type, orders[0].limit()
    if kind is CrossType.PRIME:
        _start_auction(market, cross, orders)
    elif why := market.why_not_cross(price, kind is CrossType.QCC, _is_restricted(market, cross)):
        for order in orders:
            market.cancel(order, f"the cross cannot trade: {why} (rule {_RULES[kind]})", Cause.TRADE_THROUGH)
    else:
        trade_kind = TradeKind.COMPLEX_CROSS if _is_complex(market) else TradeKind.CROSS
        for buy in [order for order in orders if order.sign > 0]:
            for sell in [order for order in orders if order.sign < 0]:
                market.trade(sell, buy, min(buy.leaves, sell.leaves), price, trade_kind)


def _start_auction(market: OptionMarket, cross: NewCross, orders: list[Order]) -> None:
    agency, contra = orders if (orders[0].terms.side is Side.BUY) == cross.agency_buys else orders[::-1]
    match_to = agency.as_written(cross.auto_match_limit)
    if cross.auto_match and match_to == NO_PRICE:
        match_to = -agency.sign * UNLIMITED
    rules = market.option_class.rules
    period_ms = rules.complex_auction_ms if _is_complex(market) else rules.auction_ms
    Prime(market, agency, contra, match_to, cross.last_priority).start(period_ms)
