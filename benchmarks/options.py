"""A real venue with many series: how long it takes to start, and how many quote entries it takes in a second."""

import random
import time
from collections.abc import Iterator
from contextlib import closing

from benchmarks.load import LoadClient
from benchmarks.memory import RESIDENT
from benchmarks.result import Result, expect
from benchmarks.venue import running_venue
from tests.support.venue import VenueProcess, wait_until

SERIES = 100_000
SERIES_A_CLASS = 1_000
ENTRIES_A_MESSAGE = 100
ROUNDS = 5  # each moves both sides of every series
TARGET_START_S = 5
TARGET_MB = 500
TARGET_ENTRIES_PER_S = 100_000
FEED_MESSAGES = 'openbell_feed_next_sequence{feed="options"}'


class Quoter(LoadClient):
    """Streams messages that are already encoded."""

    def encode_request(self, request: bytes) -> bytes:
        return request


def symbols(count: int) -> list[str]:
    """They expire late enough for the system clock."""
    return [f"R{n // SERIES_A_CLASS:03}981219{'CP'[n % 2]}{n % SERIES_A_CLASS // 2 + 1:05}000" for n in range(count)]


def timed_start(venue: VenueProcess, listed: list[str]) -> tuple[float, float]:
    """Seconds from launching the process until it takes logons, and its resident megabytes then."""
    began_s = time.perf_counter()
    venue.start()
    seconds = time.perf_counter() - began_s
    expect("the last series", venue.book(listed[-1])["state"], "open")
    return seconds, venue.metric(RESIDENT) / 1e6


def mass_quotes(client: LoadClient, listed: list[str], first_cent: int) -> Iterator[bytes]:
    """The classes come in a random order, as they would from a market maker that follows many stocks."""
    starts = list(range(0, len(listed), ENTRIES_A_MESSAGE))
    random.Random(first_cent).shuffle(starts)
    prices = f"132=1.{first_cent:02}|133=1.{first_cent + 10:02}|134=10|135=10"
    for start in starts:
        batch = listed[start : start + ENTRIES_A_MESSAGE]
        entries = "|".join(f"299={number}|55={symbol}|{prices}" for number, symbol in enumerate(batch, start))
        header = f"117=Q{client.seq}|296=1|302=1|311={batch[0][:4]}|304={len(batch)}|295={len(batch)}"
        yield client.encode("i", f"{header}|{entries}")


def entries_per_s(venue: VenueProcess, client: LoadClient, listed: list[str], rounds: range) -> float:
    messages = [message for cents in rounds for message in mass_quotes(client, listed, cents)]
    entries, feed_before = len(rounds) * len(listed), venue.metric(FEED_MESSAGES)
    received, seconds = client.stream(messages)
    expect("mass quotes accepted", received.count(b"\x01297=0\x01"), len(messages))
    expect("entries refused", received.count(b"\x01368="), 0)
    expect("quote sides on the books", venue.metric("openbell_book_orders"), 2 * len(listed))
    expect("the last bid", venue.book(listed[-1])["bids"][0]["price"], f"1.{rounds[-1]:02}")
    wait_until(lambda: venue.metric(FEED_MESSAGES) - feed_before >= 2 * entries, "every side to be on the feed")
    return entries / seconds


def run(scale: float) -> Result:
    result, listed = Result(), symbols(int(SERIES * scale))

    def row(what: str, figure: float) -> None:
        result.rows.append({"Series": len(listed), "Measure": what, "Figure": figure})

    with running_venue() as venue:
        (venue.folder / "instruments.csv").write_text("\n".join(["symbol", *listed]))
        session = [{"comp_id": "CLIENT1", "appointments": sorted({symbol[:4] for symbol in listed})}]
        venue.configure(venue={"instruments": "instruments.csv", "data_dir": "series"}, session=session)
        for how in ("an empty journal", "a snapshot"):
            venue.stop()
            seconds, megabytes = timed_start(venue, listed)
            row(f"Seconds to start from {how}", seconds)
            row(f"MB after starting from {how}", megabytes)
            met = seconds < TARGET_START_S and megabytes < TARGET_MB
            result.target(met, f"a start from {how} in under {TARGET_START_S} s and {TARGET_MB} MB")
        expect("started from a snapshot", bool(venue.logs("recovered")[0]["snapshot"]), True)
        with closing(Quoter(venue.fix_port)) as client:
            row("Entries a second, first quotes", entries_per_s(venue, client, listed, range(1)))
            rate = entries_per_s(venue, client, listed, range(1, 1 + ROUNDS))
            row("Entries a second, moving both sides", rate)
            row("MB with every series quoted", venue.metric(RESIDENT) / 1e6)
    result.target(rate >= TARGET_ENTRIES_PER_S, f"{TARGET_ENTRIES_PER_S:,} quote entries a second")
    return result
