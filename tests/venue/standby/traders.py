"""Clients that keep trading through a fail-over, by the ordinary rules of FIX, and a listener to the feed."""

import threading
import time
from contextlib import closing, suppress
from itertools import cycle

from openbell.marketdata.pitch import wire
from tests.support.client import Client, now

ORDER_EVERY_S = 0.04
MAX_UNANSWERED = 5
SILENCE_S = 1.5


class Worker:
    """A thread, whose failure is raised on leaving the `with`."""

    def __enter__(self):
        self._done, self._error = False, None
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()
        return self

    def _run(self):
        try:
            while not self._done:
                self.step()
        except Exception as error:
            self._error = error

    def __exit__(self, *_):
        self._done = True
        self._thread.join()
        if self._error is not None:
            raise self._error


class Trader(Worker):
    """It never resets its numbers. `reports` has each message that it took, once, in order."""

    def __init__(self, ports, sender, side, quantity):
        self.orders, self.reports, self.is_trading = [], [], True
        self.acknowledged = 0
        self._ports, self._sender = cycle(ports), sender
        self._terms = f"55=AAPL|54={side}|38={quantity}|40=2|44=10.00"
        self._sent, self._next_in, self._next_out = {}, 1, 1
        self._heard = {}

    def step(self):
        with suppress(OSError), closing(Client(next(self._ports), self._sender)) as client:
            self._converse(client)
        time.sleep(0.05)

    def _converse(self, client):
        client.sock.settimeout(SILENCE_S)
        self._send(client, "A", "98=0|108=30")
        message, self._asked = client.receive(), False
        if message is None or message[35] != "A":
            return
        client.sock.settimeout(ORDER_EVERY_S)
        while message is not None:
            self._take(client, message)
            message = self._trade_until_a_message(client)

    def _trade_until_a_message(self, client):
        heard_s = time.monotonic()
        while not self._done and (self.acknowledged == len(self.orders) or time.monotonic() - heard_s < SILENCE_S):
            with suppress(TimeoutError):
                return client.receive()
            if self.is_trading and len(self.orders) - self.acknowledged < MAX_UNANSWERED:
                self.orders.append(f"{self._sender}-{len(self.orders)}")
                self._sent[self._next_out] = f"11={self.orders[-1]}|{self._terms}"
                self._send(client, "D", self._sent[self._next_out])
        return None

    def _send(self, client, msg_type, fields):
        self._next_out += 1
        client.send(msg_type, fields, self._next_out - 1)

    def _take(self, client, message):
        seq = int(message[34])
        assert message[35] != "3", message.raw
        if message[35] == "5":
            self._send(client, "5", "")
        if message[35] == "8":
            body = {tag: value for tag, value in message.items() if tag not in (9, 10, 43, 52, 122)}
            assert self._heard.setdefault(seq, body) == body, f"two different messages have the number {seq}"
        if message[35] == "2":
            self._resend(client, int(message[7]))
        if seq < self._next_in:
            assert message.get(43) == "Y", f"the venue's numbers went back to {seq} from {self._next_in}"
        if seq > self._next_in and not self._asked:
            self._asked = True
            self._send(client, "2", f"7={self._next_in}|16=0")
        elif seq <= self._next_in and message[35] == "4":
            self._next_in = max(int(message[36]), self._next_in)
        elif seq == self._next_in:
            self._next_in += 1
            if message[35] == "8":
                self.reports.append(message)
                self.acknowledged += message[150] == "0"

    def _resend(self, client, first_seq):
        for seq in range(first_seq, self._next_out):
            msg_type, fields = ("D", self._sent[seq]) if seq in self._sent else ("4", f"123=Y|36={seq + 1}")
            client.send(msg_type, f"43=Y|122={now()}|{fields}", seq)


class FeedListener(Worker):
    """`messages` is by sequence number."""

    def __init__(self, sock):
        self.messages, self._sock = {}, sock
        sock.settimeout(0.1)

    def step(self):
        with suppress(TimeoutError):
            packet = self._sock.recv(1 << 16)
            for sequence, message in enumerate(wire.split(packet), int.from_bytes(packet[4:8], "little")):
                assert self.messages.setdefault(sequence, message) == message, f"the feed used {sequence} twice"
