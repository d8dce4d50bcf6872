"""A venue's configuration, and model clients that send it a mixed flow."""

from collections import Counter

from tests.simulation.peers import Peer, stamp

STOCK, ROUTED_STOCK = "AAPL", "MSFT"
SERIES = ["XYZ351221C00100000", "XYZ351221C00105000"]
SPREAD = f"555=2|600={SERIES[0]}|623=1|624=1|600={SERIES[1]}|623=1|624=2"
SESSIONS = [
    {"comp_id": "MAKER", "appointments": ["XYZ"]},
    {"comp_id": "STEADY"},
    {"comp_id": "NERVOUS", "cancel_on_disconnect": True},
]
LISTINGS = {
    "session": SESSIONS,
    "equity": [{"symbol": STOCK}, {"symbol": ROUTED_STOCK}],
    "option_class": [{"root": "XYZ", "series": SERIES}],
}
_STOCK_TERMS = ["", "", "", "|59=3", "|59=4", "|59=1", "|111=100", "|9479=I", "|9479=I|110=200", "|9303=P", "|7928=NF"]


def away_table(port, version):
    return {"name": "AWAY", "route": {"connect": f"127.0.0.1:{port}", "target_comp_id": "AWAY", "version": version}}


class Trader(Peer):
    def __init__(self, name, version, wall_ns, draw):
        super().__init__(name, version, wall_ns)
        self.reports = []
        self.requests = {}  # by ClOrdID, those that must be answered
        self.answers = Counter()
        self.asks_for_reset = False  # at its next Logon
        self._draw = draw
        self._open = {}  # by OrderID, the latest report
        self._ids = self._after_logon = 0
        kinds = {self._stock: 8, self._routable: 4, self._option: 4, self._spread: 1, self._auction: 1}
        kinds |= {self._cancel: 4, self._replace: 2, self._special: 2, self._quote: 6 * (name == "MAKER")}
        self._kinds = [kind for kind, weight in kinds.items() for _ in range(weight)]

    def connected(self, link):
        super().connected(link)
        if self.asks_for_reset:
            self.next_out, self.expects_reset, self.asks_for_reset = 1, True, False
            self.send("A", "98=0|108=30|141=Y")
        else:
            self.send("A", "98=0|108=30")
        self._after_logon = self.next_out

    def on_logon(self):
        super().on_logon()
        if self.next_out > self._after_logon:
            self.send("0")  # which shows the venue that there is more to ask for

    def unanswered(self):
        return len(self.requests) - len(self.answers)

    def on_message(self, message):
        self.reports.append(message)
        if "11" not in message or message.get("442") == "2":
            return
        is_cancelled = message.get("150") == "4" and "41" in message and message["11"] not in self.answers
        is_pending = message.get("150") == "6" and "41" in message  # without 41, the venue is ending the order itself
        if message["35"] != "8" or message["150"] in "058" or is_pending or is_cancelled:
            self.answers[message["11"]] += 1
        if message["35"] == "8" and message["151"] != "0" and message["11"] in self.requests:
            self._open[message["37"]] = message
        elif message["35"] == "8":
            self._open.pop(message["37"], None)

    def act(self):
        self._draw.choice(self._kinds)()

    def _id(self, msg_type):
        self._ids += 1
        self.requests[cl_ord_id := f"{self.name[0]}{self._ids}"] = msg_type
        return cl_ord_id

    def _price(self, cents, reach=3):
        return f"{(cents + self._draw.randint(-reach, reach)) / 100:.2f}"

    def _new(self, terms, lot=100, msg_type="D"):
        draw = self._draw
        self.send(msg_type, f"11={self._id(msg_type)}|54={draw.choice('12')}|38={lot * draw.randint(1, 5)}|{terms}")

    def _stock(self):
        self._new(f"55={STOCK}|40=2|44={self._price(1000)}{self._draw.choice(_STOCK_TERMS)}")

    def _special(self):
        expiring = f"40=2|44={self._price(1000)}|59=6|126={stamp(self.wall_ns() + 300_000_000)}"
        kinds = ["40=1|59=3", f"40=4|99={self._price(1000)}|44={self._price(1000)}", "40=P|18=M", "40=P|18=R", expiring]
        self._new(f"55={STOCK}|{self._draw.choice(kinds)}")

    def _routable(self):
        self._new(f"55={ROUTED_STOCK}|40=2|44={self._price(1000, 5)}|9303=R{self._draw.choice(('', '|59=3'))}")

    def _option(self):
        leg, capacity = self._draw.randrange(2), self._draw.choice("CF")
        response = "|59=9" * (self._draw.random() < 0.1)
        self._new(f"55={SERIES[leg]}|40=2|44={self._price(200 - 100 * leg, 5)}|47={capacity}{response}", 1)

    def _spread(self):
        self._new(f"40=2|44={self._price(100, 8)}|47=F|{SPREAD}", 1, "AB")

    def _auction(self):
        sides = f"552=2|54=1|11={self._id('s')}|38=5|47=C|54=2|11={self._id('s')}|38=5|47=F"
        self.send("s", f"548=X{self._ids}|549=2|550=1|{sides}|55={SERIES[0]}|40=2|44={self._price(200, 1)}")

    def _quote(self):
        self._ids += 1
        entries = [
            f"299=Q{self._ids}.{leg}|55={symbol}|132={self._price(195 - 100 * leg, 2)}"
            f"|133={self._price(205 - 100 * leg, 2)}|134=5|135=5"
            for leg, symbol in enumerate(SERIES)
        ]
        self.send("i", f"117=Q{self._ids}|301=2|296=1|302=1|311=XYZ|304=2|295=2|{'|'.join(entries)}")

    def _cancel(self):
        if len(self._open) > 200:
            self.send("q", f"11={self._id('q')}|530=7")
        elif self._open:
            self.send("F", f"11={self._id('F')}|37={self._draw.choice(list(self._open))}")

    def _replace(self):
        if orders := [order for order in self._open.values() if order["55"] == STOCK and order["40"] == "2"]:
            order = self._draw.choice(orders)
            terms = f"55={STOCK}|54={order['54']}|38={100 * self._draw.randint(1, 6)}|40=2|44={self._price(1000)}"
            self.send("G", f"11={self._id('G')}|41={order['11']}|{terms}")
