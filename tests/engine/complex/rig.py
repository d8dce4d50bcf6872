"""The engine rig with one option class. Beside the words that it already has:

    B1 buy 10 @2.00 legs=+A,-B          a complex order; a leg is a sign, perhaps a ratio, and a name from `SYMBOLS`
    S1 sell 5 @5.10 in=A                a simple one. Either is a firm's unless it says `customer` or `maker`
    R1 sell 5 @1.99 aoc                 a response. With neither `legs=` nor `in=`, it is in the rig's own instrument
    prime buy 100 @2.00 match=1.97      a cross (c2c, qcc or prime) of the orders Agency and Contra
    quote A 4.90 5.10x20, away A 4.90 -, set A halted
    respond M1 - 1.98x30                an auction-or-cancel quote in the rig's instrument

The rig's instrument is the spread +A,-B at 1.80 x 2.20, or the series C with the same market. Mirroring swaps buys with
sells, and reflects each price about its instrument's fair value.
"""

from dataclasses import replace

from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary import events as ev
from openbell.engine.vocabulary.prices import CENT, DOLLAR, NO_PRICE, format_price
from openbell.engine.vocabulary.terms import Capacity, CrossType, Phase, Side, TimeInForce, TradingState
from tests.support.engine import Rig

SYMBOLS = {"A": "XYZ270115C00100000", "B": "XYZ270115C00105000", "C": "XYZ270115P00100000", "S": "XYZ"}
NAMES = {symbol: name for name, symbol in SYMBOLS.items()}
FAIR = {"A": 5 * DOLLAR, "B": 3 * DOLLAR, "C": 2 * DOLLAR, "S": 100 * DOLLAR}
CROSSES = ["c2c", "qcc", "prime", "cc2c", "cqcc", "cprime"]
CROSS_TYPES = {"c2c": CrossType.CUSTOMER, "qcc": CrossType.QCC, "prime": CrossType.PRIME}
STOCK_TRADE = ["100.00", "50000", "0.5", "20270104-14:30:00", "XNYS"]
SPREAD = "c00001"  # the first strategy's symbol
MAKERS = ("MM", "M1", "M2", "M3")
_WORDS = {
    "customer": {"capacity": Capacity.PRIORITY_CUSTOMER},
    "maker": {"capacity": Capacity.MARKET_MAKER},
    "short-leg": {"stock_leg_side": Side.SELL_SHORT},
    "exempt-leg": {"stock_leg_side": Side.SELL_SHORT_EXEMPT},
    "aoc": {"time_in_force": TimeInForce.AUCTION_OR_CANCEL},
}


def class_rules(**rules):
    return cmd.DefineClass("XYZ", "XYZ", CENT, 0, CENT, [0], [DOLLAR], **{"crosses": CROSSES, **rules})


def opening_commands(**rules):
    return [
        cmd.ListEquity("XYZ"),
        class_rules(**rules),
        cmd.SetPhase("XYZ", Phase.OPEN),
        cmd.ListSeries("XYZ", [SYMBOLS[name] for name in "ABC"], starts_open=True),
        *(cmd.Appoint(member, ["XYZ"]) for member in MAKERS),
    ]


def read_legs(text):
    legs = text.split(",")
    return {
        "leg_symbols": [SYMBOLS.get(leg[-1], leg[-1]) for leg in legs],
        "leg_ratios": [int(leg[0] + (leg[1:-1] or "1")) for leg in legs],
        "leg_ref_ids": [""] * len(legs),
    }


