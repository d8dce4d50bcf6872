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
TARGET_RATIO = 4
OURS, THEIRS = 'Openbell, `sync = "os"`', "QuickFIX ordermatch"


@contextmanager
def openbell(sync: str) -> Iterator[int]:
    with running_venue(journal={"sync": sync}) as venue:
        yield venue.fix_port
        if not venue.metric('openbell_feed_packets_total{feed="equities"}'):
            raise WrongAnswer("the feed sent nothing")


def measure(port: int, flow: Flow, round_trips: int) -> dict[str, float]:
    with closing(LoadClient(port)) as client:
        received, seconds = client.stream(flow.requests)
        flow.check(answers_in(received))
        samples = [client.round_trip_us() for _ in range(round_trips)]
    latencies = {f"p{percent} µs": percentile(samples, percent) for percent in (50, 99, 99.9)}
    return {"Messages/s": len(flow.requests) / seconds, **latencies}


def run(scale: float) -> Result:
    result, flow = Result(), Flow(int(MESSAGES * scale))
    venues = {OURS: partial(openbell, "os"), 'Openbell, `sync = "disk"`': partial(openbell, "disk")}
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
        ratio = medians[OURS]["Messages/s"] / medians[THEIRS]["Messages/s"]
        result.notes.append(f'With `sync = "os"`, Openbell does {ratio:.1f} times the messages a second of ordermatch.')
        result.target(ratio >= TARGET_RATIO, f"at least {TARGET_RATIO} times ordermatch")
    return result
