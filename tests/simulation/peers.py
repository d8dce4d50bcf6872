"""Model FIX peers, which hold the venue to every message that it has sent since the last reset that they expected.

They share no code with the venue, and work over any link that has `send` and `cut`.
"""

import time
from functools import lru_cache

from tests.support.client import frame

SESSION_TYPES = frozenset("012345A")
_HEADER_TAGS = ("8", "9", "10", "43", "52", "122")  # all that a resend may change


@lru_cache(maxsize=8)
def _second(seconds):
    return time.strftime("%Y%m%d-%H:%M:%S", time.gmtime(seconds))


def stamp(time_ns):
    return f"{_second(time_ns // 10**9)}.{time_ns // 10**6 % 1000:03}"


def parse(text):
    parts = text.replace("=", "\x01").split("\x01")
    if len(parts) == 2 * text.count("\x01") + 2:
        return dict(zip(parts[::2], parts[1::2], strict=True))
    return dict(field.split("=", 1) for field in text.split("\x01"))


class Peer:
    def __init__(self, name, version, wall_ns):
        self.name, self.version, self.wall_ns = name, version, wall_ns
        self.link = None
        self.logged_on = False
        self.next_in = self.next_out = 1
        self.seen = {}  # by number, in whatever order it arrived; None for a session message
        self.unconfirmed = set()  # the numbers that `ask_for_everything` is still waiting for
        self.resent = self.resets = 0
        self.expects_reset = False
        self._is_leaving = False
        self._logon_seq = 0
        self._sent = {}
        self._held = {}
        self._buffer = b""
        self._asked_through = 0

    def connected(self, link):
        if self.link is not None:
            self.link.cut()
        self.link, self.logged_on, self._held, self._buffer, self._asked_through = link, False, {}, b"", 0

    def lost(self, link):
        if link is self.link:
            self.link, self.logged_on = None, False

    def send(self, msg_type, fields=""):
        """An application message that cannot go now goes when the venue asks for it."""
        now = stamp(self.wall_ns())
        if msg_type not in SESSION_TYPES:
            self._sent[self.next_out] = msg_type, fields, now
        elif msg_type == "A":
            self._logon_seq = self.next_out
        self.next_out += 1
        if self.logged_on or msg_type == "A":
            self.link.send(self._encode(msg_type, self.next_out - 1, now, fields))

    def _encode(self, msg_type, seq, now, fields):
        text = f"35={msg_type}|34={seq}|49={self.name}|56=OPENBELL|52={now}|{fields}" + "|" * bool(fields)
        return frame(self.version, text.replace("|", "\x01").encode())

    def log_out(self):
        self._is_leaving = True
        self.send("5")

    def _start_again(self):
        assert self.expects_reset, f"{self.name}'s numbers were reset unasked"
        self.next_in, self.next_out = 1, 2 if self._logon_seq == 1 else 1
        self.seen, self._sent, self.expects_reset = {}, {}, False
        self.resets += 1

    def ask_for_everything(self):
        self.unconfirmed = {seq for seq, message in self.seen.items() if message is not None}
        self.send("2", "7=1|16=0")

    def receive(self, link, data):
        if link is not self.link:
            return
        buffer, at = self._buffer + data, 0
        while 0 <= (end := buffer.find(b"\x0110=", at)) <= len(buffer) - 8 and link is self.link:
            self._arrive(parse(buffer[at:end].decode("latin1")))
            at = end + 8
        self._buffer = buffer[at:]

    def _arrive(self, message):
        msg_type, seq = message["35"], int(message["34"])
        if msg_type == "5" and not self.logged_on and self._is_turned_away(message):
            return
        if msg_type == "A" and message.get("141") == "Y":
            self._start_again()
        is_repeat = self._hold_to_its_word(message, seq)
        if msg_type == "A":
            self.on_logon()
        elif msg_type == "2":
            self._resend(int(message["7"]))
        elif msg_type == "5" and (self._is_leaving or (self.expects_reset and "start again" in message.get("58", ""))):
            self.logged_on = self._is_leaving = False
        elif msg_type == "5":
            assert message.get("58") == "the venue is shutting down", f"{self.name} was logged out: {message}"
            self.send("5")
            self.logged_on = False
        if int(message.get("36", seq + 1)) > self.next_in:
            self._held[max(seq, self.next_in)] = message
            self._catch_up()
        self.resent += is_repeat

    def _is_turned_away(self, logout):
        """Such a Logout belongs to no session. The venue may not have noticed yet that the last connection broke."""
        why = logout.get("58", "")
        if "already logged on" in why or (logout["34"] == "1" and "shutting down" in why):
            self.link.cut()
            return True
        return False

    def _hold_to_its_word(self, message, seq):
        is_repeat = message.get("43") == "Y"
        for tag in _HEADER_TAGS:
            message.pop(tag, None)
        assert message["35"] not in ("3", "j"), f"{self.name} had a message rejected: {message}"
        assert is_repeat or (seq not in self.seen and seq >= self.next_in), (
            f"{self.name} got number {seq} twice without PossDup: {self.seen.get(seq)}, then {message}"
        )
        kept = None if message["35"] in SESSION_TYPES else message
        if message["35"] == "4":
            for skipped in range(seq, int(message["36"])):
                was = self.seen.get(skipped)
                assert was is None or was["35"] == "D", f"{self.name} saw a report that is now gap filled: {was}"
        else:
            was = self.seen.setdefault(seq, kept)
            assert was == kept, f"{self.name} saw a report that has changed: {was}, then {message}"
            self.unconfirmed.discard(seq)
        return is_repeat

    def _catch_up(self):
        while (message := self._held.pop(self.next_in, None)) is not None:
            self.next_in += 1
            if message["35"] == "4":
                self.next_in = int(message["36"])
                self._held = {seq: held for seq, held in self._held.items() if seq >= self.next_in}
            elif message["35"] == "1":
                self.send("0", f"112={message['112']}")
            elif message["35"] not in SESSION_TYPES:
                self.on_message(message)
        if self._held and self.next_in > self._asked_through and self.logged_on:
            self._asked_through = max(self._held)
            self.send("2", f"7={self.next_in}|16=0")

    def _resend(self, due):
        now, frames = stamp(self.wall_ns()), []
        for seq in range(due, self.next_out + 1):
            if seq in self._sent or seq == self.next_out:
                if due < seq:
                    frames.append(self._encode("4", due, now, f"43=Y|122={now}|123=Y|36={seq}"))
                if seq in self._sent:
                    msg_type, fields, first_sent = self._sent[seq]
                    frames.append(self._encode(msg_type, seq, now, f"43=Y|122={first_sent}|{fields}"))
                due = seq + 1
        self.link.send(b"".join(frames))

    def on_logon(self):
        self.logged_on = True

    def on_message(self, message):
        """Each application message comes here once, in order."""