def fair_value(symbol, symbols=None, ratios=None):
    if not symbols:
        return FAIR.get(NAMES.get(symbol), 0)
    return sum(r * fair_value(s) // (100 if s == "XYZ" else 1) for s, r in zip(symbols, ratios, strict=True))


class OptionsRig(Rig):
    """Lines leave out the reports on legs, which `legs` gives."""

    def __init__(self, mirrored=False, instrument="legs=+A,-B", quoted=True, **rules):
        self.instrument, self._fair = instrument, 0
        super().__init__(mirrored, "XYZ")
        self.given(*opening_commands(**rules))
        if quoted:
            self.given("quote A 4.90 5.10", "quote B 2.90 3.10", "quote C 1.80 2.20")

    def send(self, command):
        return [line for line in super().send(command) if line]

    def fills(self, command):
        """As "M1 30 @1.98", without the agency order's, which must be their sum."""
        lines = [line.replace(" fills", "") for line in self.send(command) if " fills " in line]
        assert not any(isinstance(e, ev.OrderRejected | ev.CrossRejected) for e in self.events), self.texts()
        return [line for line in lines if not line.startswith("Agency")]

    def legs(self, name):
        """The leg fills that the last command gave one order."""
        reports = [e for e in self.events if isinstance(e, ev.Reported) and e.leg >= 0]
        return [self._leg_fill(e) for e in reports if e.terms.cl_ord_id.partition(".")[0] == name]

    def _leg_fill(self, report):
        symbol = report.terms.instructions.leg_symbols[report.leg]
        self._fair = fair_value(symbol)
        return f"{NAMES[symbol]} {report.last_quantity} {self._at(report.last_price)}"

    def market(self):
        return self.engine.markets[SYMBOLS[self.instrument[3:]] if self.instrument.startswith("in=") else SPREAD]

    def resting(self):
        """The names and sizes of the rig's instrument's orders, bids first."""
        return [line.partition(" @")[0] for line in self.book(self.market().listing.symbol)]

    def parse(self, line):
        verb, *words = line.split()
        if verb in ("quote", "away"):
            symbol, self._fair = SYMBOLS[words[0]], FAIR[words[0]]
            bid, ask = self._swap(self._quote(words[1]), self._quote(words[2]))
            if verb == "away":
                return cmd.AwayQuote("X", symbol, *bid, *ask)
            return cmd.MassQuote("MM", Capacity.MARKET_MAKER, [cmd.QuoteEntry(f"Q{words[0]}", symbol, *bid, *ask)])
        if verb == "respond":
            symbol, self._fair = self.market().listing.symbol, 2 * DOLLAR
            bid, ask = self._swap(self._quote(words[1]), self._quote(words[2]))
            entry = cmd.QuoteEntry(words[0], symbol, *bid, *ask)
            return cmd.MassQuote(words[0], Capacity.AGENCY, [entry], responds=True)
        if verb == "set":
            return cmd.SetState(SYMBOLS.get(words[0], words[0]), TradingState[words[1].upper()], True)
        if verb in ("cancel", "status", "wait"):
            return super().parse(line)
        where = next((word for word in words if word.startswith(("legs=", "in="))), self.instrument)
        fields = self.read_word(where)
        self._fair = fair_value(fields["symbol"], fields.get("leg_symbols"), fields.get("leg_ratios"))
        if verb == "replace":
            command = super().parse(line)
            command.given = [term for term in command.given if term not in ("symbol", "leg_ref_ids")]
            return command
        if verb in CROSS_TYPES:
            return self._cross(CROSS_TYPES[verb], [where, *words])
        return self._terms(verb, self._fields(["firm", where, *words]))

    def _cross(self, kind, words):
        special = dict(word.partition("=")[::2] for word in words if word.startswith(("match", "last", "contras")))
        plain = ["customer", "by=BROKER", *(word for word in words if word.partition("=")[0] not in special)]
        agency = self._terms("Agency", self._fields(plain))
        stock_trade = STOCK_TRADE if kind is CrossType.QCC else None
        agency.instructions = replace(agency.instructions, cross_id="X", cross_type=kind, stock_trade=stock_trade)
        orders = [agency]
        for index, size in enumerate(special.get("contras", str(agency.quantity)).split(",")):
            orders.append(contra := agency.copy())
            contra.cl_ord_id, contra.quantity = f"Contra{index or ''}", int(size)
            contra.side = Side.SELL if agency.side is Side.BUY else Side.BUY
            contra.capacity = Capacity.PRIORITY_CUSTOMER if kind is CrossType.CUSTOMER else Capacity.FIRM
        limit = self.price(special["match"]) if special.get("match") else NO_PRICE
        return cmd.NewCross(orders, agency.side is Side.BUY, "match" in special, limit, "last" in special)

    def read_word(self, word):
        key, _, value = word.partition("=")
        if key == "legs":
            return {"symbol": "", **read_legs(value)}
        if key == "in":
            return {"symbol": SYMBOLS.get(value, value)}
        if key == "auction":
            return {"auction_id": int(value)}
        return _WORDS.get(word) or super().read_word(word)

    def describe(self, event):
        if isinstance(event, ev.CrossRejected):
            return f"cross rejected {event.refusal.term or event.refusal.reason.name.lower()}"
        if isinstance(event, ev.QuotesTaken):
            return "quote refused" if event.refused else ""
        if isinstance(event, ev.QuotesPulled):
            return f"{event.session} told of {event.count} sides"
        if isinstance(event, ev.Reported):
            instructions = event.terms.instructions
            self._fair = fair_value(event.terms.symbol, instructions.leg_symbols, instructions.leg_ratios)
        elif isinstance(event, ev.Routed):
            self._fair = fair_value(event.symbol)
        return "" if getattr(event, "leg", -1) >= 0 else super().describe(event)

    def describe_public(self, event):
        price = format_price(event.price) if hasattr(event, "price") else ""
        return f"{NAMES.get(event.listing.symbol, event.listing.symbol)} {type(event).__name__} {price}".rstrip()

    def _reflect(self, price):
        return 2 * self._fair - price if self.mirrored else price
