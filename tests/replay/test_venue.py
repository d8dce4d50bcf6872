"""`openbell replay`, over real sockets."""

import os
import pty
import select
import shutil
import subprocess
import time

import pytest

from openbell import ApiError, VenueError
from openbell.engine.vocabulary.prices import parse_price
from openbell.marketdata.pitch.reader import PitchBook
from openbell.replay.folder import MARK
from tests.docs.runner import ROOT, blocks, commands
from tests.marketdata.packets import ethernet, pcap
from tests.replay.listener import Listener
from tests.replay.made_up import SAMPLE, Day, day_file
from tests.support.venue import OPENBELL, TOKEN, wait_until

MORNING = """34200.5,1,1,100,100000,1
34200.5,1,2,100,100400,-1
34210,1,3,100,100000,1
34220,4,1,100,100000,1
34230.25,4,3,30,100000,1
34240,3,99,5,100000,1
34260,5,0,7,100200,1
"""


@pytest.fixture
def morning(tmp_path):
    (path := tmp_path / "IBM_2012-06-21_message_1.csv").write_text(MORNING)
    return path


def books(venue, symbols):
    """As `Stock.rows` has them."""
    return [
        [(parse_price(order["price"]), order["leaves"]) for order in venue.book(symbol)[side]]
        for symbol in symbols
        for side in ("bids", "asks")
    ]


def test_a_client_trades_through_a_morning_that_is_stopped_and_killed(make_venue, morning, capfd, run):
    venue = make_venue().replay(morning, "--from", "09:30:05")
    facts = venue.get("/api/replay")
    assert (facts["state"], facts["time"], facts["rows"]) == ("paused", "2012-06-21T13:30:05.000000+00:00", 2)
    client = venue.client()
    assert client.order("11=B|55=IBM|54=1|38=50|40=2|44=10.00")[60] == "20120621-13:30:05.000"
    client.order("11=G|55=IBM|54=1|38=50|40=2|44=9.00|59=6|126=20120621-13:30:25")
    assert venue.play(until="09:30:30.25")["rows"] == 4
    client.expect("35=8|11=G|150=C|60=20120621-13:30:25.000")
    for body, cause in (
        ({"until": "09:30"}, "has passed"),
        ({"until": "9.45"}, "time of day"),
        ({"speed": -1}, "speed"),
        ({}, "give until"),
    ):
        with pytest.raises(ApiError, match=cause):
            venue.post("/api/replay", **body)
    assert venue.http("POST", "/api/clock", {"advance_ms": 1})[0] == 409
    assert venue.http("GET", "/api/replay", token="wrong")[0] == 401
    venue.play(until="09:30:31")
    client.expect("35=8|11=B|32=30|31=10.00|60=20120621-13:30:30.250")
    assert venue.http("POST", "/api/trades/1/bust", {})[0] == 409
    venue.kill()
    assert venue.start().get("/api/replay")["time_of_day"] == "09:30:31"
    facts = venue.play()
    assert (facts["state"], facts["progress"], facts["played"], facts["time_of_day"]) == ("finished", 1, 6, "09:31:00")
    venue.advance(1000)
    venue.stop()
    said = capfd.readouterr().out
    assert "Played 6 of 7 rows" in said and "Skipped rows that name an unknown order: 1" in said
    assert "CLIENT1 bought 30 IBM at 10.00 in 1 fill: $0.60 (19.96 bps) better than the arrival price of 10.02" in said
    assert venue.start().get("/api/replay")["clients"] == facts["clients"]
    wait_until(lambda: venue.logs("replay finished"), "the summary")
    venue.kill()
    assert '"command": "PlayHistory"' in run("journal", "dump", venue.data_dir).stdout
    assert "CLIENT1" in run("report", "trades", venue.data_dir).stdout


@pytest.mark.parametrize("command", ["serve", "demo"])
def test_no_other_venue_starts_in_a_replays_folder(make_venue, run, monkeypatch, command):
    monkeypatch.setattr("openbell.logs.configure_logs", lambda: None)
    monkeypatch.setattr("openbell.cli.main._run", lambda *_: None)
    venue = make_venue()
    venue.data_dir.mkdir(exist_ok=True)
    (venue.data_dir / MARK).touch()
    assert "holds a replay" in run(command, "--config", venue.config_path, status=2).output


@pytest.mark.long
def test_a_kill_in_full_flight_loses_nothing_and_a_capture_of_our_feed_replays(make_venue, tmp_path):
    day, symbols = Day(2, ["ONE", "TWO"], depth=60), ["ONE", "TWO"]
    (path := tmp_path / "01042027.NASDAQ_ITCH50").write_bytes(day_file(day.messages(9000)))
    wanted = [stock.rows(side) for stock in day.stocks for side in "BS"]
    venue = make_venue(journal={"snapshot_every": 1000}, feed={"max_mbps": 20}).replay(path)
    venue.play(speed=100, wait=False)
    wait_until(lambda: list(venue.data_dir.glob("snapshot-*.snap")), "a snapshot")
    venue.kill()
    while select.select([venue.feed], [], [], 0)[0]:
        venue.feed.recv(2048)
    with Listener(venue.feed) as listener:
        assert venue.start().get("/api/replay")["rows"] >= 1000
        facts = venue.play()
        packets = listener.all_from(venue)
    assert (facts["played"], facts["rows"], books(venue, symbols)) == (9000, 9000, wanted)
    heard = PitchBook()
    for packet in packets:
        heard.apply_packet(packet)
    assert [[row[1:] for row in rows] for symbol in symbols for rows in heard.orders(symbol)] == wanted
    (capture := tmp_path / "ours.pcap").write_bytes(pcap([ethernet(packet) for packet in packets]))
    second = make_venue().replay(capture, "--date", "2027-01-04", "--symbol", "two")
    assert second.play()["format"] == "PITCH capture"
    assert (books(second, ["TWO"]), second.http("GET", "/api/books/ONE")[0]) == (wanted[2:], 404)


