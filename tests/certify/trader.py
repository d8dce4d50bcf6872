"""A sound order manager for one order. It acts on the cues in Text(58), and `bug` plants one fault in it."""

from decimal import Decimal
from itertools import count

from openbell.client.message import timestamp


class Trader:
    """`send(msg_type, fields)` is the engine's. `on_report` takes a dict of tags."""

    def __init__(self, send, version, bug="", prefix="C", symbol="AAPL"):
        self.send, self.version, self.bug, self.symbol = send, version, bug, symbol
        self.ids = (f"{prefix}{number}" for number in count(1))

    def new_order(self):
        self.accepted = next(self.ids)
        self.quantity, self.price = Decimal(100), Decimal(10)
        self.fills, self.seen, self.unanswered, self.open = {}, set(), [], True
        self._request("D", {11: self.accepted, 21: 1, 40: 2, 44: self.price})

    @property
    def filled(self):
        return sum(self.fills.values())

    def on_report(self, report):
        if report.get(11) == "CERTIFY":
            return
        if report[35] == "9":
            self.unanswered.remove(report[11])
            if self.bug == "chains on a refused ClOrdID":
                self.accepted = report[11]
            if self.bug == "reopens on a cancel reject":
                self.open = True
        elif report[17] not in self.seen or self.bug == "counts a repeat":
            self.seen.add(report[17])
            self._on_execution(report)
        if report.get(58, "").startswith("Next: "):
            self._act(report[58].removeprefix("Next: "))

    def _on_execution(self, report):
        status, kind = report[39], {"1": "H", "2": "G"}.get(report.get(20), report.get(150))
        last = Decimal(report.get(32, 0))
        if kind == "D" and self.bug == "does not know a restatement":
            self.send("Q", {37: report[37], 17: report[17], 127: "Z", 55: self.symbol, 54: 1, 38: 100})
        if kind == "H" and self.bug != "ignores a bust":
            del self.fills[report[19]]
        elif kind == "G" and self.bug != "ignores a correction":
            self.fills[report[19]] = last
        elif last and kind not in ("G", "H"):
            self.fills[report[17] + "again" * (report[17] in self.fills)] = last
        answers = report[11] in self.unanswered and status not in ("6", "E")
        if answers:
            self.unanswered.remove(report[11])
            if self.bug != "names the first ClOrdID":
                self.accepted = report[11]
        if not (kind == "D" and self.bug == "ignores a restatement"):
            self.quantity = Decimal(report[38])
        self.open = status not in ("3", "4") and self.filled < self.quantity
        self.open |= {
            "misses the last fill": status == "2",
            "ignores done for day": status == "3",
            "ignores its cancel": status == "4" and answers,
            "ignores an unsolicited cancel": status == "4" and not answers,
            "takes a replaced order for open": answers and status != "4",
            "waits for exactly its quantity": self.filled > self.quantity,
        }.get(self.bug, False)

    def _act(self, cue):
        if cue == "raise":
            self._replace(self.quantity + 100)
        elif not self.open:
            return
        elif cue == "cancel if open":
            self._amend("F", {125: "F" if self.version == "FIX.4.0" else None})
        elif cue == "lower":
            self._replace(self.quantity - 30)
        elif cue == "refill":
            self._replace(100 + self.filled)
        else:
            for _ in range(1 + (cue == "reprice twice")):
                self.price += Decimal("0.01")
                self._replace(self.quantity - (self.filled if self.bug == "sends LeavesQty" else 0))

    def _replace(self, quantity):
        self._amend("G", {21: 1, 38: quantity, 40: 2, 44: self.price})

    def _amend(self, msg_type, fields):
        named, own = (self.unanswered or [self.accepted])[-1], next(self.ids)
        self.unanswered.append(own)
        self._request(msg_type, {11: own, 41: named, **fields})

    def _request(self, msg_type, fields):
        now = timestamp() if self.version not in ("FIX.4.0", "FIX.4.1") else None
        fields = {55: self.symbol, 54: 1, 38: self.quantity, 60: now, **fields}
        self.send(msg_type, {tag: value for tag, value in fields.items() if value is not None})
