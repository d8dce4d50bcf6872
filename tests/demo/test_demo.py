"""`openbell demo` and its simulation."""

import json
import subprocess
from datetime import date
from pathlib import Path

import pytest

from openbell.demo.plan import ClassPlan
from openbell.demo.prices import Prices
from openbell.engine.vocabulary.prices import CENT, DOLLAR
from tests.gateway.spoil import append_batch_that_replays_differently
from tests.support.initiator import Initiator
from tests.support.venue import OPENBELL, TOKEN, VenueProcess, wait_until

TODAY = date(2027, 1, 4)
AWAY = ["BZX", "NASDAQ", "NYSE", "CBOE", "MIAX"]


class Demo(VenueProcess):
    def launch(self, *args):
        with (self.folder / "log").open("w") as log, (self.folder / "welcome").open("w") as welcome:
            command = [*OPENBELL, "demo", "--config", self.config_path, *args]
            self.process = subprocess.Popen(command, stdout=welcome, stderr=log, env=self.env)

    def simulation(self):
        pid = self.process.pid
        return Path("/proc", Path(f"/proc/{pid}/task/{pid}/children").read_text().split()[0], "stat")


def has_ended(stat):
    try:
        return stat.read_text().rpartition(")")[2].split()[0] == "Z"
    except OSError:
        return True


def test_the_demo_trades_everything_and_survives_a_crash(run, tmp_path):
    def trades():
        return json.loads(run("report", "trades", demo.data_dir, "--json").stdout)

    def has_traded_everything():
        kinds = {trade["kind"] for trade in trades()}
        sides = {trade[side] for trade in trades() for side in ("buyer", "seller")}
        return kinds == {"book", "routed", "leg", "auction"} and sides >= set(AWAY)

    demo = Demo(tmp_path)
    try:
        demo.start("--rate", "150")
        wait_until(has_traded_everything, "every kind of trade")
        assert all(trade["buyer"] and trade["seller"] for trade in trades())
        assert all(180 < float(trade["price"]) < 195 for trade in trades() if trade["symbol"] == "AAPL")
        assert f"{demo.url}/#token={TOKEN}\n" in (tmp_path / "welcome").read_text()
        for feed in ("BZX", "NASDAQ", "sip/cqs", "sip/uqdf", "sip/opra"):
            assert demo.metric(f'openbell_away_messages_total{{feed="{feed}"}}') > 0
        malformed = [line for line in demo.get("/metrics").splitlines() if line.startswith("openbell_away_malformed")]
        assert malformed and all(line.endswith(" 0.0") for line in malformed)
        demo.client().order("11=MINE|55=AAPL|54=1|38=100|40=2|44=100")
        demo.client("CLIENT2").send("D", "11=BAD|55=nope|54=1|38=1|40=1")
        assert [entry["cl_ord_id"] for entry in wait_until(lambda: demo.logs("order refused"), "a refusal")] == ["BAD"]
        assert [entry["session"] for entry in demo.logs("logged on")] == ["CLIENT1", "CLIENT2"]

        simulation = demo.simulation()
        demo.kill()
        wait_until(lambda: has_ended(simulation), "the simulation to end")
        demo.start("--rate", "0")
        wait_until(lambda: len(demo.book()["asks"]) >= 10 and demo.book()["nbbo"]["ask"], "the makers to return")
        assert demo.book()["bids"][-1]["cl_ord_id"] == "MINE"
        for name in AWAY[:2]:
            wait_until(lambda name=name: demo.metric(f'openbell_away_direct{{venue="{name}"}}'), "the direct feed")
        simulation = demo.simulation()
        demo.stop()
        assert has_ended(simulation) and "Traceback" not in demo.log_text()
    finally:
        demo.close()


def test_quickfix_logs_on_with_the_printed_settings(tmp_path):
    pytest.importorskip("quickfix")
    with Demo(tmp_path) as demo:
        welcome = tmp_path / "welcome"
        wait_until(lambda: "appear below" in welcome.read_text(), "the welcome")
        printed = next(part for part in welcome.read_text().split("\n\n") if "[SESSION]" in part)
        initiator = Initiator(tmp_path, demo.fix_port)
        (tmp_path / "CLIENT1.cfg").write_text(printed.replace("FileStorePath=", f"FileStorePath={tmp_path}/"))
        with initiator:
            initiator.request("D", "11=A|21=1|55=AAPL|54=1|38=100|40=2|44=1")
            initiator.expect("11=A|150=0")


