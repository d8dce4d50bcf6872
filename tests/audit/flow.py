"""Seeded flow in a stock and its option class, in which every feature meets the others.

It learns what it needs from the events. Each seed has its own mix, so that some dwell on routes, some on auctions.
"""

import random
from dataclasses import replace

from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary import events as ev
from openbell.engine.vocabulary import tape
from openbell.engine.vocabulary.prices import CENT, DOLLAR, NO_PRICE
from openbell.engine.vocabulary.terms import (
    Attribution,
    Capacity,
    CrossType,
    Display,
    Instructions,
    OrdType,
    Peg,
    Phase,
    Prevent,
    Routing,
    Side,
    TimeInForce,
    TradingState,
)

MS = 1_000_000
START_NS, FIRST_DAY = 1_799_073_000_000 * MS, 739_985  # 2027-01-04, 09:30 in New York
STOCK = ROOT = "XYZ"
A, B, C = SERIES = ["XYZ270618C00010000", "XYZ270618C00012000", "XYZ270618P00010000"]
FAIR = {STOCK: 10 * DOLLAR, A: 5 * DOLLAR, B: 3 * DOLLAR, C: 2 * DOLLAR}
STRATEGIES = [{A: 1, B: -1}] * 3 + [{B: 1, A: -1}, {A: 2, B: -3}, {A: 1, B: -1, C: -1}, {B: 1, C: 2}]
STRATEGIES += [{STOCK: 100, A: -1}, {STOCK: -100, A: 1}, {STOCK: -100, A: 1}]
MEMBERS = {"F1": "BROKER", "F2": "BROKER", "F3": "OTHER", "M1": "MAKER1", "M2": "MAKER2"}  # by session, its own firm
VENUES = ["X", "X", "Y", "Z"]
CROSSES = ["c2c", "qcc", "prime", "cc2c", "cqcc", "cprime"]
STOCK_TRADE = ["10.00", "50000", "0.5", "20270104-14:30:00", "XNYS"]
PEGS = [Peg.PRIMARY, Peg.MARKET, Peg.MIDPOINT, Peg.MARKET_MAKER, Peg.SUPPLEMENTAL]
PREVENTS = [Prevent.CANCEL_NEWEST, Prevent.CANCEL_OLDEST, Prevent.CANCEL_BOTH, Prevent.DECREMENT]
RESTART = "restart"  # in place of a command: the engine comes back from its snapshot