def test_the_clock_never_runs_ahead_of_the_speed(openbell_replay, morning):
    venue = openbell_replay(morning)
    began_s = time.monotonic()
    assert venue.play(until="09:30:15", speed=50)["time_of_day"] == "09:30:15"
    assert time.monotonic() - began_s >= 15 / 50
    venue.play(speed=0.01, wait=False)
    wait_until(lambda: venue.get("/api/replay")["time_of_day"] != "09:30:15", "time to pass between rows")
    assert venue.pause()["state"] == "paused"


@pytest.mark.long
def test_a_data_folder_serves_one_replay_until_it_is_discarded(make_venue, morning):
    ordinary = make_venue().start()
    ordinary.stop()
    for options in ((), ("--again",)):
        with pytest.raises(VenueError, match="holds a venue that is not a replay"):
            ordinary.replay(morning, *options)
    assert list(ordinary.data_dir.glob("snapshot-*"))
    morning.write_text(" " * 5000 + MORNING)
    venue = make_venue().replay(morning)
    venue.play()
    venue.stop()
    with pytest.raises(VenueError, match="another file, day or choice of stocks"):
        venue.replay(SAMPLE)
    morning.write_text(" " * 5000 + MORNING.replace(",30,", ",31,"))
    with pytest.raises(VenueError, match="before it changed"):
        venue.replay(morning)
    assert venue.replay(morning, "--again").get("/api/replay")["rows"] == 0


@pytest.mark.long
def test_damage_further_in_ends_the_replay_there_and_fails_the_run(make_venue, tmp_path):
    whole = day_file(Day().messages(10_000))
    (path := tmp_path / "2027-01-04.itch").write_bytes(whole + b"\xff\xff")
    venue = make_venue().replay(path)
    with pytest.raises(VenueError, match=f"offset {len(whole)}: "):
        venue.play()
    assert venue.get("/api/replay")["played"] == 10_000 and venue.logs("replay damaged")
    venue.process.terminate()
    assert venue.process.wait(30) == 1


@pytest.mark.long
def test_the_schedule_follows_the_historys_time(make_venue, tmp_path):
    (path := tmp_path / "IBM_2012-06-21.csv").write_text("57000,1,1,100,100000,1\n75000,3,1,100,100000,1\n")
    venue = make_venue(venue={"schedule": "us"}).replay(path, "--from", "15:55")
    assert venue.book("IBM")["state"] == "open"
    venue.play(until="20:30")
    assert (venue.book("IBM")["state"], len(venue.book("IBM")["bids"])) == ("closed", 1)
    assert venue.play()["played"] == 2 and venue.book("IBM")["bids"] == []


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--speed", "nan"], "--speed: nan is not between"),
        (["--from", "25:00"], "--from: '25:00' is not a New York time"),
        (["--date", "1/2/2027"], "--date: '1/2/2027'"),
        (["--symbol", "no good"], "is not a ticker"),
        (["--symbol", "IBM"], "it has no orders or trades for IBM"),
        (["--port", "1"], "for packet captures"),
    ],
)
def test_bad_options_are_refused(make_venue, run, monkeypatch, options, cause):
    monkeypatch.setattr("openbell.logs.configure_logs", lambda: None)
    assert cause in run("replay", SAMPLE, "--config", make_venue().config_path, *options, status=2).output


@pytest.mark.long
def test_a_terminal_gets_a_bar_and_the_consoles_address(make_venue):
    venue, (ours, theirs), shown = make_venue(), pty.openpty(), b""
    command = [*OPENBELL, "replay", SAMPLE, "--config", venue.config_path, "--from", "09:35", "--paused"]
    venue.process = subprocess.Popen(command, stdout=theirs, stderr=theirs, env=venue.env | {"TERM": "xterm"})
    os.close(theirs)
    while b"09:35:00 " not in shown or b"#token=" not in shown:
        assert select.select([ours], [], [], 30)[0], shown
        shown += os.read(ours, 4096)
    os.close(ours)
    assert "━" in shown.decode(errors="replace") and f"#token={TOKEN}&view=replay".encode() in shown


def test_the_manuals_example(openbell_replay, monkeypatch):
    monkeypatch.chdir(ROOT)
    exec(blocks("docs/replay.md", "python")[0], names := {})
    names["test_my_bid_is_filled"](openbell_replay)


@pytest.mark.long
def test_the_readmes_command_plays_beside_a_default_venues_data(tmp_path):
    in_namespace = ["unshare", "--map-root-user", "--net"]
    if not shutil.which("unshare") or subprocess.run([*in_namespace, "ip", "link"], capture_output=True).returncode:
        pytest.skip("the default ports and multicast groups need a network namespace, which cannot be made here")
    (words,) = [words[1:] for words in commands("README.md") if words[1] == "replay"]
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "journal-1.log").write_text("another venue's")
    env = {name: value for name, value in os.environ.items() if not name.startswith("OPENBELL_")}
    command = [*in_namespace, "sh", "-c", 'ip link set lo up && exec "$@"', "sh", *OPENBELL, *words, "--speed", "0"]
    with subprocess.Popen(command, cwd=tmp_path, env=env, stdout=subprocess.PIPE, text=True) as process:
        said = process.stdout.readline() + process.stdout.readline()
        process.terminate()
    assert "finished at 09:40" in said and "Played 5,000 of 5,000 rows" in said and process.returncode == 0
