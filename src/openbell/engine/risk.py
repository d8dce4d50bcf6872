"""A firm's risk limits and its kill switch."""

from typing import Final, final

from openbell.engine.commands import NewOrder, SetRiskLimits
from openbell.engine.events import Reason, Refusal
from openbell.engine.market import Market
from openbell.engine.orders import Owner
from openbell.engine.prices import NO_PRICE, format_price, quote_name
from openbell.engine.protected import ProtectedMarket
from openbell.engine.terms import SHARES_PER_CONTRACT, WHOLE_BPS, Feed, Side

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
        is_simple = isinstance(market, ProtectedMarket) and market.listing.feed is not Feed.COMPLEX
        facing = market.quote(-sign) if is_simple and isinstance(market, ProtectedMarket) else NO_PRICE
        if limits.max_order_notional and _notional(market, terms, facing) > limits.max_order_notional:
            return self._over(
                f"makes the order worth more than {format_price(limits.max_order_notional)}",
                "max_order_notional",
                "quantity",
            )
        through = 0 if facing == NO_PRICE or terms.price == NO_PRICE else (terms.price - facing) * sign
        if limits.price_collar_bps and through > 0 and through * WHOLE_BPS > facing * limits.price_collar_bps:
            quote = f"the best {quote_name(-sign)} of {format_price(facing)}"
            return self._over(
                f"is more than {limits.price_collar_bps / 100:g}% through {quote}", "price_collar_percent", "price"
            )
        return None

    def _over(self, text: str, key: str, term: str) -> Refusal:
        return Refusal(Reason.RISK_LIMIT, f"{text} (firm {self.limits.firm}'s {key})", term)


def _notional(market: Market, terms: NewOrder, facing: int) -> int:
    """An order with no limit is valued at its stop price, or else at the quote that it faces."""
    price = terms.price if terms.price != NO_PRICE else terms.instructions.stop_price or max(facing, 0)
    return abs(price) * terms.quantity * (1 if market.listing.feed is Feed.EQUITIES else SHARES_PER_CONTRACT)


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
