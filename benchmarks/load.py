"""The FIX load generator. Messages are built before the clock starts, and read after it stops."""

import re
import select
import socket
import time
from collections import Counter
from collections.abc import Iterable

from benchmarks.flow import SYMBOL, Answers, Cancel, Order
from benchmarks.result import WrongAnswer, expect
from tests.support.client import Client, now

PATIENCE_S = 60
_OUTCOMES = {b"0": "accepted", b"1": "traded", b"2": "traded", b"4": "cancelled"}
_FIELDS = re.compile(rb"\x01(11|32|35|41|58|150)=([^\x01]*)")


class LoadClient(Client):
    def __init__(self, port: int, sender: str = "CLIENT1") -> None:
        super().__init__(port, sender)
        self._pings = 0
        self._transact_time = now()
        self.send("A", "98=0|108=600|141=Y")
        self.expect("35=A")

    def encode_request(self, request: Order | Cancel) -> bytes:
        order = request.order if isinstance(request, Cancel) else request
        fields = f"11={request.cl_ord_id}|55={SYMBOL}|54={1 if order.sign > 0 else 2}|38={order.quantity}"
        fields += f"|60={self._transact_time}"
        if isinstance(request, Cancel):
            return self.encode("F", f"{fields}|41={order.cl_ord_id}")
        return self.encode("D", f"{fields}|21=1|40=2|44={order.cents // 100}.{order.cents % 100:02}|59=0")

    def stream(self, requests: Iterable[Order | Cancel]) -> tuple[bytes, float]:
        """Send without waiting for answers. Returns them all, and the seconds until the last."""
        messages = [self.encode_request(request) for request in requests]
        marker = f"112=DONE{self.seq}"
        unsent = memoryview(b"".join([*messages, self.encode("1", marker)]))
        last, received = f"\x01{marker}\x01".encode(), bytearray()
        began_s = time.perf_counter()
        while not _ends_with_message(received, last):
            readable, writable, _ = select.select([self.sock], [self.sock] if unsent else [], [], PATIENCE_S)
            if not readable and not writable:
                raise WrongAnswer(f"the venue was silent for {PATIENCE_S} seconds")
            if writable:
                unsent = unsent[self.sock.send(unsent[: 1 << 18], socket.MSG_DONTWAIT) :]
            if readable:
                received += self._read()
        seconds = time.perf_counter() - began_s
        return bytes(received), seconds

    def round_trip_us(self) -> float:
        """From sending an order that rests to having its acknowledgement."""
        self._pings += 1
        order = Order(f"P{self._pings}", 1, 100, 100)
        message, received = self.encode_request(order), b""
        began_ns = time.perf_counter_ns()
        self.sock.sendall(message)
        while not _ends_with_message(received, b""):
            received += self._read()
        elapsed_ns = time.perf_counter_ns() - began_ns
        expect("the answer to an order", list(answers_in(received)), [(order.cl_ord_id, "accepted", 0)])
        return elapsed_ns / 1000

    def _read(self) -> bytes:
        if not (data := self.sock.recv(1 << 16)):
            raise WrongAnswer("the venue closed the connection")
        return data


def _ends_with_message(data: bytes | bytearray, holding: bytes) -> bool:
    return data[-8:-4] == b"\x0110=" and holding in data[-200:]


def answers_in(received: bytes) -> Answers:
    answers: Answers = Counter()
    for message in received.split(b"\x0110=")[:-1]:
        fields = dict(_FIELDS.findall(message))
        if fields[b"35"] == b"0":
            continue
        if fields.get(b"150") not in _OUTCOMES:
            raise WrongAnswer(f"an unexpected message: {message!r}")
        cl_ord_id, outcome = fields.get(b"41", fields[b"11"]).decode(), _OUTCOMES[fields[b"150"]]
        answers[cl_ord_id, outcome, int(fields[b"32"]) if outcome == "traded" else 0] += 1
    return answers
