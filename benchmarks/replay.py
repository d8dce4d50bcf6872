"""`openbell replay` flat out, with its journal and its feed on, on a made-up ITCH day and on one ten times as long."""

import gzip
import os
import time
from contextlib import closing
from pathlib import Path

from benchmarks.result import Result, Row, expect
from benchmarks.venue import cpu_ms, scratch_folder
from openbell.config.file import ENVIRONMENT
from openbell.engine.vocabulary.prices import parse_price
from tests.replay.made_up import Day, day_file
from tests.support.venue import VenueProcess

EVENTS = 42_203  # as in half an hour of a busy stock
TARGET = 200_000


def peak_mb(venue: VenueProcess) -> float:
    status = Path(f"/proc/{venue.process.pid}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) / 1000


def measure(events: int, sync: str) -> Row:
    day = Day(depth=1000, rate=400)
    with scratch_folder() as folder:
        (path := folder / "01042027.NASDAQ_ITCH50.gz").write_bytes(gzip.compress(day_file(day.messages(events)), 1))
        with closing(VenueProcess(folder, dict.fromkeys(ENVIRONMENT, ""), journal={"sync": sync})) as venue:
            venue.replay(path)
            began_s, began_ms = time.perf_counter(), cpu_ms(venue)
            facts = venue.play()
            seconds, used_ms = time.perf_counter() - began_s, cpu_ms(venue) - began_ms
            memory_mb, book = peak_mb(venue), venue.book("ZVZZT")
            published = venue.get("/api/feeds")["feeds"][0]["messages"]
    expect("rows played", facts["played"], events)
    expect("a feed message for each", published >= events, True)
    for name, side in (("bids", "B"), ("asks", "S")):
        shown = [(parse_price(order["price"]), order["leaves"]) for order in book[name]]
        expect(f"the {name} are the history's", shown == day.stocks[0].rows(side), True)
    return {
        "events": events,
        "sync": sync,
        "events/s": events / seconds,
        "CPU µs/event": 1000 * used_ms / events,
        "peak MB": memory_mb,
    }


def run(scale: float) -> Result:
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # for the venues' summaries; a part has a process of its own
    events = int(EVENTS * scale)
    result = Result([measure(events, "os"), measure(10 * events, "os"), measure(10 * events, "disk")])
    short, long, _ = result.rows
    result.target(long["events/s"] >= TARGET, f"{TARGET:,} events a second")
    result.target(long["events/s"] >= short["events/s"] / 1.5, "ten times the events in at most 15 times the time")
    result.target(long["peak MB"] <= 1.1 * short["peak MB"], "ten times the events in at most 10% more memory")
    return result
