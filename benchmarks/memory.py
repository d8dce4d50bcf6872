"""What a resting order adds to a real venue's resident memory."""

import random
from contextlib import closing

from benchmarks.flow import Order
from benchmarks.load import LoadClient
from benchmarks.result import Result, expect
from benchmarks.venue import running_venue

ORDERS = 1_000_000
FEW_LEVELS = 100
ORDERS_A_BURST = 20_000
TARGET_BYTES = 1_000
RESIDENT = "openbell_process_resident_memory_bytes"


def fill_book(client: LoadClient, count: int, levels: int) -> None:
    cents = [1_000 + number % levels for number in range(count)]
    random.Random(1).shuffle(cents)
    for start in range(0, count, ORDERS_A_BURST):
        burst = enumerate(cents[start : start + ORDERS_A_BURST], start)
        client.stream(Order(f"ORDER-{number:014}", 1, price, 300) for number, price in burst)


def bytes_an_order(count: int, levels: int) -> float:
    no_snapshot = {"snapshot_every": 2 * count}  # its writer would outlive the venue, which is killed
    with running_venue(journal=no_snapshot) as venue, closing(LoadClient(venue.fix_port)) as client:
        before = venue.metric(RESIDENT)
        fill_book(client, count, levels)
        expect("resting orders", venue.metric("openbell_book_orders"), count)
        return (venue.metric(RESIDENT) - before) / count


def run(scale: float) -> Result:
    result, count = Result(), int(ORDERS * scale)
    for levels in (FEW_LEVELS, count):
        each = bytes_an_order(count, levels)
        result.rows.append({"Resting orders": count, "Price levels": levels, "Bytes an order": each})
        result.target(each < TARGET_BYTES, f"under {TARGET_BYTES:,} bytes an order on {levels:,} levels")
    return result
