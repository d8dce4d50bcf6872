"""Round trips on a venue with a million resting orders, a snapshot being written and a scrape, beside an empty one."""

import subprocess
import sys
from contextlib import closing
from statistics import median

from benchmarks.load import LoadClient
from benchmarks.memory import fill_book
from benchmarks.result import Result, expect, percentile
from benchmarks.venue import running_venue
from tests.support.venue import wait_until

ORDERS = 1_000_000
ROUND_TRIPS = 20_000
RUNS = 3
TARGET_RATIO = 5
# In a process of its own, so that it never holds the timing loop's interpreter lock.
SCRAPER = """
import http.client, sys
connection = http.client.HTTPConnection("127.0.0.1", int(sys.argv[1]))
print("ready", flush=True)
sys.stdin.readline()
connection.request("GET", "/metrics")
print(connection.getresponse().status)
"""


def measure(orders: int, round_trips: int) -> list[float]:
    """The snapshot falls due a tenth of the way through the round trips, and the scrape comes half way."""
    journal = {"snapshot_every": orders + round_trips // 10} if orders else {}
    with running_venue(journal=journal) as venue, closing(LoadClient(venue.fix_port)) as client:
        fill_book(client, orders, 100)
        command = [sys.executable, "-c", SCRAPER, str(venue.http_port)]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as scraper:
            scraper.stdout.readline()
            samples = [client.round_trip_us() for _ in range(round_trips // 2)]
            if orders:
                print(file=scraper.stdin, flush=True)
            samples += [client.round_trip_us() for _ in range(round_trips // 2)]
            expect("the scrape", scraper.communicate()[0], "200\n")
        if orders:
            wait_until(lambda: venue.metric("openbell_snapshots_total"), "the snapshot", 120)
    return samples


def run(scale: float) -> Result:
    result, orders = Result(), int(ORDERS * scale)
    runs: dict[int, list[list[float]]] = {0: [], orders: []}
    for _ in range(RUNS):
        for count, samples in runs.items():
            samples.append(measure(count, int(ROUND_TRIPS * scale)))
    for count, each in runs.items():
        figures = {f"p{percent} µs": median(percentile(run, percent) for run in each) for percent in (50, 99, 99.9)}
        result.rows.append({"Resting orders": count, **figures, "Longest µs": median(max(run) for run in each)})
    ratio = result.rows[1]["p99.9 µs"] / result.rows[0]["p99.9 µs"]
    result.notes.append(f"The busy venue's p99.9 is {ratio:.1f} times the empty one's.")
    result.target(ratio < TARGET_RATIO, f"a p99.9 under {TARGET_RATIO} times the empty venue's")
    return result
