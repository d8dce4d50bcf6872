"""Which orders a purge covers, and the lockouts that it leaves behind (rule E6)."""

from typing import Final, final

from openbell.engine.book.orders import Order, Owner, class_root, id_of
from openbell.engine.vocabulary.commands import NewOrder, Purge
from openbell.engine.vocabulary.events import Reason, Refusal
from openbell.engine.vocabulary.terms import TimeInForce

MAX_GROUPS: Final = 10
MAX_LOCKOUTS: Final = 100_000  # each is in every snapshot

Key = tuple[str, str, str, int]  # a member, an executing firm, and a stock or a root, or a group, or neither


def check_purge(purge: Purge) -> Refusal | None:
    groups = purge.groups or []
    if groups and purge.symbol:
        return Refusal(Reason.BAD_INSTRUCTIONS, "a purge may name a symbol or groups, but not both (rule E6)", "groups")
    if len(groups) > MAX_GROUPS or not all(group > 0 for group in groups):
        return Refusal(Reason.BAD_INSTRUCTIONS, f"a purge may name {MAX_GROUPS} groups, above zero (rule E6)", "groups")
    if purge.lockout and not purge.firm:
        return Refusal(Reason.BAD_INSTRUCTIONS, "a lockout must name an executing firm (rule E6)", "lockout")
    return None


def covered_by(purge: Purge, owners: list[Owner]) -> list[Order]:
    """Oldest first."""
    names, orders = [purge.symbol] if purge.symbol else None, list[Order]()
    for owner in owners:
        orders += owner.by_symbol.find(names, 0)
        if purge.is_root and purge.symbol:
            orders += owner.by_root.find(names, 0)
        if purge.is_root or not purge.symbol:
            orders += owner.quotes_by_root.find(names, 0)
    return sorted([order for order in orders if passes(purge, order.terms, order.executing_firm())], key=id_of)


def passes(purge: Purge, terms: NewOrder, executing_firm: str) -> bool:
    """Every filter but the sessions and the symbol."""
    if purge.firm and executing_firm != purge.firm:
        return False
    if purge.groups and terms.instructions.risk_group not in purge.groups:
        return False
    if purge.keeps_gtc and (terms.time_in_force is TimeInForce.GTC or terms.time_in_force is TimeInForce.GTD):
        return False
    if terms.instructions.leg_symbols is not None:
        return purge.complex_options
    return purge.simple_options if class_root(terms) else purge.stocks


@final
class Lockouts:
    """They belong to a member, so that nobody else can set or lift one by naming its firm."""

    def __init__(self) -> None:
        self.keys: set[Key] = set()

    def check_room(self, purge: Purge) -> Refusal | None:
        if purge.lockout and len(self.keys) >= MAX_LOCKOUTS:
            return Refusal(Reason.RISK_LIMIT, f"the venue holds {MAX_LOCKOUTS} lockouts already (rule E6)", "lockout")
        return None

    def add(self, member: str, purge: Purge) -> None:
        scopes = [_scope(purge.symbol, purge.is_root), *([purge.symbol] if purge.stocks else [])]
        self.keys.update([(member, purge.firm, scope, group) for scope in scopes for group in purge.groups or [0]])

    def lift(self, owner: Owner, terms: NewOrder) -> None:
        instructions, keys = terms.instructions, _keys_of(owner, terms)
        resets = [instructions.resets_firm, instructions.resets_symbol, instructions.resets_group]
        for index, key in enumerate(keys):
            if resets[index]:
                self.keys.discard(key)

    def check(self, owner: Owner, terms: NewOrder) -> Refusal | None:
        for key in _keys_of(owner, terms):
            if key in self.keys:
                where = f" in {key[2]}" if key[2] else f" in group {key[3]}" if key[3] else ""
                text = f"a purge locked firm {key[1]} out{where}, until an order resets that (rule E6)"
                return Refusal(Reason.LOCKED_OUT, text)
        return None


def _scope(symbol: str, is_root: bool) -> str:
    """A stock and an option class may have one name."""
    return f"{symbol} options" if is_root and symbol else symbol


def _keys_of(owner: Owner, terms: NewOrder) -> list[Key]:
    """The firm's, the symbol's, and the group's if there is one."""
    instructions, member, root = terms.instructions, owner.member, class_root(terms)
    firm = instructions.executing_firm or owner.firm
    keys = [(member, firm, "", 0), (member, firm, _scope(root or terms.symbol, bool(root)), 0)]
    return [*keys, (member, firm, "", instructions.risk_group)] if instructions.risk_group else keys
