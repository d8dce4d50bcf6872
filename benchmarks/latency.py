"""Latency at fixed offered rates, timed from when each order was due, so that a stall counts in full."""

import gc
import select
import time
from collections import deque
from contextlib import ExitStack, closing

from benchmarks.flow import Cancel, Order
from benchmarks.load import PATIENCE_S, LoadClient, answers_in
from benchmarks.result import Result, WrongAnswer, expect, percentile
from benchmarks.venue import running_venue

SECONDS = 2.0
RATES = (1_000, 10_000, 50_000, 100_000)
SESSIONS = (1, 10, 100)
END_OF_MESSAGE = b"\x0110="


class PacedSession:
    """Sends an order and then its cancel, over and over. Each gets exactly one report."""

    def __init__(self, client: LoadClient, count: int) -> None:
        self.sock = client.sock
        orders = [Order(f"O{number}", 1, 1_000 + number % 50, 100) for number in range(count // 2)]
        requests = [request for order in orders for request in (order, Cancel(f"C{order.cl_ord_id}", order))]
        self.unsent = deque(client.encode_request(request) for request in requests)
        self.expected = {(order.cl_ord_id, outcome, 0) for order in orders for outcome in ("accepted", "cancelled")}
        self.due_ns: deque[int] = deque()
        self.chunks = [b""]

    def read(self, samples: list[int]) -> None:
        chunk = self.sock.recv(1 << 16)
        now_ns = time.perf_counter_ns()
        if not chunk:
            raise WrongAnswer("the venue closed the connection")
        for _ in range((self.chunks[-1][-3:] + chunk).count(END_OF_MESSAGE)):
            samples.append(now_ns - self.due_ns.popleft())
        self.chunks.append(chunk)


def offer(sessions: list[PacedSession], rate: int) -> list[int]:
    """The sessions take turns. The loop spins, since a sleep would overshoot by more than a round trip."""
    total, samples, sent = sum(len(session.unsent) for session in sessions), [], 0
    poller, by_descriptor = select.poll(), {session.sock.fileno(): session for session in sessions}
    for descriptor in by_descriptor:
        poller.register(descriptor, select.POLLIN)
    gap_ns, began_ns = 1_000_000_000 // rate, time.perf_counter_ns()
    while len(samples) < total:
        elapsed_ns = time.perf_counter_ns() - began_ns
        if elapsed_ns > total * gap_ns + PATIENCE_S * 1e9:
            raise WrongAnswer(f"only {len(samples)} of {total} messages were answered")
        outgoing: dict[PacedSession, bytes] = {}
        while sent < total and sent * gap_ns <= elapsed_ns:
            session = sessions[sent % len(sessions)]
            session.due_ns.append(began_ns + sent * gap_ns)
            outgoing[session] = outgoing.get(session, b"") + session.unsent.popleft()
            sent += 1
        for session, data in outgoing.items():
            session.sock.sendall(data)
        for descriptor, _ in poller.poll(0):
            by_descriptor[descriptor].read(samples)
    return samples


def measure(count: int, rate: int, seconds: float) -> list[float]:
    names = [f"LOAD{number}" for number in range(count)]
    with running_venue(session=[{"comp_id": name} for name in names]) as venue, ExitStack() as stack:
        clients = [stack.enter_context(closing(LoadClient(venue.fix_port, name))) for name in names]
        sessions = [PacedSession(client, max(int(rate * seconds) // count, 2)) for client in clients]
        gc.disable()
        samples = offer(sessions, rate)
        gc.enable()
    for session in sessions:
        expect("a session's answers", set(answers_in(b"".join(session.chunks))), session.expected)
    return [sample / 1000 for sample in samples]


def run(scale: float) -> Result:
    result = Result()
    for count in SESSIONS:
        for rate in RATES:
            samples = measure(count, rate, SECONDS * scale)
            figures = {f"p{percent} µs": percentile(samples, percent) for percent in (50, 90, 99, 99.9)}
            result.rows.append({"Sessions": count, "Offered, messages/s": rate, **figures})
    return result
