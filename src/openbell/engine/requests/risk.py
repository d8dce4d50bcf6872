"""A firm's risk limits and its kill switch."""

from typing import Final, final

from mypy_extensions import i64

from openbell.engine.book.orders import Owner
from openbell.engine.lifecycle.market import Market
from openbell.engine.national.protected import ProtectedMarket
from openbell.engine.vocabulary.commands import NewOrder, SetRiskLimits
from openbell.engine.vocabulary.events import Reason, Refusal
from openbell.engine.vocabulary.prices import NO_PRICE, format_price, quote_name
from openbell.engine.vocabulary.terms import SHARES_PER_CONTRACT, WHOLE_BPS, Feed, Side

KILLED: Final = "the firm's kill switch is on"


@final
class FirmRisk:
    """A limit of zero is no limit."""

    def __init__(self, firm: str) -> None:
        self.limits = SetRiskLimits(firm)
        self.killed = False
        self.owners: list[Owner] = []

    def check_room(self, count: int) -> Refusal | None:
        """Whether the firm may have this many more orders."""
        limit = self.limits.max_open_orders
        if limit and sum([len(owner.by_id) for owner in self.owners]) + count > limit:
            return self._over(f"the firm may have {limit} open orders", "max_open_orders", "")
        return None

    def check(self, market: Market, terms: NewOrder) -> Refusal | None:
        limits = self.limits
        if self.killed:
            return Refusal(Reason.KILL_SWITCH, f"{KILLED}, until an operator turns it off")
        if limits.max_order_quantity and terms.quantity > limits.max_order_quantity:
            return self._over(f"is above {limits.max_order_quantity}", "max_order_quantity", "quantity")
        sign = 1 if terms.side is Side.BUY else -1
        facing = _facing(market, terms, sign)
        return self._check_notional(market, terms, facing) or self._check_collar(terms, sign, facing)

    def _check_notional(self, market: Market, terms: NewOrder, facing: int) -> Refusal | None:
        limit = self.limits.max_order_notional
        if not limit:
            return None
        # A sale trades at the bid, however low its limit.
        price = terms.price if terms.side is Side.BUY and terms.price != NO_PRICE else max(terms.price, facing)
        if price == NO_PRICE:
            return self._over("is required, as there is no quote to value the order by", "max_order_notional", "price")
        shares = terms.quantity * (1 if market.listing.feed is Feed.EQUITIES else SHARES_PER_CONTRACT)
        if abs(price) * shares > limit:
            text = f"makes the order worth more than {format_price(limit)}"
            return self._over(text, "max_order_notional", "quantity")
        return None

    def _check_collar(self, terms: NewOrder, sign: i64, facing: int) -> Refusal | None:
        collar_bps = self.limits.price_collar_bps
        if not collar_bps or facing == NO_PRICE or terms.price == NO_PRICE:
            return None
        if (terms.price - facing) * sign * WHOLE_BPS <= facing * collar_bps:
            return None
        what = "its stop price" if terms.instructions.stop_price else f"the best {quote_name(-sign)}"
        text = f"is more than {collar_bps / 100:g}% through {what} of {format_price(facing)}"
        return self._over(text, "price_collar_percent", "price")

    def _over(self, text: str, key: str, term: str) -> Refusal:
        return Refusal(Reason.RISK_LIMIT, f"{text} (firm {self.limits.firm}'s {key})", term)


def _facing(market: Market, terms: NewOrder, sign: i64) -> int:
    """About where the order would start to trade. A strategy has no such price."""
    if terms.instructions.stop_price:
        return terms.instructions.stop_price
    if isinstance(market, ProtectedMarket) and market.listing.feed is not Feed.COMPLEX:
        return market.quote(-sign)
    return NO_PRICE


@final
class Risk:
    def __init__(self, owners: dict[str, Owner]) -> None:
        self._owners = owners
        self.firms: dict[str, FirmRisk] = {}  # only those that have ever had a limit, or been stopped

    def firm(self, name: str) -> FirmRisk:
        if name not in self.firms:
            self.firms[name] = FirmRisk(name)
            self.regroup()
        return self.firms[name]

    def set_limits(self, limits: SetRiskLimits) -> None:
        self.firm(limits.firm).limits = limits

    def regroup(self) -> None:
        """Sessions have come, or changed firms."""
        for firm in self.firms.values():
            firm.owners = []
        for owner in self._owners.values() if self.firms else ():
            if owner.firm in self.firms:
                self.firms[owner.firm].owners.append(owner)

    def check(self, owner: Owner, market: Market, terms: NewOrder, new_orders: int) -> Refusal | None:
        firm = self.firms.get(owner.firm) if self.firms else None
        if firm is None:
            return None
        return firm.check(market, terms) or (firm.check_room(new_orders) if new_orders else None)
