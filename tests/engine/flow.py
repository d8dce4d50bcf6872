"""A seeded stream of every kind of command, in the notation of the rig."""

import random

from openbell.engine.vocabulary.prices import format_price, parse_price

PEGS = ["primary", "market", "midpoint", "midpoint", "market-maker", "supplemental"]
STEP_MS = 125  # commands and feedback fall on even steps and expiries on odd ones, so a tick fires one kind of timer


class Flow:
    """Each seed has its own mix, so that some dwell on short sales, some on minimums, and so on."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        centre = parse_price(self.random.choice(["10.00", "10.00", "10.00", "1.00", "40.00"]))
        below = 1 if centre == parse_price("1.00") else 100
        width = self.random.choice([3, 6, 14])
        self.prices = [centre + n * (100 if n > 0 else below) for n in range(-width, width + 1)]
        features = ["short", "hidden", "min", "floor", "peg", "stop", "iso", "prevent", "away", "rules", "state"]
        self.odds = {feature: self.random.choice([0.03, 0.15, 0.45]) for feature in features}
        self._count = 0

    def next_lines(self, live, is_open):
        choose, roll = self.random.choice, self.random.random()
        if self._has("state", 0.1) or (not is_open and roll < 0.15):
            stops = ["state queuing", "state queuing", "state halted", "halt on", "state closed"]
            return [choose(stops if is_open else ["state open", "state open", "halt off", "state queuing"])]
        if self._has("away", 0.7):
            return [self._quote()]
        if self._has("rules", 0.25):
            return [self._rule()]
        if roll < 0.05:
            return [f"wait {STEP_MS}"] * choose([2, 4, 8])
        if live and (roll < 0.12 or len(live) > 25):
            return [f"cancel {choose(list(live))}"]
        if live and roll < 0.3:
            name = choose(list(live))
            return [f"replace {name} {self._change(live[name])}"]
        return [self._order()]

    def _has(self, feature, scale=1.0):
        return self.random.random() < self.odds[feature] * scale

    def _price(self):
        return format_price(self.random.choice(self.prices))

    def _size(self):
        return self.random.choice([30, 100, 100, 150, 200, 300, 500, 1000])

    def _quote(self):
        prices = sorted(self.random.sample(self.prices, 2), reverse=self.random.random() < 0.08)
        bid, ask = ("-" if self.random.random() < 0.15 else format_price(price) for price in prices)
        return f"away {self.random.choice('XXXY')} {bid} {ask}"

    def _rule(self):
        choose = self.random.choice
        lower, upper = (format_price(choose(part)) for part in (self.prices[:3], self.prices[-3:]))
        bands = [f"bands {lower} {upper}", "bands - -"]
        return choose(["rule201 on"] * 3 + ["rule201 off", *bands, f"self-help {choose('XY')} {choose(['on', 'off'])}"])

    def _change(self, terms):
        changes = [f"@{self._price()}", f"{self._size()}", f"{self._size()} @{self._price()}"] * 2 + ["type=market"]
        if terms.side.name != "BUY":
            changes += ["sell", "short", "exempt"]
        if terms.instructions.max_floor:
            changes += ["floor=50", "floor=200"]
        if terms.instructions.stop_price:
            changes += [f"stop={self._price()}"] * 3
        return self.random.choice(changes)

    def _order(self):
        choose = self.random.choice
        self._count += 1
        side = choose(["buy", choose(["short", "short", "short", "exempt"]) if self._has("short", 2) else "sell"])
        words = [f"O{self._count}", side, str(self._size()), f"by={choose('ABC')}", *self._kind()]
        words += choose([[]] * 8 + [["ioc"], ["fok"], ["gtc"], [f"gtd={STEP_MS * choose([1, 5, 11])}"]])
        words += choose([[]] * 8 + [["post-only"], ["routable"], ["routable"]])
        if self._has("min"):
            words += [f"min={choose([100, 150, 300])}", *choose([[], ["each"]]), *choose([[], ["hidden"], ["hidden"]])]
        elif self._has("hidden"):
            words.append("hidden")
        else:
            words += choose([[]] * 4 + [["price-adjust"], ["cancel-back"]])
            words += [f"floor={choose([50, 100, 200])}"] * self._has("floor")
        if self._has("prevent"):
            words.append(f"prevent={choose('NOBDD')}{choose('MMMF')}{choose(['', '', '1', '2'])}")
        return " ".join(words)

    def _kind(self):
        choose, limit = self.random.choice, f"@{self._price()}"
        if self._has("peg"):
            offset = choose([[]] * 4 + [["offset=0.01"], ["offset=-0.02"]])
            return [f"peg={choose(PEGS)}", *choose([[], [limit]]), *offset]
        if self._has("stop", 0.5):
            return [f"stop={self._price()}", *choose([[], [limit], [limit]])]
        if self._has("iso", 0.6):
            return [limit, "iso"]
        return choose([[limit]] * 12 + [[]])
