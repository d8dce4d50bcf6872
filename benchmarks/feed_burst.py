"""FIX round trips on a real venue while another process sends it a direct feed, in which every symbol is listed."""

import multiprocessing
import socket
import time
from contextlib import closing
from multiprocessing.sharedctypes import Synchronized

from benchmarks.feed_consumer import LISTED, PER_PACKET, make_packets
from benchmarks.flow import SYMBOL
from benchmarks.load import LoadClient
from benchmarks.result import Result, Row, WrongAnswer, expect, percentile
from benchmarks.venue import free_port, running_venue
from tests.support.venue import VenueProcess

MESSAGES = 600_000
PACES = {"None": 0.0, "Steady": 200_000.0, "Heavy": 500_000.0, "Flat out": float("inf")}  # messages a second
QUIET_S = 1.0
TARGET_MS = 100


def send(packets: list[bytes], port: int, pace: float, took_s: Synchronized) -> None:
    began_s = time.perf_counter()
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
        for number, packet in enumerate(packets):
            if (early_s := began_s + number * PER_PACKET / pace - time.perf_counter()) > 0.001:
                time.sleep(early_s)
            sender.sendto(packet, ("127.0.0.1", port))
    if not packets:
        time.sleep(QUIET_S)
    took_s.value = time.perf_counter() - began_s


def packets_read(venue: VenueProcess) -> float:
    """Once the venue has emptied its socket."""
    before = None
    while (count := venue.metric('openbell_away_packets_total{feed="AWAY",line="a"}')) != before:
        before = count
        time.sleep(0.05)
    return count


def measure(packets: list[bytes], pace: float) -> Row:
    port, processes = free_port(socket.SOCK_DGRAM), multiprocessing.get_context("fork")
    direct = {"a": f"127.0.0.1:{port}", "max_latency_ms": 0, "max_silence_ms": 0}
    tables = {"equity": [{"symbol": name} for name in (SYMBOL, *LISTED)], "away": [{"name": "AWAY", "direct": direct}]}
    with running_venue(**tables) as venue, closing(LoadClient(venue.fix_port)) as client:
        took_s = processes.Value("d")
        sender = processes.Process(target=send, args=(packets, port, pace, took_s))
        sender.start()
        samples = [client.round_trip_us()]
        while sender.is_alive():
            samples.append(client.round_trip_us())
        expect("the sender's exit status", sender.exitcode, 0)
        lost, quotes = len(packets) - packets_read(venue), venue.metric("openbell_away_quotes_total")
    if packets and not quotes:
        raise WrongAnswer("no quote from the feed reached the engine")
    return {
        "Sent, messages/s": round(len(packets) * PER_PACKET / took_s.value),
        "Packets lost": int(lost),
        "Quotes applied": int(quotes),
        "p50 µs": percentile(samples, 50),
        "p99 µs": percentile(samples, 99),
        "Longest µs": max(samples),
    }


def run(scale: float) -> Result:
    result, packets = Result(), make_packets("pitch", int(MESSAGES * scale), {})
    for name, pace in PACES.items():
        result.rows.append({"Feed": name, **measure(packets if pace else [], pace)})
        result.target(result.rows[-1]["Longest µs"] < TARGET_MS * 1000, f"{name}: no round trip over {TARGET_MS} ms")
    return result
