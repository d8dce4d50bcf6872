"""A firm's risk limits and its kill switch."""

from typing import Final, final

from mypy_extensions import i64

from openbell.engine.book.orders import Owner
from openbell.engine.equities.market import EquityMarket
from openbell.engine.lifecycle.limits import check_price_limits, over_limit
from openbell.engine.lifecycle.market import Market
from openbell.engine.national.protected import ProtectedMarket
from openbell.engine.requests.purge import Lockouts
from openbell.engine.vocabulary.commands import NewOrder, SetRiskLimits
from openbell.engine.vocabulary.events import Reason, Refusal
from openbell.engine.vocabulary.prices import NO_PRICE
from openbell.engine.vocabulary.terms import OrdType, Side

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
        facing = _facing(market, terms, 1 if terms.side is Side.BUY else -1)
        refusal = check_price_limits(limits, market, terms, terms.price, facing)
        if refusal is None and terms.instructions.discretion:
            furthest = terms.price + terms.instructions.discretion * (1 if terms.side is Side.BUY else -1)
            return check_price_limits(limits, market, terms, furthest, facing)
        if refusal is None and terms.ord_type is OrdType.PEGGED and isinstance(market, EquityMarket):
            return market.check_peg_limits(limits, terms)
        return refusal

    def _over(self, text: str, key: str, term: str) -> Refusal:
        return over_limit(self.limits, text, key, term)


def _facing(market: Market, terms: NewOrder, sign: i64) -> int:
    """About where the order would start to trade."""
    if terms.instructions.stop_price:
        return terms.instructions.stop_price
    return market.facing_price(terms, sign) if isinstance(market, ProtectedMarket) else NO_PRICE


@final
class Risk:
    def __init__(self, owners: dict[str, Owner], in_force: dict[str, SetRiskLimits]) -> None:
        """`in_force` is where the markets look up the limits of an order whose price is not known on entry."""
        self._in_force = in_force
        self._owners = owners
        self.firms: dict[str, FirmRisk] = {}  # only those that have ever had a limit, or been stopped
        self.lockouts = Lockouts()

    def firm(self, name: str) -> FirmRisk:
        if name not in self.firms:
            self.firms[name] = FirmRisk(name)
            self.regroup()
        return self.firms[name]

    def set_limits(self, limits: SetRiskLimits) -> None:
        self.firm(limits.firm).limits = self._in_force[limits.firm] = limits

    def regroup(self) -> None:
        """Sessions have come, or changed firms."""
        for firm in self.firms.values():
            firm.owners = []
        for owner in self._owners.values() if self.firms else ():
            if owner.firm in self.firms:
                self.firms[owner.firm].owners.append(owner)

    def check(self, owner: Owner, market: Market, terms: NewOrder, new_orders: int) -> Refusal | None:
        if self.lockouts.keys and (refusal := self.lockouts.check(owner, terms)) is not None:
            return refusal
        firm = self.firms.get(owner.firm) if self.firms else None
        if firm is None:
            return None
        return firm.check(market, terms) or (firm.check_room(new_orders) if new_orders else None)
