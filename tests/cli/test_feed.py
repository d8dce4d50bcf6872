import asyncio
import json
import os
import signal
import subprocess
import sys
import time
from contextlib import asynccontextmanager
from pathlib import Path

import pytest
from structlog.testing import capture_logs

from openbell.demo.servers import listen_command, with_servers
from openbell.engine.vocabulary.tape import OrderRemoved, OrderShown, StatusChanged
from openbell.engine.vocabulary.terms import Feed, Listing, TradingState
from openbell.marketdata.config import AwayVenue, DirectConfig, FeedConfig
from tests.marketdata import packets as build
from tests.marketdata.rig import AAPL, FEED_CLI, consuming, free_address, publishing, send, tapped, until, with_recovery
from tests.support.venue import openbell
from tests.web.scene import order, trade


class Command:
    async def finish(self):
        out, errors = await asyncio.wait_for(self.process.communicate(), 20)
        return self.process.returncode, out.decode().splitlines(), errors.decode()


@asynccontextmanager
async def command(*arguments, env=None):
    running = Command()
    process = await asyncio.create_subprocess_exec(
        *FEED_CLI, *arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE, env=os.environ | (env or {})
    )
    running.process = process
    try:
        running.first_remark = (await asyncio.wait_for(process.stderr.readline(), 20)).decode()
        yield running
    finally:
        if process.returncode is None:
            process.kill()
            await process.wait()


async def test_listen_prints_one_symbols_messages():
    config, other = FeedConfig(equities=free_address()), Listing("IBM", Feed.EQUITIES, "IBM")
    listen = command("listen", "--address", config.equities, "--symbol", "aapl", "--count", "2")
    async with listen as listener, publishing(config) as venue:
        shown = OrderShown(other, 1, True, 5, 100), OrderShown(AAPL, 2, True, 100, 1_502_500)
        venue.publish(*shown, OrderRemoved(other, 1), OrderRemoved(AAPL, 2), shown[1])
        code, lines, errors = await listener.finish()
    expected = ["3 Add order_id=2 side=B quantity=100 symbol=AAPL price=150.25", "5 Delete order_id=2"]
    assert (code, [" ".join(line.split()) for line in lines], errors) == (0, expected, "")


async def test_listen_says_when_its_book_is_partial():
    address = free_address()
    async with command("listen", "--address", address, "--book", "--count", "2") as listener:
        send(address, build.pitch(50, build.pitch_add(1, "B", 100, 500)))
        assert b"joined late" in await listener.process.stderr.readline()
        send(address, build.pitch(54, build.pitch_add(2, "S", 30, 600, "A\x1b[2J")))
        code, lines, errors = await listener.finish()
    assert (code, lines[0], lines[2].split()) == (
        0,
        r"A\x1b[2J  trading, at message 54  (PARTIAL BOOK)",
        ["|", "30", "@", "0.06"],
    )
    assert "lost 3 messages" in errors


async def test_listen_joins_late_through_the_servers_in_a_configuration(tmp_path):
    config = with_recovery()
    keys = ("equities", "gap_listen", "gap_channel", "spin_listen")
    (tmp_path / "venue.toml").write_text("[feed]\n" + "".join(f'{key} = "{getattr(config, key)}"\n' for key in keys))
    async with publishing(config) as venue:
        venue.publish(StatusChanged(AAPL, TradingState.OPEN, False), OrderShown(AAPL, 1, True, 100, 500), clear=True)
        async with command("listen", "--config", tmp_path / "venue.toml", "--book", "--json") as listener:
            book = json.loads(await asyncio.wait_for(listener.process.stdout.readline(), 20))
            listener.process.terminate()
            assert (await listener.finish())[::2] == (0, "")
    bids = [{"order_id": 1, "price": "0.05", "quantity": 100}]
    assert book == {"symbol": "AAPL", "status": "T", "whole": True, "sequence": 4, "bids": bids, "asks": []}


async def test_listen_explains_silence_a_bad_address_and_a_taken_one():
    address = free_address()
    async with command("listen", "--address", address, "--seconds", "0.1") as listener:
        code, _, errors = await listener.finish()
        assert (code, "is the venue running" in errors) == (1, True)
    async with command("listen", "--address", "30001") as listener:
        assert ((await listener.finish())[0], "--address: '30001' is not" in listener.first_remark) == (2, True)
    async with tapped(address, print), command("listen", "--address", address) as listener:
        assert ((await listener.finish())[0], "choose another port" in listener.first_remark) == (1, True)


async def test_replay_keeps_the_chosen_pace(tmp_path):
    address, heard, payloads = free_address(), [], [b"one", b"two", b"three"]
    (tmp_path / "capture").write_bytes(build.pcap([build.ethernet(payload) for payload in payloads], step=10_000))
    async with tapped(address, lambda packet: heard.append((packet, time.monotonic()))):
        async with command("replay", tmp_path / "capture", "--to", address, "--speed", "0.05") as replay:
            assert ((await replay.finish())[0], replay.first_remark) == (0, f"sent 3 packets to {address}\n")
        await until(lambda: len(heard) == 3)
    assert [packet for packet, _ in heard] == payloads
    assert heard[2][1] - heard[0][1] > 0.1


