"""The journal on three NATS nodes beside the file journal, the take-over times, and two units beside one."""

import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial
from statistics import median
from threading import Barrier

from benchmarks.fix import measure, openbell
from benchmarks.flow import SYMBOL, Flow
from benchmarks.load import PATIENCE_S, LoadClient, answers_in
from benchmarks.result import Result, WrongAnswer, expect
from benchmarks.venue import running_venue, scratch_folder
from openbell.config.file import ENVIRONMENT
from tests.support.client import Client
from tests.venue.standby import machines
from tests.venue.standby.cluster import Cluster, Replica, roles

MESSAGES = 100_000
ROUND_TRIPS = 2_000
RUNS = 3
TAKE_OVERS = 5
TARGET_S = 3
LOST_MACHINE_TARGET_S = 10
OTHER_SYMBOL = "NVDA"
UNITS = [{"name": "A-M", "from": "A"}, {"name": "N-Z", "from": "N"}]


@contextmanager
def replicas(sync: str) -> Iterator[tuple[Replica, Replica]]:
    with scratch_folder() as folder, Cluster(folder, sync=sync) as cluster, ExitStack() as stack:
        make = partial(Replica, env=dict.fromkeys(ENVIRONMENT, ""), journal=cluster.journal)
        pair = (
            stack.enter_context(closing(make(folder / "first"))),
            stack.enter_context(closing(make(folder / "second"))),
        )
        for replica in pair:
            replica.launch()
        yield pair


@contextmanager
def replicated(sync: str) -> Iterator[int]:
    with replicas(sync) as pair:
        leader, _ = roles(pair)
        yield leader.fix_port
        expect("step-downs under load", leader.metric("openbell_replication_step_downs_total"), 0)


def journal_rows(flow: Flow, round_trips: int) -> list[dict[str, str | float]]:
    venues = {
        'Files, `sync = "os"`': partial(openbell, "os"),
        'Files, `sync = "disk"`': partial(openbell, "disk"),
        "Three NATS nodes and a standby, `sync_interval: 2m`": partial(replicated, "2m"),
        "Three NATS nodes and a standby, `sync_interval: always`": partial(replicated, "always"),
    }
    runs: dict[str, list[dict[str, float]]] = {name: [] for name in venues}
    for _ in range(RUNS):
        for name, start in venues.items():
            with start() as port:
                runs[name].append(measure(port, flow, round_trips))
    return [
        {"Journal": name, **{key: median(run[key] for run in each) for key in each[0]}} for name, each in runs.items()
    ]


def log_on_again(port: int, seq: int) -> Client:
    deadline_s = time.monotonic() + PATIENCE_S
    while time.monotonic() < deadline_s:
        with suppress(ConnectionRefusedError):
            client = Client(port, seq=seq)
            client.log_on()
            return client
        time.sleep(0.005)
    raise WrongAnswer("the standby did not take over")


def take_over_seconds(flow: Flow, count: int) -> list[float]:
    """From kill -9 to the new leader's acknowledgement of an order, for a client that keeps its sequence numbers."""
    samples = []
    with replicas("always") as pair:
        client: Client = LoadClient(roles(pair)[0].fix_port)
        flow.check(answers_in(client.stream(flow.requests)[0]))
        for number in range(count):
            leader, standby = roles(pair)
            time.sleep(1 + number * 0.07)  # past a new leader's long first term, and at another point between renewals
            live_orders, began_s = leader.metric("openbell_book_orders"), time.perf_counter()
            leader.kill()
            client.close()
            client = log_on_again(standby.fix_port, client.seq)
            client.order(f"11=AFTER{number}|55={OTHER_SYMBOL}|54=1|38=100|40=2|44=1.00")
            samples.append(time.perf_counter() - began_s)
            expect("live orders after a take-over", standby.metric("openbell_book_orders"), live_orders + 1)
            leader.launch()
        client.close()
    return samples


def lose_machines(result: Result) -> None:
    """The leader and its NATS node are frozen and cut off together, while the standby is connected to that node."""
    if missing := machines.what_is_missing():
        result.notes.append(f"A lost machine was not measured: {missing}.")
        return
    seconds = machines.lose_machines(["frozen cut", "frozen cut electing"] * TAKE_OVERS)
    for role, samples in (("followed", seconds[::2]), ("led", seconds[1::2])):
        result.notes.append(
            f"After a lost machine whose NATS node {role}, a take-over took {median(samples):.1f} s at the median "
            f"of {len(samples)}, and {max(samples):.1f} s at most."
        )
    result.target(
        max(seconds) < LOST_MACHINE_TARGET_S,
        f"a take-over from a lost machine in under {LOST_MACHINE_TARGET_S} seconds",
    )


class Racer(LoadClient):
    """Trades a stock of its own, and starts sending only when the other has built its messages too."""

    def __init__(self, port: int, sender: str, symbol: str, start: Barrier) -> None:
        self._symbol, self._start = symbol, start
        super().__init__(port, sender)

    def encode(self, msg_type: str, fields: str = "", seq: int | None = None) -> bytes:
        if msg_type == "1":  # the TestRequest that ends a stream
            self._start.wait(PATIENCE_S)
        return super().encode(msg_type, fields.replace(f"55={SYMBOL}", f"55={self._symbol}"), seq)


def messages_per_s(flow: Flow, ports: list[int]) -> float:
    """Two sessions send the flow at once, each in a stock of its own."""
    with ExitStack() as stack, ThreadPoolExecutor(2) as pool:
        start = Barrier(2)
        racers = Racer(ports[0], "CLIENT1", SYMBOL, start), Racer(ports[1], "CLIENT2", OTHER_SYMBOL, start)
        streams = [pool.submit(stack.enter_context(closing(racer)).stream, flow.requests) for racer in racers]
        results = [stream.result() for stream in streams]
    for received, _ in results:
        flow.check(answers_in(received))
    return 2 * len(flow.requests) / max(seconds for _, seconds in results)


def unit_rates(flow: Flow) -> tuple[float, float]:
    one, two = [], []
    for _ in range(RUNS):
        with running_venue() as venue:
            one.append(messages_per_s(flow, [venue.fix_port] * 2))
        with ExitStack() as stack:
            units = [stack.enter_context(running_venue(unit=UNITS, venue={"unit": unit["name"]})) for unit in UNITS]
            two.append(messages_per_s(flow, [unit.fix_port for unit in units]))
    return median(one), median(two)


def run(scale: float) -> Result:
    flow = Flow(int(MESSAGES * scale))
    result = Result(journal_rows(flow, int(ROUND_TRIPS * scale)))
    samples = take_over_seconds(flow, TAKE_OVERS)
    result.notes.append(
        f"A take-over took {median(samples):.2f} s at the median of {len(samples)}, and {max(samples):.2f} s at most."
    )
    result.target(max(samples) < TARGET_S, f"a take-over in under {TARGET_S} seconds")
    lose_machines(result)
    one, two = unit_rates(flow)
    result.notes.append(f"Two sessions did {one:,.0f} messages a second on one unit, and {two:,.0f} on two units.")
    return result
