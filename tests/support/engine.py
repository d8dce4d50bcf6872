"""Commands in, events out: an engine driven by short lines of text, with one stock listed.

    B1 buy 100 @10.05 hidden min=500      an order: name, buy|sell|short|exempt, size, then words (see `WORDS`)
    replace B1 200 @10.04                 a replace takes the same words; `cancel B1`, `status B1`
    away X 10.00 10.05x300                venue X's bid and offer: 100 shares unless it says otherwise, - for none
    bands 9.50 10.50, rule201 on, self-help X on, halt on, state queuing, wait 1000 (milliseconds)

Each order is its own session's unless it says `by=SESSION`, and keeps its name when it is replaced. A mirrored rig
swaps buys with sells and reflects prices about 10.00, going in and coming out, so one test covers both sides.
"""

import re

import pytest
from msgspec import msgpack

from openbell.engine.core import Engine
from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary import events as ev
from openbell.engine.vocabulary import tape
from openbell.engine.vocabulary.prices import NO_PRICE, format_price, parse_price
from openbell.engine.vocabulary.terms import (
    PLAIN,
    SECOND_NS,
    Attribution,
    Capacity,
    Display,
    Instructions,
    OrdType,
    Peg,
    Prevent,
    Routing,
    Side,
    TimeInForce,
    TradingState,
)

START_NS = 1_799_073_000 * SECOND_NS  # 2027-01-04, 09:30 in New York
MILLISECOND_NS = 1_000_000
PIVOT = parse_price("10.00")
SIDES = {"buy": Side.BUY, "sell": Side.SELL, "short": Side.SELL_SHORT, "exempt": Side.SELL_SHORT_EXEMPT}
PREVENT = {"N": Prevent.CANCEL_NEWEST, "O": Prevent.CANCEL_OLDEST, "B": Prevent.CANCEL_BOTH, "D": Prevent.DECREMENT}
PREVENT |= {"S": Prevent.CANCEL_SMALLEST, "d": Prevent.DECREMENT_LEAVES}
# Beside these: min=, floor=, stop=, peg=, offset=, gtd= (milliseconds from now), prevent= (as tag 7928), type=, in=,
# discretion=, range=, to= (the venue of a directed order), firm=, group=, resets= and attribute=.
WORDS = {
    **{word: {"side": side} for word, side in SIDES.items()},
    **{member.name.lower(): {"time_in_force": member} for member in TimeInForce},
    **{member.name.lower(): {"capacity": member} for member in Capacity},
    **{member.name.lower().replace("_", "-"): {"display": member} for member in Display},
    **{member.name.lower().replace("_", "-"): {"routing": member} for member in Routing},
    "iso": {"iso": True},
    "locate": {"locate_required": True},
    "each": {"min_qty_each": True},
}


@pytest.fixture(params=[False, True], ids=["as-written", "mirrored"])
def rig(request):
    """Runs a test on both sides of the market."""
    return Rig(mirrored=request.param)


def stored(value):
    """As it would come back from a journal or a snapshot."""
    return msgpack.decode(msgpack.encode(value))


