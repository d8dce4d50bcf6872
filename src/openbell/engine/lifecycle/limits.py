"""How far an order's price may go: a firm's limits on price and value, and the collar on market orders."""

from typing import Final

from mypy_extensions import i64

from openbell.engine.book.orders import Order, Reach
from openbell.engine.lifecycle.market import Market
from openbell.engine.vocabulary.commands import NewOrder, SetMarketCollar, SetRiskLimits
from openbell.engine.vocabulary.events import Reason, Refusal
from openbell.engine.vocabulary.prices import CENT, NO_PRICE, UNLIMITED, format_price, quote_name
from openbell.engine.vocabulary.terms import SHARES_PER_CONTRACT, WHOLE_BPS, Feed, Side

# A session may ask for it without saying how wide it is, so a replay depends on these figures.
MARKET_COLLAR: Final = SetMarketCollar(50 * CENT, 500)


def over_limit(limits: SetRiskLimits, text: str, key: str, term: str) -> Refusal:
    return Refusal(Reason.RISK_LIMIT, f"{text} (firm {limits.firm}'s {key})", term)


def check_price_limits(
    limits: SetRiskLimits, market: Market, terms: NewOrder, price: int, facing: int
) -> Refusal | None:
    """`price` is the order's limit, and `facing` about where it would start to trade. Either may be absent."""
    return _check_notional(limits, market, terms, price, facing) or _check_collar(limits, terms, price, facing)


def _check_notional(limits: SetRiskLimits, market: Market, terms: NewOrder, price: int, facing: int) -> Refusal | None:
    limit = limits.max_order_notional
    if not limit:
        return None
    if market.listing.feed is Feed.COMPLEX and facing != NO_PRICE:  # a net price can be on either side of zero
        price = max(abs(price), abs(min(price, facing) if terms.side is Side.BUY else max(price, facing)))
    elif terms.side is not Side.BUY or price == NO_PRICE:  # a sale trades at the bid, however low its limit
        price = max(price, facing)
    if price == NO_PRICE:
        text = "is required, as there is no quote to value the order by"
        return over_limit(limits, text, "max_order_notional", "price")
    if abs(price) * _shares(market, terms) > limit:
        text = f"makes the order worth more than {format_price(limit)}"
        return over_limit(limits, text, "max_order_notional", "quantity")
    return None


def _check_collar(limits: SetRiskLimits, terms: NewOrder, price: int, facing: int) -> Refusal | None:
    collar_bps, sign = limits.price_collar_bps, 1 if terms.side is Side.BUY else -1
    if not collar_bps or facing == NO_PRICE or price == NO_PRICE:
        return None
    if (price - facing) * sign * WHOLE_BPS <= abs(facing) * collar_bps:
        return None
    what = "its stop price" if terms.instructions.stop_price else f"the best {quote_name(-sign)}"
    text = f"is more than {collar_bps / 100:g}% through {what} of {format_price(facing)}"
    return over_limit(limits, text, "price_collar_percent", "price")


def _shares(market: Market, terms: NewOrder) -> int:
    return terms.quantity * (1 if market.listing.feed is Feed.EQUITIES else SHARES_PER_CONTRACT)


def reach_of(market: Market, order: Order, facing: int) -> Reach:
    """The nearest of the bounds on a market order that meets this price as it enters."""
    context, sign = market.context, order.sign
    collar, reach = context.market_collar, Reach(sign * UNLIMITED, "")
    if order.owner.settings.market_collar and not (collar.amount or collar.bps):
        collar = MARKET_COLLAR
    if facing != NO_PRICE and (collar.amount or collar.bps):
        price = facing + sign * max(collar.amount, facing * collar.bps // WHOLE_BPS)
        _shorten(reach, market, sign, price, "the collar on market orders")
    limits = context.risk_limits.get(order.owner.firm)
    if limits is not None and limits.price_collar_bps and facing != NO_PRICE:
        price = facing + sign * (facing * limits.price_collar_bps // WHOLE_BPS)
        _shorten(reach, market, sign, price, f"firm {limits.firm}'s price_collar_percent")
    if limits is not None and limits.max_order_notional:
        price = limits.max_order_notional // _shares(market, order.terms)
        if sign > 0:
            _shorten(reach, market, sign, price, f"firm {limits.firm}'s max_order_notional")
        elif facing > price:  # the bid has risen since the sale was accepted
            return Reach(UNLIMITED, f"the bid makes it worth more than firm {limits.firm}'s max_order_notional")
    return reach


def _shorten(reach: Reach, market: Market, sign: i64, price: int, what: str) -> None:
    price = market.ticks.passive(price, sign)
    if (reach.price - price) * sign > 0:
        reach.price, reach.why = price, f"{what} stops it at {format_price(price)}"
