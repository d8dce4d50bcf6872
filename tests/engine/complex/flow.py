"""Seeded random flow in one class: simple and complex orders, quotes, crosses, responses and the operator."""

import random

from openbell.engine.complex.strategy import StrategyMarket
from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary.prices import CENT, format_price
from openbell.engine.vocabulary.terms import Capacity, Phase, TradingState
from tests.engine.complex.rig import FAIR, NAMES, SYMBOLS, OptionsRig, fair_value, read_legs

STRATEGIES = ["+A,-B", "+A,-B", "-A,+B", "-B,+A", "+2A,-3B", "+A,-B,-C", "+B,+2C", "+100S,-A", "-100S,+A"]


class Flow:
    def __init__(self, seed):
        self.draw = draw = random.Random(seed)
        periods = {key: draw.choice([0, 60]) for key in ("complex_exposure_ms", "route_timer_ms", "refresh_pause_ms")}
        self.rules = {"pro_rata": draw.random() < 0.7, "drill_through": draw.choice([0, 0, 5 * CENT]), **periods}
        self.rules["complex_protection"] = draw.choice([0, 2 * CENT])
        self.parser = OptionsRig(quoted=False)
        self._count = 0

    def next_command(self, engine):
        self._engine, self._count = engine, self._count + 1
        kinds = {self._simple: 14, self._complex: 20, self._quote: 14, self._away: 7, self._cross: 12, self._answer: 3}
        kinds |= {self._respond: 14, self._amend: 10, self._wait: 6, self._operate: 2, self._protect: 4}
        command = self.draw.choices(list(kinds), list(kinds.values()))[0]()
        command = self.parser.parse(command) if isinstance(command, str) else command
        for terms in command.orders if isinstance(command, cmd.NewCross) else []:
            terms.cl_ord_id += f".{self._count}"
        return command

    def _near(self, price, low, high):
        return format_price(price + self.draw.randint(low, high) * CENT)

    def _order(self, where, fair, more):
        draw, side = self.draw, self.draw.choice(["buy", "sell"])
        price = "" if draw.random() < 0.05 else "@" + self._near(fair, *((-6, 4) if side == "buy" else (-4, 6)))
        who = draw.choice(["customer by=F1", "by=F2", "by=F2 prevent=DM", "maker by=M1"])
        return f"O{self._count} {side} {draw.randint(1, 25)} {price} {where} {who} {draw.choice(more)}"

    def _series(self):
        name = self.draw.choice("AABBC")
        return f"in={name}", FAIR[name]

    def _strategy(self):
        legs = read_legs(text := self.draw.choice(STRATEGIES))
        return f"legs={text}", fair_value("", legs["leg_symbols"], legs["leg_ratios"])

    def _simple(self):
        return self._order(*self._series(), ["", "", "gtc", "hidden", "ioc", "fok", "routable", "post-only"])

    def _complex(self):
        where, fair = self._strategy()
        return self._order(where, fair, ["", "short-leg" * ("-100S" in where), "gtc", "ioc", "gtd=150"])

    def _two_sided(self, verb, name):
        middle = FAIR[name] + self.draw.randint(-3, 3) * CENT
        sides = [f"{self._near(middle, *span)}x{self.draw.randint(1, 20)}" for span in ((-7, -1), (1, 7))]
        return " ".join([verb, name, *("-" if self.draw.random() < 0.08 else side for side in sides)])

    def _quote(self):
        return self._two_sided("quote", self.draw.choice("ABC"))

    def _away(self):
        return self._two_sided("away", self.draw.choice("ABCSS"))

    def _cross(self):
        draw = self.draw
        where, fair = self._strategy() if draw.random() < 0.75 else self._series()
        kind = draw.choice(["c2c 9", "qcc 1000 contras=700,300", "prime 30", "prime 7", "prime 30 match"])
        return f"{kind} {draw.choice(['buy', 'sell'])} @{self._near(fair, -3, 3)} {where}"

    def _respond(self):
        running = [market for market in self._engine.markets.values() if getattr(market, "auction", None)]
        if not running:
            return self._cross()
        market = self.draw.choice(running)
        if self.draw.random() < 0.3:
            return self._responding_quote(market)
        if isinstance(market, StrategyMarket):
            where = "legs=" + ",".join(f"{leg.ratio:+}{NAMES[leg.market.listing.symbol]}" for leg in market.legs)
        else:
            where = f"in={NAMES[market.listing.symbol]}"
        buys, who = market.auction.agency.sign < 0, self.draw.choice(["customer by=F1", "by=F2", "maker by=M1"])
        price = self._near(market.auction.price, *((0, 3) if buys else (-3, 0)))
        return f"O{self._count} {'buy' if buys else 'sell'} {self.draw.randint(1, 40)} @{price} aoc {where} {who}"

    def _responding_quote(self, market):
        sign, size = market.auction.agency.sign, self.draw.randint(0, 40)
        side = market.auction.price - sign * self.draw.randint(0, 3) * CENT, size
        entry = cmd.QuoteEntry("AOC", market.listing.symbol, *((0, 0, *side) if sign > 0 else (*side, 0, 0)))
        return cmd.MassQuote(self.draw.choice(["MM", "M2"]), Capacity.MARKET_MAKER, [entry], responds=True)

    def _protect(self):
        draw = self.draw
        limits = cmd.SetQuoteRisk("MM", draw.choice([0, 15]), draw.choice([0, 3]), draw.choice([0, 150]), 100)
        return draw.choice([limits, *[cmd.ResetQuoteRisk("MM", [])] * 3, cmd.SetShortSaleRestriction("XYZ", True)])

    def _amend(self):
        orders = [order for owner in self._engine.orders.owners.values() for order in owner.by_id.values()]
        if not orders:
            return self._wait()
        old = self.draw.choice(orders[-12:] if self.draw.random() < 0.5 else orders).terms
        if self.draw.random() < 0.5 or old.ord_type.name == "MARKET":
            return cmd.CancelOrder(old.session, f"X{self._count}", old.cl_ord_id)
        new = old.copy()
        new.cl_ord_id, new.quantity = f"R{self._count}", self.draw.randint(1, 25)
        new.price += self.draw.choice([0, -3, -1, 1, 3]) * CENT
        return cmd.ReplaceOrder(new, ["price", "quantity"], old.cl_ord_id)

    def _answer(self):
        for route in self._engine.context.routes.values():
            sent = route.record
            return cmd.RouteReport(sent.id, self.draw.randint(0, sent.quantity), sent.price, True)
        return cmd.SetRoute("X", 0, True)

    def _wait(self):
        stopped = [name for name, symbol in SYMBOLS.items() if self._engine.markets[symbol].state.name != "OPEN"]
        return f"set {stopped[0]} open" if stopped else f"wait {self.draw.choice([30, 100])}"

    def _operate(self):
        draw = self.draw
        state = draw.choice([TradingState.HALTED, TradingState.QUEUING, TradingState.CLOSED])
        rare = [cmd.SetState(draw.choice(list(SYMBOLS.values())), state), cmd.SetPhase("XYZ", Phase.OPEN)]
        return draw.choice([*rare, cmd.MassCancel("F2", f"Q{self._count}"), cmd.CancelOnDisconnect("F1")])
