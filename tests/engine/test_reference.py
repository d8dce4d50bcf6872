"""Plain orders against a book that is one list, sorted afresh for every order."""

from dataclasses import dataclass

from hypothesis import given, settings
from hypothesis import strategies as st

from tests.audit.run import AuditedRig


@dataclass
class Plain:
    name: str
    sign: int
    cents: int | None
    size: int
    filled: int = 0

    @property
    def leaves(self):
        return self.size - self.filled

    @property
    def at(self):
        return "" if self.cents is None else f"@10.{self.cents:02}"


class NaiveBook:
    def __init__(self):
        self.orders = []  # oldest first

    def ranked(self, sign):
        return sorted((order for order in self.orders if order.sign == sign), key=lambda order: -order.cents * sign)

    def enter(self, order, time_in_force):
        contras = self.ranked(-order.sign)
        contras = [o for o in contras if order.cents is None or (order.cents - o.cents) * order.sign >= 0]
        if time_in_force == "fok" and sum(contra.leaves for contra in contras) < order.leaves:
            contras = []
        lines = []
        for contra in contras:
            if size := min(order.leaves, contra.leaves):
                order.filled, contra.filled = order.filled + size, contra.filled + size
                lines += [f"{party.name} fills {size} {contra.at}" for party in (contra, order)]
        if order.leaves and (order.cents is None or time_in_force in ("ioc", "fok")):
            lines.append(f"{order.name} cancelled (E1)")
        else:
            self.orders.append(order)
        self.orders = [order for order in self.orders if order.leaves]
        return lines

    def replace(self, order, cents, size):
        if size <= order.filled:
            self.orders.remove(order)
            return [f"{order.name} cancelled (E3)"]
        keeps_priority = cents == order.cents and size <= order.size
        order.cents, order.size = cents, size
        if not keeps_priority:
            self.orders.remove(order)
        return [f"{order.name} replaced", *([] if keeps_priority else self.enter(order, "day"))]


STEP = st.tuples(
    st.sampled_from(["day"] * 5 + ["gtc", "ioc", "fok", "market", "cancel", "move", "resize"]),
    st.sampled_from([1, -1]),
    st.integers(0, 5),
    st.integers(1, 9),
    st.integers(0, 50),
)


@settings(max_examples=60)
@given(st.lists(STEP, min_size=40, max_size=80))
def test_plain_orders_match_a_naive_book(steps):
    rig, naive = AuditedRig(), NaiveBook()
    for number, (kind, sign, cents, size, pick) in enumerate(steps):
        target = naive.orders[pick % len(naive.orders)] if naive.orders else None
        if kind not in ("cancel", "move", "resize"):
            order = Plain(f"O{number}", sign, None if kind == "market" else cents, size)
            line = f"{order.name} {'buy' if sign > 0 else 'sell'} {size} {order.at} {kind.replace('market', '')}"
            rig.check(line, f"{order.name} accepted", *naive.enter(order, kind))
        elif target and kind == "cancel":
            naive.orders.remove(target)
            rig.check(f"cancel {target.name}", f"{target.name} cancelled")
        elif target:
            cents = cents if kind == "move" else target.cents
            rig.check(f"replace {target.name} {size} @10.{cents:02}", *naive.replace(target, cents, size))
        assert rig.book() == [f"{o.name} {o.leaves} {o.at}" for o in naive.ranked(1) + naive.ranked(-1)]
