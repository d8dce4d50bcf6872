"""Thirty trading days of the demo's flow on a manual clock, with kills: memory, disk and restart time stay flat."""

import time
from contextlib import closing, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from statistics import median

from benchmarks.memory import RESIDENT
from benchmarks.result import Result, Row, expect
from benchmarks.venue import cpu_ms, scratch_folder
from openbell.config.file import ENVIRONMENT
from openbell.journal.recovery import recover
from tests.demo.test_demo import Demo
from tests.support.venue import wait_until

DAYS = 30
ORDERS = 3_000  # a day
RETAIN_MB = 8
RATE = "1000"
FLAT = {"Memory MB": 1.1, "Disk MB": 1.25, "Restart CPU ms": 1.5}  # the last third's median over the first's
ACCEPTED = "openbell_orders_total"
MB = 1e6


def folder_mb(folder: Path) -> float:
    size = 0
    for path in folder.iterdir():
        with suppress(FileNotFoundError):
            size += path.stat().st_size
    return size / MB


def open_next_day(demo: Demo, morning: datetime) -> datetime:
    while True:
        morning += timedelta(days=1)
        demo.post("/api/clock", set=morning.isoformat())
        if demo.book()["state"] == "open":
            return morning


def trade(demo: Demo, orders: int) -> None:
    """The clock moves meanwhile, so that auctions and route timers end."""
    wanted = demo.metric(ACCEPTED) + orders
    wait_until(lambda: time.sleep(0.1) or demo.advance(100) or demo.metric(ACCEPTED) >= wanted, "a day's orders", 300)


def soak(days: int, orders: int, retain_mb: int) -> list[Row]:
    """The venue is killed in mid-flow on each day of the first and last thirds. In between, a leak has time to show."""
    # The demo prices its options by today's date. It is 10:00 or 11:00 in New York.
    morning = datetime.now(UTC).replace(hour=15, minute=0, second=0, microsecond=0)
    tables = {
        "venue": {"clock": "manual", "schedule": "us", "start_time": morning.isoformat()},
        "journal": {"retain_mb": retain_mb},
    }
    rows: list[Row] = []
    with scratch_folder() as folder, closing(Demo(folder, dict.fromkeys(ENVIRONMENT, ""), **tables)) as demo:
        # It logs on once and never comes back, which must not hold the journal.
        demo.start("--rate", RATE).client().log_out()
        for day in range(1, days + 1):
            morning = open_next_day(demo, morning)
            trade(demo, orders)
            expect("failed snapshots", demo.metric("openbell_snapshot_failures_total"), 0)
            row: Row = {"Day": day, "Memory MB": demo.metric(RESIDENT) / MB, "Disk MB": folder_mb(demo.data_dir)}
            row["Journaled MB"] = int(max(demo.data_dir.glob("journal-*.log")).stem[8:]) / MB
            row |= {"Restart ms": "", "Restart CPU ms": "", "Replayed": ""}
            if not days // 3 < day < days - days // 3 + 1:
                expect("unexpected errors", demo.logs("unexpected error"), [])
                demo.kill()
                recovery = recover(demo.data_dir)
                expect("the recovery's warnings", recovery.warnings, [])
                began_s = time.perf_counter()
                demo.start("--rate", RATE)
                row |= {"Restart ms": (time.perf_counter() - began_s) * 1000, "Restart CPU ms": cpu_ms(demo)}
                row["Replayed"] = recovery.replayed_commands
            rows.append(row)
    return rows


def growth(rows: list[Row], column: str) -> float:
    """The first third is the one to compare with, less the days that the journal took to reach its limit."""
    third = len(rows) // 3
    return median(row[column] for row in rows[-third:]) / median(row[column] for row in rows[third // 2 : third])


def run(scale: float) -> Result:
    result = Result(soak(DAYS, int(ORDERS * scale), max(round(RETAIN_MB * scale), 1)))
    for column, limit in FLAT.items():
        times = growth(result.rows, column)
        result.notes.append(f"{column}: the last ten days' median is {times:.2f} times that of days 6 to 10.")
        result.target(times < limit, f"{column} under {limit} times")
    unbroken = [row["Memory MB"] for row in result.rows[DAYS // 3 + 1 : DAYS - DAYS // 3 + 1]]
    result.notes.append(f"With no kill, memory went from {unbroken[0]:.1f} to {unbroken[-1]:.1f} MB.")
    result.target(unbroken[-1] < FLAT["Memory MB"] * unbroken[0], "flat memory between kills")
    return result
