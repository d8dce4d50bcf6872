"""Orders and cancels over one FIX session: Openbell with each kind of sync, beside QuickFIX's ordermatch."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from statistics import median

from benchmarks.flow import Flow
from benchmarks.load import LoadClient, answers_in
from benchmarks.ordermatch import running_ordermatch, why_absent
from benchmarks.result import Result, WrongAnswer, percentile
from benchmarks.venue import running_venue

MESSAGES = 100_000
ROUND_TRIPS = 3_000
RUNS = 3
TARGET_RATIOS = {"os": 5, "disk": 4}
THEIRS = "QuickFIX ordermatch"


@contextmanager
def openbell(sync: str) -> Iterator[int]:
    with running_venue(journal={"sync": sync}) as venue:
        yield venue.fix_port
        if not venue.metric('openbell_feed_packets_total{feed="equities"}'):
            raise WrongAnswer("the feed sent nothing")


def ours(sync: str) -> str:
    return f'Openbell, `sync = "{sync}"`'


def measure(port: int, flow: Flow, round_trips: int) -> dict[str, float]:
    with closing(LoadClient(port)) as client:
        received, seconds = client.stream(flow.requests)
        flow.check(answers_in(received))
        samples = [client.round_trip_us() for _ in range(round_trips)]
    latencies = {f"p{percent} µs": percentile(samples, percent) for percent in (50, 99, 99.9)}
    return {"Messages/s": len(flow.requests) / seconds, **latencies}


def run(scale: float) -> Result:
    result, flow = Result(), Flow(int(MESSAGES * scale))
    venues = {ours(sync): partial(openbell, sync) for sync in TARGET_RATIOS}
    if why := why_absent():
        result.notes.append(f"{THEIRS} was skipped: {why}.")
    else:
        venues[THEIRS] = running_ordermatch
    runs: dict[str, list[dict[str, float]]] = {name: [] for name in venues}
    for _ in range(RUNS):  # in turns, so that a busy spell falls on all of them
        for name, start in venues.items():
            with start() as port:
                runs[name].append(measure(port, flow, int(ROUND_TRIPS * scale)))
    medians = {name: {key: median(run[key] for run in each) for key in each[0]} for name, each in runs.items()}
    result.rows = [{"Venue": name, **figures} for name, figures in medians.items()]
    if THEIRS in medians:
        for sync, wanted in TARGET_RATIOS.items():
            ratio = medians[ours(sync)]["Messages/s"] / medians[THEIRS]["Messages/s"]
            result.notes.append(f"{ours(sync)}, does {ratio:.1f} times the messages a second of ordermatch.")
            result.target(ratio >= wanted, f'at least {wanted} times ordermatch with sync = "{sync}"')
        result.target(medians[ours("os")]["p50 µs"] <= medians[THEIRS]["p50 µs"], "a p50 no longer than ordermatch's")
    return result
