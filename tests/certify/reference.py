"""A sound FIX client, written from the session standard and sharing no rule with the grader.

`bug` plants one fault in it. As a program: python -m tests.certify.reference HOST PORT [BUG]
"""

import re
import select
import socket
import sys
import threading
import time
from contextlib import suppress
from datetime import UTC, datetime

from openbell.client.message import encode_fields, frame, timestamp
from tests.certify.trader import Trader

HEADER = {8, 9, 35, 34, 49, 56, 50, 57, 52, 43, 97, 122, 10}
BODIES = {
    "0": {112},
    "1": {112},
    "2": {7, 16},
    "3": {45, 58, 371, 372, 373},
    "4": {36, 123},
    "5": {58},
    "A": {98, 108, 141, 1137},
}
REQUIRED = {"1": {112}, "2": {7, 16}, "3": {45}, "4": {36}, "A": {98, 108}}
GROUPS = {382: (375, 337), 136: (137, 138), 146: (46, 65)}
WHOLE = re.compile(rb"8=FIX.*?\x0110=\d{3}\x01", re.S)
SOUND = re.compile(rb"8=[^\x01]+\x019=(\d+)\x01((?:\d+=[^\x01]*\x01)+)10=(\d{3})\x01")


class HangUp(Exception):
    pass


class Reference:
    def __init__(self, host, port, bug="", version="FIX.4.4", reset=False, interval=30, trades=True, sender="FIRM"):
        self.address, self.bug, self.version, self.reset = (host, port), bug, version, reset
        self.interval, self.trades, self.sender, self.target = interval, trades, sender, "VENUE"
        self.next_in = self.next_out = 1
        self.store, self.connections = {}, 0
        self.trader = Trader(self.send, version, bug)
        self.stopped = threading.Event()
        self.thread = threading.Thread(target=self.run, daemon=True)
        self.sock = None

    def start(self):
        self.thread.start()
        return self

    def gone(self):
        return "" if self.thread.is_alive() else "the client ended"

    def stop(self):
        self.stopped.set()
        with suppress(OSError, AttributeError):
            self.sock.shutdown(socket.SHUT_RDWR)
        self.thread.join()
        return ""

    def run(self):
        while True:
            with suppress(HangUp, OSError), socket.create_connection(self.address) as self.sock:
                self.sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self.converse()
            if self.stopped.wait(0.05):
                return

    def converse(self):
        self.connections += 1
        if self.reset or self.bug == "forgets its numbers":
            self.next_in = self.next_out = 1
        self.logged_on, self.asked_to, self.tested, self.heard_at, buffer = False, 0, False, time.monotonic(), b""
        fixt = 9 if self.version == "FIXT.1.1" else None
        self.send("A", {98: 0, 108: self.interval, 141: self.reset or None, 554: "hunter2", 1137: fixt})
        while not self.stopped.is_set():
            if select.select([self.sock], [], [], self.interval / 10)[0]:
                if not (data := self.sock.recv(65536)):
                    return
                buffer = data if self.bug == "takes a read for a message" else buffer + data
                while whole := WHOLE.search(buffer):
                    buffer = buffer[whole.end() :]
                    self.on_bytes(whole[0])
            else:
                self.on_idle()

    def on_idle(self):
        now = time.monotonic()
        if now - self.heard_at > 3 * self.interval and self.bug != "never gives up":
            raise HangUp
        if now - self.heard_at > 1.5 * self.interval and not self.tested and self.bug != "sends no TestRequest":
            self.tested = True
            self.send("1", {112: "THERE"})
        if now - self.sent_at >= self.interval and self.bug != "sends no Heartbeat":
            self.send("0", {})

    def send(self, msg_type, body, header=None):
        if header is None:
            header = {34: self.next_out, 52: timestamp()}
            self.store[self.next_out] = (msg_type, body, header[52])
            self.next_out += 1
        fields = {35: msg_type, 49: self.sender, 56: self.target, **header, **body}
        self.sock.sendall(frame(self.version, encode_fields(fields)))
        self.sent_at = time.monotonic()

    def reject(self, message, reason):
        if self.bug == "gives one reason for all":
            reason = 99
        known = self.version > "FIX.4.2" or (self.version == "FIX.4.2" and reason <= 11)
        self.send("3", {45: message[34], 373: reason if known else None})

    def log_out(self, text):
        if self.bug != "hangs up without a Logout":
            self.send("5", {58: text})
        raise HangUp

    def on_bytes(self, raw):
        sound = SOUND.fullmatch(raw)
        if sound is None:
            if self.bug == "hangs up on garbage":
                raise HangUp
            return
        pairs = [(int(tag), value.decode()) for tag, value in re.findall(rb"(\d+)=([^\x01]*)\x01", raw)]
        garbled = {
            "skips BodyLength": int(sound[1]) != len(sound[2]),
            "skips CheckSum": int(sound[3]) != sum(raw[:-7]) % 256,
            "skips the third field": pairs[2][0] != 35,
        }
        if not any(found and bug != self.bug for bug, found in garbled.items()):
            self.heard_at, self.tested = time.monotonic(), False
            self.on_message(dict(pairs), pairs)

    def on_message(self, message, pairs):
        kind, number = message[35], int(message[34])
        self.check_identity(message)
        if kind == "A":
            self.logged_on = True
            if self.bug == "adopts the Logon's number":
                self.next_in = number
        if kind == "4" and message.get(123) != "Y" and self.bug != "numbers a reset":
            return self.move(message)
        if kind == "4" and self.bug == "takes any gap fill":
            return self.move(message)
        if kind == "2" and (number == self.next_in or self.bug != "serves only in step"):
            self.serve(int(message[7]), int(message[16]))
        if number < self.next_in:
            if message.get(43) != "Y" and self.bug != "ignores a low number":
                self.log_out(f"MsgSeqNum too low, expecting {self.next_in} but received {number}")
            if self.bug == "logs out on a duplicate":
                self.log_out("Duplicate")
        elif number > self.next_in and self.bug != "ignores a gap" and kind != "5":
            self.ask(number)
        else:
            self.next_in = number + 1
            self.in_step(message, pairs)
        if kind == "A" and self.trades:
            self.trader.new_order()
        return None

    def check_identity(self, message):
        if not self.logged_on and message[35] not in "A5" and self.bug != "needs no Logon":
            raise HangUp
        if message[8] != self.version and self.bug != "skips BeginString":
            self.log_out("Wrong BeginString")
        sent = datetime.strptime(message[52][:17], "%Y%m%d-%H:%M:%S").replace(tzinfo=UTC)
        trusts = self.bug == ("skips CompIDs" if self.logged_on else "trusts the Logon")
        wrong_id = (message[49], message[56]) != (self.target, self.sender) and not trusts
        stale = abs(time.time() - sent.timestamp()) > 120 and self.bug != "skips SendingTime"
        if wrong_id or stale:
            self.next_in += int(message[34]) == self.next_in
            self.reject(message, 9 if wrong_id else 10)
            self.log_out("Not my venue")

    def ask(self, number):
        if self.next_in > self.asked_to or self.bug == "asks at each message":
            self.asked_to = 10**9 if self.bug == "asks once a connection" else number - 1
            first = self.next_in + (self.bug == "asks from the wrong number")
            self.send("2", {7: first, 16: 0 if self.version >= "FIX.4.2" else 999999})

    def in_step(self, message, pairs):
        kind, reason = message[35], fault_in(message, pairs)
        if reason is not None and self.bug != f"skips 373={reason}":
            self.reject(message, reason)
            self.next_in -= self.bug == "does not count what it rejects"
        elif kind == "1" and self.bug != "ignores a TestRequest":
            self.send("0", {112: None if self.bug == "drops 112" else message.get(112) or None})
        elif kind == "3" and self.bug == "does not count a Reject":
            self.next_in -= 1
        elif kind == "4" and self.bug != "ignores NewSeqNo":
            self.move(message)
        elif kind == "5":
            if self.bug == "does not answer a Logout":
                raise HangUp
            self.log_out("Bye")
        elif kind in "89":
            self.trader.on_report(message)
        elif kind not in BODIES and self.bug != "ignores what it does not support":
            self.send(
                *(
                    ("j", {45: message[34], 372: kind, 380: 3})
                    if self.version >= "FIX.4.2"
                    else ("3", {45: message[34]})
                )
            )

    def move(self, message):
        if int(message[36]) < self.next_in and self.bug != "lowers its number":
            self.reject(message, 5)
        else:
            self.next_in = int(message[36])

    def serve(self, first, last):
        last = min(last or self.next_out, self.next_out - 1)
        if self.bug == "resets instead of resending":
            return self.send("4", {36: self.next_out}, {34: first, 52: timestamp()})
        while first <= last:
            kind, body, sent_at = self.store[first]
            header = {34: first, 52: timestamp(), 43: "Y", 122: sent_at}
            following = first + 1
            if (kind in BODIES and self.bug != "resends everything") or self.bug == "gap fills everything":
                while following <= last and self.store[following][0] in BODIES:
                    following += 1
                self.send(
                    "4", {123: "Y", 36: following + 5 * (self.bug == "gap fills too far" and following > last)}, header
                )
            else:
                self.send(
                    kind, body, header | {{"resends without 43": 43, "resends without 122": 122}.get(self.bug, 0): None}
                )
            first = following
        return None


