"""A thousand sessions, and a day ten times the size of another: throughput, memory, and restart after kill -9."""

import os
import resource
import time
from collections import Counter
from contextlib import ExitStack, closing
from pathlib import Path

from benchmarks.load import PATIENCE_S, LoadClient
from benchmarks.memory import RESIDENT
from benchmarks.result import Result, Row, WrongAnswer, expect
from benchmarks.venue import cpu_ms, running_venue
from tests.support.client import frame, now
from tests.support.venue import VenueProcess, wait_until

SESSIONS = 1_000
MESSAGES = 1_000_000
GROWTH = 10
NOISE = 1.25  # two runs of one size can differ by this much
SNAPSHOT_EVERY = 400_000
RESTING = 10  # for each session, all day
CANCELLED, TRADES = 40, 10  # in each burst
BURST = 2 * CANCELLED + 2 * TRADES
AT_ONCE = 50  # sessions with a burst in flight
TARGET_BYTES = 250
TARGET_RESTART = 1.5
MB = 1e6
_ORDER = b"35=D\x01%s11=%016d\x0155=AAPL\x0154=%d\x0138=100\x0140=2\x0144=%d\x01"
_CANCEL = b"35=F\x01%s11=%016d\x0141=%016d\x01"


class DayClient(LoadClient):
    """A ClOrdID is the message's number, in 16 digits."""

    def begin(self, resting: int, cancelled: int, trades: int) -> None:
        self._header, self._frames = f"49={self.sender}\x0156={self.target}\x0152={now()}\x01".encode(), []
        for side, dollars in [(1, 50)] * resting + [(1, 100), (2, 100)] * trades:
            self._add(_ORDER, self.seq, side, dollars)
        for _ in range(cancelled):
            self._add(_ORDER, self.seq, 1, 60)
            self._add(_CANCEL, self.seq, self.seq - 1)
        self._add(b"35=1\x01%s112=END\x01")
        self.sock.sendall(b"".join(self._frames))

    def _add(self, template: bytes, *values: int) -> None:
        self._frames.append(frame(self.version, template % (b"34=%d\x01%s" % (self.seq, self._header), *values)))
        self.seq += 1

    def finish(self) -> Counter[str]:
        received = b""
        self.sock.settimeout(PATIENCE_S)
        while b"\x01112=END\x01" not in received or received[-8:-4] != b"\x0110=":
            received += self._read()
        return Counter({kind: received.count(b"\x01150=%s\x01" % kind.encode()) for kind in "024"})


def exchange(clients: list[DayClient], resting: int, cancelled: int, trades: int) -> Counter[str]:
    answers: Counter[str] = Counter()
    for start in range(0, len(clients), AT_ONCE):
        for client in clients[start : start + AT_ONCE]:
            client.begin(resting, cancelled, trades)
        for client in clients[start : start + AT_ONCE]:
            answers += client.finish()
    return answers


def split_cpu_ms(venue: VenueProcess) -> tuple[float, float]:
    """Trading's, and the snapshot writers'. A short run has fewer snapshots to a message, so a sum would flatter it."""
    ticks = Path(f"/proc/{venue.process.pid}/stat").read_text().rpartition(")")[2].split()[11:15]
    user, system, copies_user, copies_system = (int(count) * 1000 / os.sysconf("SC_CLK_TCK") for count in ticks)
    return user + system, copies_user + copies_system


def trade(venue: VenueProcess, clients: list[DayClient], rounds: int, every: int) -> Row:
    bursts = rounds * len(clients)
    finished = bursts * (CANCELLED + 2 * TRADES)
    exchange(clients, RESTING, 0, 0)
    before, began_s, began_ms = venue.metric(RESIDENT), time.perf_counter(), split_cpu_ms(venue)[0]
    answers = sum((exchange(clients, 0, CANCELLED, TRADES) for _ in range(rounds)), Counter())
    seconds, used_ms = time.perf_counter() - began_s, split_cpu_ms(venue)[0] - began_ms
    answers += exchange(clients, 0, 0, 0)
    expect("reports by ExecType", dict(answers), {"0": finished, "2": bursts * 2 * TRADES, "4": bursts * CANCELLED})
    expect("sessions logged on", venue.metric("openbell_fix_sessions_logged_on"), len(clients))
    after = venue.metric(RESIDENT)
    wait_for_snapshots(venue, every)
    return {
        "Messages": bursts * BURST,
        "Finished orders": finished,
        "Messages/s": bursts * BURST / seconds,
        "CPU µs each": used_ms * 1000 / (bursts * BURST),
        "CPU ms a snapshot": split_cpu_ms(venue)[1] / venue.metric("openbell_snapshots_total"),
        "MB at the start": before / MB,
        "MB at the end": after / MB,
    }


