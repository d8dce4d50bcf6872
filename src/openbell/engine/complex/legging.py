"""The simple books' own protections, for a complex order that legs into them (rules E4 and O2)."""

from mypy_extensions import i64

from openbell.engine.auctions.allocation import in_time_order, orders_at
from openbell.engine.auctions.market import OptionMarket
from openbell.engine.book.orders import Order
from openbell.engine.complex.legs import Leg
from openbell.engine.lifecycle.self_match import is_self_match, lose, losses_between
from openbell.engine.vocabulary.prices import NO_PRICE, format_price
from openbell.engine.vocabulary.terms import Prevent


def national_prices(legs: list[Leg], sign: i64) -> list[int]:
    """The national best price that an order faces in each leg."""
    return [leg.market.quote(-sign * leg.sign) for leg in legs]


def why_drilled(legs: list[Leg], sign: i64, met: list[int], amount: int) -> str:
    """Whether a leg's best price is now too far past the one that the order `met` when it began to leg."""
    for index, leg in enumerate(legs):
        leg_sign = sign * leg.sign
        if met[index] != NO_PRICE and (leg.best(-leg_sign) - met[index]) * leg_sign > amount:
            stop = format_price(met[index] + leg_sign * amount)
            return f"drill-through protection stops its leg {leg.market.listing.symbol} at {stop} (rule O2)"
    return ""


def prevent_self_match(strategy: OptionMarket, legs: list[Leg], order: Order, quantity: int) -> bool:
    """Deal with the first of its owner's own orders that legging this quantity would meet. False if there is none."""
    if order.terms.instructions.prevent is Prevent.NONE:
        return False
    for leg in legs:
        contra = leg.market.side(-order.sign * leg.sign)
        makers = orders_at(contra, contra.best())
        if not strategy.option_class.rules.pro_rata:
            makers = [match.maker for match in in_time_order(makers, quantity * abs(leg.ratio), 0)]
        for maker in makers:
            if is_self_match(order, maker):
                _prevent(strategy, order, leg, maker)
                return True
    return False


def _prevent(strategy: OptionMarket, order: Order, leg: Leg, maker: Order) -> None:
    """The later of the two governs, which is the simple order if it has set off a complex one that was resting."""
    ratio = abs(leg.ratio)
    if order.slot is not None and maker.priority > order.priority:
        action = maker.terms.instructions.prevent
        maker_loss, contracts = losses_between(
            action, maker.leaves, order.terms.instructions.prevent, order.leaves * ratio
        )
    else:
        action = order.terms.instructions.prevent
        contracts, maker_loss = losses_between(
            action, order.leaves * ratio, maker.terms.instructions.prevent, maker.leaves
        )
    lose(leg.market, maker, maker_loss, action, order)
    lose(strategy, order, -(-contracts // ratio), action, maker)
    leg.market.note_move()
