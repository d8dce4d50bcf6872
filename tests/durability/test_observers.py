"""What only observes does not hold up trading."""

import os
import threading
from pathlib import Path

import pytest

from openbell import output
from tests.gateway.rig import buy
from tests.support.venue import wait_until


def test_a_log_file_that_hangs_is_not_waited_for_and_gets_its_lines_later(tmp_path, monkeypatch):
    is_back, write_some = threading.Event(), output.Output._write_some
    with (tmp_path / "log").open("wb") as file:
        log = output.Output(file.fileno())
        log.write(b"first\n")
        wait_until(lambda: (tmp_path / "log").read_bytes() == b"first\n", "the first line")
        monkeypatch.setattr(output.Output, "_write_some", lambda *args: is_back.wait(600) and write_some(*args))
        for _ in range(5000):
            log.write(b"line\n")
        is_back.set()
        wait_until(lambda: os.fstat(file.fileno()).st_size == 6 + 5000 * 5, "the rest")


def test_a_large_book_is_built_by_a_copy_of_the_process(venue):
    client, orders = venue.client(), 2100
    client.sock.sendall(b"".join(client.encode("D", buy(str(number))) for number in range(orders)))
    assert len(client.drain()) == orders
    book, small = venue.book(), venue.get("/api/books/AAPL?limit=5")
    assert [order["cl_ord_id"] for order in book["bids"]] == [str(number) for number in range(orders)]
    assert book | {"bids": book["bids"][:5]} == small
    stat = Path(f"/proc/{venue.process.pid}/stat")
    if not stat.exists():
        pytest.skip("only Linux shows the page faults of children that have ended")
    assert int(stat.read_text().rpartition(")")[2].split()[8]) > 100