def test_quickfix_trades_its_own_symbols_under_its_own_names(tmp_path):
    def is_quoted_near(symbol, price, within):
        book = demo.book(symbol)
        asks = [order for order in book["asks"] if order["session"].startswith("SIM-MAKER")]
        return asks and book["nbbo"]["bid"] and abs(float(asks[0]["price"]) - price) < within

    pytest.importorskip("quickfix")
    call = "TSLA350119C00250000"
    with Demo(tmp_path) as demo:
        wait_until(lambda: "change only the host and the port" in (tmp_path / "welcome").read_text(), "the welcome")
        with Initiator(tmp_path, demo.fix_port, "BANZAI", "FIX.4.2", "EXEC") as initiator:
            initiator.request("D", "11=A|21=1|55=IBM|54=1|38=100|40=2|44=143.21|59=3")
            initiator.expect("49=EXEC|56=BANZAI|11=A|150=0")
            initiator.expect("11=A|150=4")
            wait_until(lambda: is_quoted_near("IBM", 143.21, 3), "the makers")
            initiator.request("D", "11=B|21=1|55=IBM|54=1|38=1|40=1")
            initiator.expect("11=B|150=0")
            initiator.expect("11=B|150=2")
            for symbol, terms in ((call, "44=7.50|47=C"), ("PENNY", "44=0.03")):
                initiator.request("D", f"11={symbol}|21=1|55={symbol}|54=1|38=1|40=2|59=3|{terms}")
                initiator.expect("150=0")
                initiator.expect("150=4")
            initiator.settle()
            demo.kill()
        demo.start()
        wait_until(lambda: is_quoted_near("IBM", 143.21, 3) and is_quoted_near(call, 7.5, 2), "the makers to return")
        wait_until(lambda: is_quoted_near("PENNY", 0.03, 0.5), "the cheap stock")
        assert "Traceback" not in demo.log_text()


def test_the_demo_takes_the_option_that_a_changed_replay_suggests(tmp_path):
    with Demo(tmp_path) as demo:
        demo.kill()
        append_batch_that_replays_differently(demo.data_dir)
        assert "--accept-changed-replay" in demo.refuses_to_start()
        assert demo.start("--accept-changed-replay").book()["state"] == "open"


def test_a_bad_rate_is_refused(run):
    for rate in ("nan", "-1", "2001"):
        assert "between 0 and 2000" in run("demo", "--rate", rate, status=2).stderr


def walk(seed, steps):
    prices = Prices(seed, {"XYZ": ClassPlan("XYZ", 5 * CENT, 3 * DOLLAR, 10 * CENT)})
    prices.follow(["AAPL", "XYZ", *(f"XYZ270115{kind}00{k:03}000" for kind in "CP" for k in (50, 100, 150))], TODAY)
    for _ in range(steps):
        prices.walk(1.0, TODAY)
        yield prices


def test_prices_move_for_hours_and_stay_sane():
    seen = set()
    for prices in walk(1, 4 * 3600):
        seen.add(prices.stocks[0].bid)
        for series in prices.series:
            assert 0 <= series.bid < series.ask and series.ticks.allows(series.bid) and series.ticks.allows(series.ask)
            in_the_money = (series.stock.bid - series.terms.strike) * (1 if series.terms.is_call else -1)
            assert series.ask >= in_the_money
    assert len(seen) > 50 and 180 * DOLLAR < min(seen) < max(seen) < 195 * DOLLAR


def test_a_seed_gives_one_path():
    first, again, other = ([prices.stocks[0].bid for prices in walk(seed, 100)] for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.long
def test_the_demo_runs_a_whole_day_with_auctions(run, tmp_path):
    demo = Demo(tmp_path, venue={"start_time": "2027-01-04T00:00:00-05:00"})
    try:
        demo.start("--day", "0.4", "--rate", "40")
        wait_until(lambda: demo.get("/api/symbols/AAPL/auction")["previous_close"], "the next day", 120)
        assert not demo.logs("self-help declared")
        demo.stop()
        trades = json.loads(run("report", "trades", f"{demo.data_dir}-day", "--json").stdout)
        assert {trade["time"][11:19] for trade in trades if int(trade["trade_id"]) // 36**8 == 12} == {
            "14:30:00",
            "21:00:00",
        }
        times = [trade["time"] for trade in trades if trade["symbol"] == "AAPL"]
        assert min(times) < "2027-01-04T14:30" and any("2027-01-04T21:01" < time < "2027-01-05T01" for time in times)
    finally:
        demo.close()