def test_decode_tells_its_progress_where_no_bar_can_be_drawn(run, tmp_path, monkeypatch):
    monkeypatch.setattr("openbell.cli.feed_files.PROGRESS_LINE_S", 0)
    (tmp_path / "capture").write_bytes(build.pcap([build.ethernet(build.pitch(1))] * 600))
    lines = run("feed", "decode", tmp_path / "capture", "--protocol", "pitch-equities").stderr.splitlines()
    assert lines[1:] == ["read 257 frames, 42% of the file", "read 513 frames, 85% of the file"]


async def test_a_recording_takes_the_book_at_its_start_to_the_book_at_its_end(make_venue, run, tmp_path):
    venue = make_venue(feed={"equities": free_address(), "equities_b": free_address()}).start()
    client, path, config = venue.client(), tmp_path / "day.pcap", ("--config", venue.config_path)
    client.order(order("A", 1, 100, "10.00"))
    token = {"OPENBELL_ADMIN_TOKEN": venue.token}
    async with command("record", path, *config, env=token) as recorder:
        for line, count in (("a", 2), ("b", 1)):
            arguments = ["feed", "fault", "drop", "--line", line, "--count", count, *config]
            assert f"count: {count}" in openbell(*arguments, env=os.environ | token).stdout
        trade(client, "T", 50, "9.00", "MSFT")
        client.order(order("B", 2, 30, "10.00"))
        recorder.process.send_signal(signal.SIGINT)
        code, _, errors = await recorder.finish()
    books = json.loads(path.with_suffix(".pcap.json").read_text())
    assert books["end"] == venue.get("/api/feeds/equities/book")
    assert [[order["quantity"] for order in books[at]["books"][0]["bids"]] for at in books] == [[100], [70]]
    decoded = run("feed", "decode", path, "--protocol", "pitch-equities").stdout.splitlines()
    numbers = {json.loads(line)["sequence"] for line in decoded}
    missing = set(range(books["start"]["sequence"] + 1, books["end"]["sequence"] + 1)) - numbers
    assert (code, max(numbers), len(missing) > 0) == (0, books["end"]["sequence"], True)
    assert f"the capture lacks {len(missing)} of" in errors


async def test_an_itch_file_replays_into_a_consumer(tmp_path):
    direct = DirectConfig(protocol="itch", a=free_address(), max_latency_ms=0, max_silence_ms=0)
    (tmp_path / "day").write_bytes(build.mold(1, *(build.itch_add(n, "B", 100, n) for n in (1, 2)))[20:])
    async with (
        consuming(AwayVenue(name="Q", direct=direct)) as away,
        command("replay", tmp_path / "day", "--to", direct.a),
    ):
        await until(lambda: away.quote("Q") == (2, 100, None, 0))


async def multicast_scenario():
    """The default configuration, heard by `feed listen` with no address and by a consumer at the same time."""
    config = FeedConfig()
    with pytest.raises(OSError, match=r"feed\.equities: .* on interface 127\.0\.0\.1"):
        async with publishing(config):
            pass
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    other = AwayVenue(name="AWAY", direct=DirectConfig(a=config.equities, max_latency_ms=0))
    async with (
        command("listen", "--json", "--count", "2") as listener,
        consuming(other) as away,
        publishing(config) as venue,
    ):
        send_elsewhere = FeedConfig(equities="239.192.0.9:30001")
        async with publishing(send_elsewhere) as stranger:
            stranger.publish(OrderShown(AAPL, 9, True, 100, 900))
        venue.publish(OrderShown(AAPL, 1, True, 100, 500))
        await until(lambda: away.quote("AWAY") == (500, 100, None, 0))
        assert json.loads((await listener.finish())[1][1])["order_id"] == 1
    with capture_logs() as logs:
        async with publishing(config), publishing(FeedConfig(unit=9)), publishing(config) as second:
            second.publish(OrderShown(AAPL, 2, True, 100, 500))
            await until(lambda: len(logs) == 5)
            await asyncio.sleep(0.3)  # the one with a unit of its own has had as long to object
    assert [entry["event"] for entry in logs[3:]] == ["another venue publishes here"] * 2
    async with publishing(with_servers(config)) as demo:
        demo.publish(OrderShown(AAPL, 3, True, 100, 500), clear=True)
        assert listen_command(with_servers(config)) != "openbell feed listen --book"  # a second demo's ports differ
        async with command("listen", "--book", "--json") as late:
            book = json.loads(await asyncio.wait_for(late.process.stdout.readline(), 20))
    assert (book["whole"], book["bids"][0]["order_id"]) == (True, 3)
    assert listen_command(with_servers(config)) == "openbell feed listen --book"


def test_multicast_in_a_network_namespace():
    if subprocess.run("unshare -rn ip link set lo up", shell=True, capture_output=True).returncode:
        pytest.skip("cannot make a network namespace here")
    script = "import uvloop, tests.cli.test_feed as tests; uvloop.run(tests.multicast_scenario())"
    run = subprocess.run(["unshare", "-rn", sys.executable, "-c", script], cwd=Path(__file__).parents[2], timeout=60)
    assert run.returncode == 0
