"""What operators, the schedule, the listing markets and the configuration have put in force, from their commands."""

from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary import tape
from openbell.engine.vocabulary.terms import Feed, Phase, TradingState

_OPEN_PHASES = (Phase.OPEN, Phase.GLOBAL_OPEN, Phase.PRE_MARKET, Phase.AFTER_HOURS)
_GLOBAL = (Phase.GLOBAL_QUEUING, Phase.GLOBAL_OPEN)


class InForce:
    def __init__(self):
        self.stocks = {}  # by symbol: the round lot that is listed
        self.round_lots = {}  # as feeds report them
        self.classes = {}  # by root
        self.roots = {}  # by series or strategy
        self.legs = {}  # by strategy: each leg's symbol and ratio
        self.widths = {}  # an operator's, by root
        self.in_global_hours = set()  # roots
        self.states = {}  # as published
        self.shut = set()  # closed or queuing, by an operator or the schedule
        self.operator_halts = set()
        self.listing_halts = set()
        self.is_held = False
        self.restricted = {}  # by stock: the trading day on which Rule 201 was last set
        self.day = 0
        self.market_collar = cmd.SetMarketCollar(0, 0)
        self.sessions = {}
        self.appointments = {}
        self.risk_limits = {}  # by firm
        self.killed = set()

    def hear(self, command):
        self._hear_listings(command)
        self._hear_states(command)
        self._hear_members(command)

    def _hear_listings(self, command):
        match command:
            case cmd.ListEquity():
                if command.symbol not in self.stocks:
                    self._order(command.symbol, command.state)
                self.stocks[command.symbol] = command.round_lot
            case cmd.Delist():
                self.stocks.pop(command.symbol, None)
                self.restricted.pop(command.symbol, None)
                self.listing_halts.discard(command.symbol)
            case cmd.SetRoundLot():
                self.round_lots[command.symbol] = command.shares
            case cmd.DefineClass():
                self.classes[command.root] = command
            case cmd.ListSeries():
                self.shut -= set(command.symbols) - self.roots.keys()
                self.roots |= dict.fromkeys(command.symbols, command.root)
            case cmd.SetMaxWidth():
                self.widths[command.root] = command.width
            case cmd.StartDay():
                self.day, self.widths = command.day, {}
            case cmd.SetMarketCollar():
                self.market_collar = command

    def _hear_states(self, command):
        match command:
            case cmd.SetState():
                self._order(command.symbol, command.state)
            case cmd.SetClassState():
                stock = self.classes[command.root].underlying if command.root in self.classes else ""
                if command.state is TradingState.OPEN and stock not in self.stocks:  # nothing else could override it
                    self.listing_halts.discard(stock)
                for symbol in self.series_of(command.root):
                    self._order(symbol, command.state)
            case cmd.SetPhase():
                (self.in_global_hours.add if command.phase in _GLOBAL else self.in_global_hours.discard)(command.root)
                symbols = set(self.series_of(command.root) if command.root else self.stocks)
                self.shut = self.shut - symbols if command.phase in _OPEN_PHASES else self.shut | symbols
            case cmd.SetRegulatoryHalt():
                (self.listing_halts.add if command.active else self.listing_halts.discard)(command.symbol)
            case cmd.HoldMarkets():
                self.is_held = command.active
            case cmd.SetShortSaleRestriction():
                self.restricted.pop(command.symbol, None)
                self.restricted |= {command.symbol: self.day} if command.active else {}
            case cmd.EndDay():
                self.restricted = {s: day for s, day in self.restricted.items() if day >= command.restricted_before}

    def _hear_members(self, command):
        match command:
            case cmd.ConfigureSession():
                self.sessions[command.session] = command
            case cmd.Appoint():
                self.appointments[command.member] = command.roots
            case cmd.SetRiskLimits():
                self.risk_limits[command.firm] = command
            case cmd.SetKillSwitch():
                (self.killed.add if command.active else self.killed.discard)(command.firm)

    def _order(self, symbol, state):
        (self.operator_halts.add if state is TradingState.HALTED else self.operator_halts.discard)(symbol)
        is_shut = state in (TradingState.QUEUING, TradingState.CLOSED) and symbol not in self.legs
        (self.shut.add if is_shut else self.shut.discard)(symbol)
        if state is TradingState.OPEN:
            self.listing_halts.discard(symbol)

    def follow(self, event):
        symbol = event.listing.symbol
        if isinstance(event, tape.StatusChanged):
            self.states[symbol] = event.state
            if event.state is TradingState.CLOSED:
                self.operator_halts.discard(symbol)
        elif isinstance(event, tape.StrategyListed):
            self.legs[symbol] = [(leg.symbol, ratio) for leg, ratio in zip(event.legs, event.ratios, strict=True)]
            self.roots[symbol] = next(self.roots[leg.symbol] for leg in event.legs if leg.feed is Feed.OPTIONS)
        elif isinstance(event, tape.Delisted):
            del self.roots[symbol]

    def series_of(self, root):
        return [symbol for symbol, its in self.roots.items() if its == root and symbol not in self.legs]

    def class_of(self, symbol):
        """None for a stock."""
        return self.classes.get(self.roots.get(symbol))

    def is_halted(self, symbol):
        return symbol in self.operator_halts or symbol in self.listing_halts

    def round_lot(self, symbol):
        return 1 if symbol in self.roots else self.round_lots.get(symbol) or self.stocks.get(symbol) or 100

    def firm(self, session):
        return self.sessions[session].firm if session in self.sessions else session

    def member(self, session):
        return self.sessions[session].member if session in self.sessions else session