def wait_for_snapshots(venue: VenueProcess, every: int) -> None:
    """A snapshot's writer would outlive the kill, and compete with the restart. One that is due starts in 0.1 s."""
    children = Path(f"/proc/{venue.process.pid}/task/{venue.process.pid}/children")
    while wait_until(lambda: not children.read_text(), "a snapshot", 600):
        time.sleep(0.5)
        if not children.read_text():
            break
    expect("failed snapshots", venue.metric("openbell_snapshot_failures_total"), 0)
    if not venue.metric("openbell_snapshots_total"):
        raise WrongAnswer(f"no snapshot was written, though one is due every {every} commands")


def measure(sessions: int, rounds: int, every: int) -> Row:
    names = [f"S{number}" for number in range(sessions)]
    tables = {"session": [{"comp_id": name} for name in names], "journal": {"snapshot_every": every}}
    with running_venue(**tables) as venue, ExitStack() as stack:
        clients = [stack.enter_context(closing(DayClient(venue.fix_port, name))) for name in names]
        row = trade(venue, clients, rounds, every)
        venue.kill()
        stack.close()
        began_s = time.perf_counter()
        [recovered] = venue.start().logs("recovered")
        row |= {"Restart ms": (time.perf_counter() - began_s) * 1000, "Replayed": recovered["replayed_commands"]}
        row["Restart CPU ms"] = cpu_ms(venue)
        row["MB after it"] = venue.metric(RESIDENT) / MB
        written = [venue.data_dir / recovered["snapshot"], max(venue.data_dir.glob("history-*.bin"))]
        row["Snapshot MB"] = sum(path.stat().st_size for path in written) / MB
        for name in names:
            DayClient(venue.fix_port, name).close()  # its Logon resets the numbers, which ends the session's day
        venue.stop()
        expect("live orders", venue.start().metric("openbell_book_orders"), sessions * RESTING)
        return row | {"MB the next day": venue.metric(RESIDENT) / MB}


def run(scale: float) -> Result:
    _, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (4096 if hard < 0 else min(hard, 4096), hard))
    result, every = Result(), int(SNAPSHOT_EVERY * scale)
    sessions = min(SESSIONS, int(MESSAGES * scale) // BURST)
    rounds = int(MESSAGES * scale) // BURST // sessions
    small, large = result.rows = [measure(sessions, rounds * times, every) for times in (1, GROWTH)]
    result.notes.append(f"{sessions:,} sessions with {sessions * RESTING:,} live orders; a snapshot every {every:,}.")
    # Between the runs, since the first orders also fill each session's buffers, which then grow no more.
    each = (
        MB * (large["MB at the end"] - small["MB at the end"]) / (large["Finished orders"] - small["Finished orders"])
    )
    result.notes.append(f"Each further finished order keeps {each:.0f} bytes, until its session's numbers are reset.")
    result.target(large["Messages/s"] * NOISE >= small["Messages/s"], "no slower a message in the larger run")
    for column, times in (("MB at the end", GROWTH), ("Restart ms", TARGET_RESTART), ("Snapshot MB", 2)):
        result.target(large[column] < times * small[column], f"{column} under {times} times the smaller run's")
    result.target(each < TARGET_BYTES, f"under {TARGET_BYTES} bytes a finished order")
    result.target(large["MB the next day"] <= NOISE * small["MB the next day"], "memory follows live orders")
    result.target(max(small["Replayed"], large["Replayed"]) <= every, "no more replayed than one snapshot interval")
    return result