class AwayMarket(Peer):
    """Fills some, all or none of each routed order. `later(action, *args)` decides how long it takes."""

    def __init__(self, version, wall_ns, draw, later):
        super().__init__("AWAY", version, wall_ns)
        self.orders = {}  # by ClOrdID
        self.fills = []  # symbol, side, shares and price
        self._draw, self._later = draw, later

    def on_logon(self):
        super().on_logon()
        self.send("A", "98=0|108=30")

    def _hold_to_its_word(self, message, seq):
        assert message["35"] != "D" or "43" not in message, f"an order was routed twice: {message}"
        return super()._hold_to_its_word(message, seq)

    def on_message(self, message):
        order = self.orders.get(message["11"])
        if message["35"] == "H":
            status = "20=3|150=0" if self.version == "FIX.4.2" else "150=I"
            self._report(order or message | {"39": "8", "14": 0}, status)
            return
        assert order is None, f"an order was routed twice: {message}"
        order = self.orders[message["11"]] = message | {"39": "0", "14": 0}
        self._report(order, "150=0")
        self._later(self._work, order)

    def _work(self, order):
        left = int(order["38"]) - order["14"]
        if shares := self._draw.choice((0, left, left, left // 2)):
            order["14"] += shares
            order["39"] = "2" if shares == left else "1"
            self.fills.append((order["55"], order["54"], shares, order["44"]))
            self._report(order, f"150={order['39'] if self.version == 'FIX.4.2' else 'F'}|32={shares}|31={order['44']}")
            if shares < left:
                self._later(self._work, order)
        else:
            order["39"] = "4"
            self._report(order, "150=4")

    def _report(self, order, fields):
        average = order["44"] if order["14"] else 0
        state = f"39={order['39']}|14={order['14']}|6={average}|55={order['55']}|54={order['54']}"
        self.send("8", f"11={order['11']}|37=A{order['11']}|17=E{self.next_out}|{fields}|{state}")
