"""The ladder against a dict of lists, with enough prices to split blocks and empty them again."""

import random

import pytest

from openbell.engine.book.ladder import BLOCK_LEVELS, Ladder
from openbell.engine.book.orders import Order, Owner
from openbell.engine.vocabulary.commands import NewOrder
from openbell.engine.vocabulary.terms import Side

PRICES = 6 * BLOCK_LEVELS


def check(ladder, slots, price):
    sign = ladder.sign
    ranked = sorted(slots, key=lambda entry: (-entry[0] * sign, entry[1].order.id))
    assert ladder.beyond(price) == [slot.order for at, slot in ranked if (at - price) * sign > 0]
    assert (ladder.best and ladder.best.price) == (ranked[0][0] if ranked else None)
    size = sum(slot.size for at, slot in ranked if (at - price) * sign >= 0)
    assert ladder.size_within(price, size + 1) == size
    assert size // 2 <= ladder.size_within(price, size // 2) <= size


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("pattern", ["rising", "falling", "scattered"])
def test_it_stays_sorted_and_summed_as_it_fills_and_drains(sign, pattern):
    chance, ladder, slots = random.Random(sign), Ladder(sign), []
    owner, terms = Owner("A"), NewOrder("A", "A", "AAPL", Side.BUY, 1)
    for step in range(2 * PRICES):
        price = {"rising": step // 2, "falling": PRICES - step // 2, "scattered": chance.randrange(PRICES)}[pattern]
        slots.append((price, ladder.join(Order(step, owner, terms), price, chance.randint(1, 500))))
        chance.choice(slots)[1].resize(chance.randint(1, 500))
        if chance.random() < 0.2:
            slots.pop(chance.randrange(len(slots)))[1].leave()
        if step % 100 == 0:
            check(ladder, slots, chance.randrange(PRICES))
    slots.sort(key=lambda entry: abs(entry[0] - PRICES // 3), reverse=True)  # so that blocks in the middle go first
    while slots:
        slots.pop()[1].leave()
        if len(slots) % 100 == 0:
            check(ladder, slots, chance.randrange(PRICES))