class Flow:
    def __init__(self, seed):
        self.draw = draw = random.Random(seed)
        self.now_ns, self._day, self._count = START_NS, FIRST_DAY, 0
        self._tick = draw.choice([CENT, CENT, 5 * CENT])
        self._live, self._routes, self._auctions, self._legs = {}, {}, {}, {}
        self._undo = []  # what lifts each halt, close and kill switch that is on
        usual = {self._stock_order: 22, self._option_order: 16, self._complex_order: 14, self._quote: 12}
        usual |= {self._away: 12, self._cross: 6, self._respond: 8, self._amend: 8, self._answer: 8, self._wait: 6}
        usual |= {self._stop_trading: 1.5, self._restrict: 2, self._feeds: 2, self._limit: 2, self._end_many: 1}
        usual |= {self._restart: 0.5, self._next_day: 0.4}
        self._weights = {kind: weight * draw.choice([0.3, 1, 1, 2.5]) for kind, weight in usual.items()}
        self._rarities = draw.choice([0, 0.15, 0.5])
        self._prevents = draw.choice([0.05, 0.4])

    def scene(self):
        pick = self.draw.choice
        rules = cmd.DefineClass(ROOT, STOCK, self._tick, 0, self._tick, [0], [pick([10, 40]) * self._tick])
        rules.pro_rata, rules.crosses = self._chance(0.75), CROSSES
        rules.drill_through, rules.complex_protection = (pick([0, 1, 3]) * self._tick for _ in range(2))
        rules.complex_exposure_ms, rules.route_timer_ms, rules.refresh_pause_ms = (pick([0, 60]) for _ in range(3))
        yield from (cmd.StartDay(self._day), cmd.ListEquity(STOCK, market_maker_peg_bps=pick([10, 800])), rules)
        yield from (cmd.SetPhase(root, Phase.OPEN) for root in ("", ROOT))
        yield cmd.ListSeries(ROOT, SERIES, starts_open=True)
        for session, member in MEMBERS.items():
            yield cmd.ConfigureSession(session, session, member, reports_refills=True, describes_fills=session == "F1")
        yield from (cmd.Appoint(member, [ROOT]) for member in ("MAKER1", "MAKER2"))
        yield from (cmd.SetRoute(venue, rank, True) for rank, venue in enumerate("XY"))
        yield cmd.SetMarketCollar(*pick([(0, 0), (2 * CENT, 10), (CENT, 30)]))

    def next_commands(self):
        self._count += 1
        if self._undo and self._chance(0.12):
            return self._undo.pop(self.draw.randrange(len(self._undo)))
        commands = self.draw.choices(list(self._weights), list(self._weights.values()))[0]()
        return commands if isinstance(commands, list) else [commands]

    def hear(self, events):
        for event in events:
            if isinstance(event, ev.Reported) and event.leg < 0 and not event.terms.instructions.is_quote:
                self._live[event.order_id] = event.terms
                if not event.leaves:
                    del self._live[event.order_id]
            elif isinstance(event, ev.Routed):
                self._routes[event.route_id] = event
            elif isinstance(event, tape.StrategyListed):
                self._legs[event.listing.symbol] = dict(
                    zip([leg.symbol for leg in event.legs], event.ratios, strict=True)
                )
            elif isinstance(event, tape.AuctionStarted) and event.kind is not tape.AuctionKind.ROUTE_TIMER:
                self._auctions[event.auction_id] = event
            elif isinstance(event, tape.AuctionEnded):
                self._auctions.pop(event.auction_id, None)

    def _chance(self, odds):
        return self.draw.random() < odds

    def _near(self, symbol, low, high):
        return FAIR[symbol] + self.draw.randint(low, high) * (CENT if symbol == STOCK else self._tick)

    def _net(self, legs, low, high):
        fair = sum(FAIR[symbol] * ratio // (100 if symbol == STOCK else 1) for symbol, ratio in legs.items())
        return fair + self.draw.randint(low * self._tick // CENT, high * self._tick // CENT) * CENT

    def _prevention(self):
        if not self._chance(self._prevents):
            return {}
        action, group = self.draw.choice(PREVENTS), self.draw.choice(["", "", "", "1", "2"])
        return {"prevent": action, "prevent_by_member": self._chance(0.8), "prevent_group": group}

    def _order(self, symbol, side, quantity, price, capacity, **how):
        session = self.draw.choice(["M1", "M2"] if capacity is Capacity.MARKET_MAKER else ["F1", "F2", "F3"])
        lasts = how.pop("lasts", None) or self.draw.choice(["DAY"] * 6 + ["GTC", "GTC", "GTD", "IOC"])
        if lasts == "GTD":
            how["expire_ns"] = self.now_ns + self.draw.choice([90, 700, 4000]) * MS
        if how.get("stop_price"):
            kind = OrdType.STOP if price == NO_PRICE else OrdType.STOP_LIMIT
        else:
            kind = OrdType.PEGGED if "peg" in how else OrdType.MARKET if price == NO_PRICE else OrdType.LIMIT
        terms = cmd.NewOrder(
            session, f"O{self._count}", symbol, side, quantity, price, kind, TimeInForce[lasts], capacity
        )
        terms.instructions = Instructions(**how, **self._prevention())
        return terms

    def _limit_price(self, side, near, market_odds=0.08):
        return NO_PRICE if self._chance(market_odds) else near(*((-6, 5) if side is Side.BUY else (-5, 6)))

    def _simple_style(self):
        styles = [{}] * 5 + [{"routing": Routing.ROUTABLE}] * 4 + [{"display": Display.HIDDEN}] * 2 + [{"iso": True}]
        styles += [{"display": Display.PRICE_ADJUST}, {"routing": Routing.POST_ONLY}, {"lasts": "FOK"}]
        rarer = [{"display": display} for display in list(Display)[2:]] + [{"attribution": Attribution.FIRM}]
        rarer += [{"routing": Routing.ROUTABLE, "directed_to": v, "iso": iso} for v in "XY" for iso in (False, True)]
        return dict(self.draw.choice(rarer if self._chance(self._rarities) else styles))

    def _stock_order(self):
        pick = self.draw.choice
        side = pick([Side.BUY] * 5 + [Side.SELL] * 2 + [Side.SELL_SHORT] * 3 + [Side.SELL_SHORT_EXEMPT])
        how, roll, market_odds = self._simple_style(), self.draw.random(), 0.1
        if roll < 0.25:
            how = {"peg": pick([*PEGS, Peg.MIDPOINT, Peg.MARKET]), "peg_offset": pick([0, 0, 0, 100, -250])}
            market_odds = 0.6
        elif roll < 0.4:
            how["stop_price"], market_odds = self._near(STOCK, -4, 4), 0.5
        elif roll < 0.55:
            how |= pick([{"max_floor": 100}, {"min_qty": 100, "display": Display.HIDDEN}])
        if roll >= 0.25 and self._chance(self._rarities):
            how |= pick([{"discretion": CENT}, {"discretion": 4 * CENT}, {"max_floor": 200, "display_range": 100}])
        price = self._limit_price(side, lambda *span: self._near(STOCK, *span), market_odds)
        return self._order(STOCK, side, pick([30, 100, 100, 200, 500]), price, Capacity.AGENCY, **how)

    def _capacity(self):
        return self.draw.choice([Capacity.PRIORITY_CUSTOMER, Capacity.FIRM] * 2 + [Capacity.MARKET_MAKER])

    def _option_order(self):
        symbol, side = self.draw.choice([A, A, B, B, C]), self.draw.choice([Side.BUY, Side.SELL])
        price = self._limit_price(side, lambda *span: self._near(symbol, *span))
        how = self._simple_style() | self.draw.choice(
            [{}] * 9 + [{"all_sessions": True}] * 4 + [{"lasts": "AT_THE_OPEN"}]
        )
        if self._chance(self._rarities):
            how |= {"max_floor": 4, "display_range": self.draw.choice([0, 3])}
        return self._order(symbol, side, self.draw.randint(1, 25), price, self._capacity(), **how)

    def _written(self, legs):
        how = {"leg_symbols": list(legs), "leg_ratios": list(legs.values()), "leg_ref_ids": [""] * len(legs)}
        return how | ({"stock_leg_side": Side.SELL_SHORT} if legs.get(STOCK, 0) < 0 and self._chance(0.7) else {})

    def _complex_order(self):
        legs, side = self.draw.choice(STRATEGIES), self.draw.choice([Side.BUY, Side.SELL])
        price = self._limit_price(
            side, lambda low, high: self._net(legs, low - (low == -5) * 5, high + (high == 5) * 5)
        )
        return self._order("", side, self.draw.randint(1, 25), price, self._capacity(), **self._written(legs))

    def _two_sides(self, symbol, lot=1):
        middle, draw = self.draw.randint(-3, 3), self.draw
        sizes = [0 if self._chance(0.08) else lot * draw.randint(1, 3 if lot > 1 else 20) for _ in range(2)]
        return (
            self._near(symbol, middle - 6, middle - 1),
            sizes[0],
            self._near(symbol, middle + 1, middle + 6),
            sizes[1],
        )

    def _quote(self):
        symbols = self.draw.sample(SERIES, self.draw.choice([1, 1, 3]))
        entries = [cmd.QuoteEntry(f"Q{self._count}{s[-6:-3]}{s[9]}", s, *self._two_sides(s)) for s in symbols]
        how = Instructions(is_quote=True, all_sessions=True, **self._prevention())
        session = self.draw.choice(["M1", "M1", "M2", "M2", "F3"])
        return cmd.MassQuote(session, Capacity.AGENCY, entries, how, resets=self._chance(0.3))

    def _away(self):
        symbol, venue = self.draw.choice([STOCK, STOCK, STOCK, *SERIES]), self.draw.choice(VENUES)
        bid, bid_size, ask, ask_size = self._two_sides(symbol, 100 if symbol == STOCK else 1)
        quote = cmd.AwayQuote(venue, symbol, bid, bid_size, ask, ask_size, venue == "Z")
        depth = cmd.AwayDepth(venue, symbol, [bid - CENT, 100, bid - 3 * CENT, 200], [ask + CENT, 100])
        return [quote, depth] if (venue, symbol) == ("X", STOCK) and self._chance(0.5) else quote

    def _cross(self):
        draw, legs = self.draw, self.draw.choice([*STRATEGIES, *({symbol: 1} for symbol in SERIES * 2)])
        kind = draw.choice([CrossType.CUSTOMER, CrossType.QCC, *[CrossType.PRIME] * 3])
        symbol, how = (next(iter(legs)), {}) if len(legs) == 1 else ("", self._written(legs))
        how |= {"cross_id": f"X{self._count}", "cross_type": kind, "lasts": "DAY"}
        size, how["stock_trade"] = (1000, STOCK_TRADE) if kind is CrossType.QCC else (draw.choice([7, 30]), None)
        agency = self._order(symbol, Side.BUY, size, self._net(legs, -3, 3), Capacity.PRIORITY_CUSTOMER, **how)
        contra, agency_buys = agency.copy(), self._chance(0.5)
        contra.cl_ord_id, contra.capacity = (
            f"K{self._count}",
            agency.capacity if kind is CrossType.CUSTOMER else Capacity.FIRM,
        )
        (contra if agency_buys else agency).side = Side.SELL
        return cmd.NewCross([agency, contra], agency_buys, kind is CrossType.PRIME and self._chance(0.3))

    def _respond(self):
        if not self._auctions:
            return self._cross()
        auction, size = self.draw.choice(list(self._auctions.values())), self.draw.randint(1, 40)
        symbol, price = (
            auction.listing.symbol,
            auction.price + self.draw.randint(0, 3) * (-CENT if auction.buy else CENT),
        )
        if self._chance(0.25):
            entry = cmd.QuoteEntry(
                f"Q{self._count}", symbol, *((0, 0, price, size) if auction.buy else (price, size, 0, 0))
            )
            return cmd.MassQuote(self.draw.choice(["M1", "M2"]), Capacity.AGENCY, [entry], responds=True)
        symbol, how = ("", self._written(self._legs[symbol])) if symbol in self._legs else (symbol, {})
        side = Side.SELL if auction.buy else Side.BUY
        return self._order(symbol, side, size, price, self._capacity(), lasts="AUCTION_OR_CANCEL", **how)

    def _amend(self):
        if not self._live:
            return self._wait()
        old, name = self.draw.choice(list(self._live.values())[-15:]), f"R{self._count}"
        if self._chance(0.4):
            return cmd.CancelOrder(old.session, name, old.cl_ord_id)
        new, step = old.copy(), CENT if old.symbol == STOCK else self._tick
        new.cl_ord_id, new.quantity = name, max(old.quantity * self.draw.choice([1, 2, 2, 4]) // 2, 1)
        new.price += self.draw.choice([0, -3, -1, 1, 3]) * step * (old.price != NO_PRICE)
        if old.symbol == STOCK and old.side is not Side.BUY and self._chance(0.3):
            new.side = self.draw.choice([Side.SELL, Side.SELL_SHORT])
        return cmd.ReplaceOrder(new, ["quantity", "side", *["price"] * (old.price != NO_PRICE)], old.cl_ord_id)

    def _answer(self):
        if not self._routes:
            return self._away()
        route, done = self.draw.choice(list(self._routes.values())), self._chance(0.8)
        if done and self._chance(0.9):  # or more may come, late
            del self._routes[route.route_id]
        filled = self.draw.choice([0, route.quantity // 2, route.quantity, route.quantity])
        odd = [done and self._chance(0.06) for _ in range(2)]
        return cmd.RouteReport(route.route_id, filled, route.price, done, *odd)

    def _wait(self):
        self.now_ns += self.draw.choice([30, 30, 100, 100, 400, 1000]) * MS
        return cmd.Tick()

    def _until(self, command, *undo):
        self._undo.append(list(undo))
        return command

    def _stop_trading(self):
        pick = self.draw.choice
        state, force = (
            pick([TradingState.HALTED, TradingState.QUEUING, TradingState.QUEUING, TradingState.CLOSED]),
            self._chance(0.3),
        )
        symbol = pick([STOCK, STOCK, STOCK, *SERIES, *list(self._legs)[-1:]])
        stop = pick(
            [cmd.SetState(symbol, state)] * 3 + [cmd.SetClassState(ROOT, state), cmd.SetRegulatoryHalt(STOCK, True)]
        )
        if isinstance(stop, cmd.SetRegulatoryHalt):
            return self._until(stop, replace(stop, active=False))
        return self._until(stop, replace(stop, state=TradingState.OPEN, force=force))

    def _restrict(self):
        bands = cmd.SetPriceBands(STOCK, self._near(STOCK, -6, 0), self._near(STOCK, 1, 6))
        restrictions = [cmd.SetShortSaleRestriction(STOCK, self._chance(0.8))] * 2
        return self.draw.choice([bands, bands, cmd.SetPriceBands(STOCK, NO_PRICE, NO_PRICE), *restrictions])

    def _feeds(self):
        venue, on, pick = self.draw.choice("XY"), self._chance(0.3), self.draw.choice
        lost = [cmd.LoseSight(venue, self._chance(0.5))] * 2 + [cmd.DropQuotes(pick(list(FAIR)), ["X", "Y"])]
        others = [cmd.SetSelfHelp(venue, on), cmd.SetSlow(venue, on), cmd.SetRoute(venue, 0, not on, self._chance(0.2))]
        return pick([*lost, *others, cmd.WithdrawQuotes(venue), cmd.SetRoundLot(STOCK, pick([0, 40]))])

    def _limit(self):
        pick = self.draw.choice
        firm, maker = pick(list(MEMBERS)), pick(["M1", "M2"])
        limits = cmd.SetRiskLimits(firm, pick([0, 0, 20, 200]), pick([0, 0, 2003, 5010]) * DOLLAR, pick([0, 20, 200]))
        quote_risk = cmd.SetQuoteRisk(maker, pick([0, 15]), pick([0, 3]), pick([0, 150]), pick([100, 1000]))
        width = cmd.SetMaxWidth(ROOT, pick([4, 30]) * self._tick)
        return pick([limits, limits, limits, quote_risk, quote_risk, cmd.ResetQuoteRisk(maker, []), width])

    def _end_many(self):
        session = self.draw.choice(list(MEMBERS))
        if self._chance(0.4):
            return self._until(cmd.SetKillSwitch(session, True), cmd.SetKillSwitch(session, False))
        orders = [cmd.MassCancel(session, f"R{self._count}"), cmd.CancelOnDisconnect(session)]
        orders.append(cmd.Purge(session, True, symbol=self.draw.choice(["", ROOT]), is_root=True))
        return self.draw.choice([*orders, cmd.PullQuotes("M1"), cmd.CancelQuotes("M2", [A], [])])

    def _restart(self):
        down = cmd.Resume(self.now_ns + self.draw.choice([50, 5000]) * MS)
        gone = [*(cmd.PullQuotes(session) for session in ("M1", "M2", "F3")), cmd.CancelOnDisconnect("F3")]
        unseen = [cmd.LoseSight(venue, options) for venue in "XY" for options in (False, True)]
        return [cmd.HoldMarkets(True), RESTART, down, *gone, *unseen, cmd.HoldMarkets(False)]

    def _next_day(self):
        def phase(name, roots=("", ROOT)):
            return [cmd.SetPhase(root, Phase[name]) for root in roots]

        self._day += 1
        self._undo.append(phase("OPEN"))
        morning = phase("QUEUING") + self.draw.choice([[], [], phase("GLOBAL_OPEN", [ROOT])])
        night = [cmd.EndDay(self._day - 1), cmd.StartDay(self._day)]
        return [cmd.HoldMarkets(True), *phase("CLOSED"), *night, cmd.HoldMarkets(False), *morning]
