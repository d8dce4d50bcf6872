"""What another session waits while a million orders are cancelled."""

import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from multiprocessing import get_context

from benchmarks.load import PATIENCE_S, LoadClient
from benchmarks.memory import FEW_LEVELS, ORDERS, fill_book
from benchmarks.result import Result, expect, percentile
from benchmarks.venue import cpu_ms, running_venue

_CANCELLED = b"\x01150=4\x01"
_FORK = get_context("fork")
_IS_READY, _IS_OVER = _FORK.Event(), _FORK.Event()


def round_trips_ms(port: int) -> list[float]:
    with closing(LoadClient(port, "CLIENT2")) as other:
        _IS_READY.set()
        samples, deadline_s = [], time.monotonic() + 10 * PATIENCE_S
        while not _IS_OVER.is_set() and time.monotonic() < deadline_s:
            samples.append(other.round_trip_us() / 1000)
    return samples


def read_cancels(owner: LoadClient, count: int) -> None:
    seen, tail = 0, b""
    while seen < count:
        data = tail + owner._read()
        seen, tail = seen + data.count(_CANCELLED), data[1 - len(_CANCELLED) :]


def run(scale: float) -> Result:
    count = int(ORDERS * scale)
    with (
        running_venue(journal={"snapshot_every": 10 * ORDERS}) as venue,
        closing(LoadClient(venue.fix_port)) as owner,
        ProcessPoolExecutor(1, _FORK) as pool,
    ):
        fill_book(owner, count, FEW_LEVELS)
        pings = pool.submit(round_trips_ms, venue.fix_port)
        try:
            _IS_READY.wait(PATIENCE_S)
            began_s, began_ms = time.perf_counter(), cpu_ms(venue)
            owner.send("q", "11=ALL|530=7")
            read_cancels(owner, count)
            seconds, used_ms = time.perf_counter() - began_s, cpu_ms(venue) - began_ms
        finally:
            _IS_OVER.set()
        samples = pings.result()
        expect("orders left", venue.metric("openbell_book_orders"), len(samples))
    row = {"Orders": count, "Seconds": seconds, "CPU seconds": used_ms / 1000, "Others' orders": len(samples)}
    waits = {"p50 ms": percentile(samples, 50), "p99 ms": percentile(samples, 99), "Longest ms": max(samples)}
    result = Result([row | waits])
    result.target(max(samples) < seconds * 1000 / 3, "no wait as long as a third of the cancel")
    return result