class Rig:
    """`events` holds the last command's events, and `feed` the public ones as lines."""

    def __init__(self, mirrored=False, symbol="AAPL", listing=None):
        self.engine, self.mirrored, self.symbol, self.now_ns = Engine(), mirrored, symbol, START_NS
        self._latest = {}  # by name: the session and the ClOrdID that it now goes by
        self._requests = 0
        self.send(listing or cmd.ListEquity(symbol))

    def given(self, *commands):
        """Set the scene. Nothing in it may be refused."""
        for command in commands:
            lines = self.send(command)
            assert not any(" rejected" in line or " refused" in line for line in lines), (command, self.texts())
        return self

    def check(self, command, *expected):
        """Assert all that a command tells owners, the router and the operator."""
        lines = self.send(command)
        assert lines == list(expected), f"{command} gave {lines}; texts: {self.texts()}"

    def send(self, command):
        """Takes a line or a Command."""
        self.events = self.engine.apply(self.parse(command) if isinstance(command, str) else command, self.now_ns)
        self.feed = [self.describe_public(event) for event in self.events if isinstance(event, tape.TapeEvent)]
        for event in self.events:
            if isinstance(event, ev.Reported) and event.outcome in (ev.Outcome.ACCEPTED, ev.Outcome.REPLACED):
                self._latest[_name(event.cl_ord_id)] = (event.terms.session, event.cl_ord_id)
        return [self.describe(event) for event in self.events if not isinstance(event, tape.TapeEvent)]

    def texts(self):
        """The last command's explanations. They are not mirrored."""
        texts = [getattr(getattr(event, "refusal", event), "text", "") for event in self.events]
        return [text for text in texts if text]

    def book(self, symbol=None):
        """Bids, then offers, each in priority: "B1 100 @10.05/10.04" is ranked at 10.05 and displayed at 10.04."""
        market = self.engine.markets[symbol or self.symbol]
        first, second = self._swap(market.bids, market.asks)
        orders = first.in_priority() + second.in_priority()
        return [f"{_name(order.terms.cl_ord_id)} {order.leaves} {self._standing(order)}" for order in orders]

    def price(self, text):
        return NO_PRICE if text == "-" else self._reflect(parse_price(text))

    def parse(self, line):
        verb, *words = line.split()
        match verb, words:
            case "cancel", [name]:
                session, orig = self._latest.get(name, (name, name))
                return cmd.CancelOrder(session, self._request_id(name), orig)
            case "status", [name]:
                return cmd.RequestStatus(*self._latest.get(name, (name, name)))
            case "replace", [name, *changes]:
                session, orig = self._latest.get(name, (name, name))
                fields = self._fields(word for word in changes if word != "or-cancel")
                terms = self._terms(self._request_id(name), {"session": session, **fields})
                return cmd.ReplaceOrder(terms, list(fields), orig, 0, "or-cancel" in changes)
            case "away", [venue, bid, ask]:
                bid, ask = self._swap(self._quote(bid), self._quote(ask))
                return cmd.AwayQuote(venue, self.symbol, *bid, *ask)
            case "bands", [lower, upper]:
                return cmd.SetPriceBands(self.symbol, *self._swap(self.price(lower), self.price(upper)))
            case "rule201", [switch]:
                return cmd.SetShortSaleRestriction(self.symbol, switch == "on")
            case "halt", [switch]:
                return cmd.SetRegulatoryHalt(self.symbol, switch == "on")
            case "self-help", [venue, switch]:
                return cmd.SetSelfHelp(venue, switch == "on")
            case "state", [state]:
                return cmd.SetState(self.symbol, TradingState[state.upper()])
            case "wait", [milliseconds]:
                self.now_ns += int(milliseconds) * MILLISECOND_NS
                return cmd.Tick()
        return self._terms(verb, self._fields(words))

    def _fields(self, words):
        fields = {}
        for word in words:
            fields |= self.read_word(word)
        if self.mirrored and "side" in fields:
            assert fields["side"] in (Side.BUY, Side.SELL), "a short sale has no mirror image"
            fields["side"] = Side.SELL if fields["side"] is Side.BUY else Side.BUY
        return fields

    def read_word(self, word):
        """The fields of NewOrder, or of its Instructions, that one word sets."""
        if word.isdigit():
            return {"quantity": int(word)}
        if word.startswith("@"):
            return {"price": self.price(word[1:])}
        match word.split("="):
            case "by", session:
                return {"session": session}
            case "in", symbol:
                return {"symbol": symbol}
            case "type", name:
                return {"ord_type": OrdType[name.upper().replace("-", "_")]}
            case "min", size:
                return {"min_qty": int(size)}
            case "floor", size:
                return {"max_floor": int(size)}
            case "range", size:
                return {"display_range": int(size)}
            case "discretion", amount:
                return {"discretion": parse_price(amount)}
            case "to", venue:
                return {"directed_to": venue}
            case "firm", name:
                return {"executing_firm": name}
            case "group", number:
                return {"risk_group": int(number)}
            case "resets", level:
                return {f"resets_{level}": True}
            case "attribute", name:
                return {"attribution": Attribution[name.upper()]}
            case "stop", price:
                return {"stop_price": self.price(price)}
            case "peg", name:
                return {"peg": Peg[name.upper().replace("-", "_")]}
            case "offset", amount:
                return {"peg_offset": parse_price(amount) * (-1 if self.mirrored else 1)}
            case "gtd", milliseconds:
                return {"time_in_force": TimeInForce.GTD, "expire_ns": self.now_ns + int(milliseconds) * MILLISECOND_NS}
            case "prevent", code:
                return {"prevent": PREVENT[code[0]], "prevent_by_member": code[1] == "F", "prevent_group": code[2:]}
        return WORDS[word]

    def _terms(self, cl_ord_id, fields):
        """Unless the words say otherwise, the order's type follows from its prices."""
        special = {name: value for name, value in fields.items() if hasattr(PLAIN, name)}
        if "stop_price" in fields:
            ord_type = OrdType.STOP_LIMIT if "price" in fields else OrdType.STOP
        else:
            ord_type = OrdType.PEGGED if "peg" in fields else OrdType.LIMIT if "price" in fields else OrdType.MARKET
        plain = {"session": cl_ord_id, "symbol": self.symbol, "side": Side.BUY, "quantity": 0, "ord_type": ord_type}
        plain |= {name: value for name, value in fields.items() if name not in special}
        return cmd.NewOrder(cl_ord_id=cl_ord_id, instructions=Instructions(**special) if special else PLAIN, **plain)

    def _quote(self, text):
        price, _, size = text.partition("x")
        return (0, 0) if text == "-" else (self.price(price), int(size or 100))

    def _request_id(self, name):
        self._requests += 1
        return f"{name}.{self._requests}"

    def describe(self, event):
        """One line for an event that is not public. It ends with the rule that the event's text cites."""
        if isinstance(event, ev.Reported):
            return f"{_name(event.terms.cl_ord_id)} {self._outcome(event)}{_rules(event.text)}"
        if isinstance(event, ev.OrderRejected):
            return f"{event.terms.cl_ord_id} rejected {_cause(event.refusal)}"
        if isinstance(event, ev.CancelRejected):
            request = "replace" if event.was_replace else "cancel"
            return f"{_name(event.orig_cl_ord_id)} {request} refused {_cause(event.refusal)}"
        if isinstance(event, ev.StatusRefused):
            return f"{_name(event.request.cl_ord_id)} status refused {_cause(event.refusal)}"
        if isinstance(event, ev.MassCancelled):
            return f"mass cancel refused {_cause(event.refusal)}" if event.refusal else f"mass cancel of {event.count}"
        if isinstance(event, ev.Routed):
            return f"route {event.quantity} {self._at(event.price)} to {event.venue}"
        if isinstance(event, ev.SelfHelpChanged):
            return f"self-help {event.venue} {'on' if event.active else 'off'}"
        return repr(event)

    def _outcome(self, report):
        match report.outcome:
            case ev.Outcome.TRADED:
                return f"fills {report.last_quantity} {self._at(report.last_price)} {report.venue}".rstrip()
            case ev.Outcome.REPRICED:
                return f"repriced {self._standing(report)}"
            case ev.Outcome.DECREMENTED:
                return f"decremented to {report.leaves}"
            case ev.Outcome.STATUS:
                return f"is {report.status.name.lower()}, filled {report.filled}, leaves {report.leaves}"
        return report.outcome.name.lower().replace("_", " ")

    def describe_public(self, event):
        if isinstance(event, tape.StatusChanged):
            return event.state.name.lower() + " restricted" * event.short_sale_restricted
        if isinstance(event, tape.OrderShown):
            return f"add {'buy' if event.buy != self.mirrored else 'sell'} {event.quantity} {self._at(event.price)}"
        if isinstance(event, tape.OrderRemoved):
            return "delete"
        if isinstance(event, tape.OrderReduced):
            return f"reduce {event.quantity}"
        verb = {tape.OrderExecuted: "execute", tape.OrderModified: "modify", tape.HiddenTraded: "trade"}.get(
            type(event)
        )
        return f"{verb} {event.quantity} {self._at(event.price)}" if verb else repr(event)

    def _standing(self, order):
        if order.price == NO_PRICE:
            return "off the book"
        if order.display_price == NO_PRICE:
            return f"{self._at(order.price)} hidden"
        shown = "" if order.display_price == order.price else "/" + self._at(order.display_price)[1:]
        return self._at(order.price) + shown

    def _at(self, price):
        return "@" + format_price(self._reflect(price))

    def _reflect(self, price):
        return 2 * PIVOT - price if self.mirrored else price

    def _swap(self, bids, asks):
        return (asks, bids) if self.mirrored else (bids, asks)


def _name(cl_ord_id):
    return cl_ord_id.partition(".")[0]


def _rules(text):
    return "".join(f" ({rule})" for rule in re.findall(r"\(rule (\w+)\)", text))


def _cause(refusal):
    return (refusal.term or refusal.reason.name.lower()) + _rules(refusal.text)