def fault_in(message, pairs):
    """The SessionRejectReason, if there is cause for one."""
    kind, tags = message[35], [tag for tag, _ in pairs[:-1]]
    in_header = [tag in HEADER for tag in tags]
    groups = [
        (tags[tags.index(tag) + 1 :], entry[0], int(message[tag])) for tag, entry in GROUPS.items() if tag in tags
    ]
    faults = {
        11: len(kind) > 1,
        0: any(2000 < tag < 5000 for tag in tags),
        4: "" in message.values(),
        13: len(set(tags)) < len(tags),
        14: in_header != sorted(in_header, reverse=True),
        2: kind in BODIES and any(tag < 2000 for tag in set(tags) - HEADER - BODIES[kind]),
        1: bool(REQUIRED.get(kind, set()) - set(tags)) or (message.get(43) == "Y" and 122 not in message),
        10: message.get(122, "") > message[52],
        5: message.get(54, "1") not in "123456789",
        6: not re.fullmatch(r"[\d.]+", message.get(38, "0")),
        15: any(rest[0] != first for rest, first, _ in groups),
        16: any(rest.count(first) != count for rest, first, count in groups),
    }
    return next((reason for reason, found in faults.items() if found), None)


if __name__ == "__main__":
    Reference(sys.argv[1], int(sys.argv[2]), *sys.argv[3:]).run()
