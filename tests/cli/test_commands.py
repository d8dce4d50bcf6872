"""`openbell order`, `book`, `admin`, `report trades` and `init`."""

import csv
import json
import shlex
import shutil
import socket
import subprocess
from xml.etree import ElementTree

import pytest

from openbell import Venue

CALL_100, CALL_105 = "XYZ270115C00100000", "XYZ270115C00105000"
NO_TOKEN = {"OPENBELL_ADMIN_TOKEN": ""}  # so that the venue makes one, which the commands must find


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    with Venue(tmp_path_factory.mktemp("venue"), NO_TOKEN) as venue:
        venue.token = (venue.data_dir / "admin-token").read_text().strip()
        yield venue


@pytest.fixture
def ask(run, shared):
    return lambda line, status=0: run(*shlex.split(line), "--config", shared.config_path, status=status)


def test_an_order_is_entered_replaced_looked_up_and_cancelled(ask):
    assert ask("order buy 100 aapl 10 --id A").stdout == "A accepted: buy 100 AAPL at 10.00\n"
    assert ask("order replace A --price 10.01 --id B").stdout == "B replaced: buy 100 AAPL at 10.01\n"
    assert "at 10.01, 0 left" in ask("order short 40 AAPL --sender CLIENT1 --fix-version 4.4").stdout
    earlier, status = ask("order status B").stdout.splitlines()
    assert earlier.startswith("earlier: B filled: buy 40 AAPL at 10.01, 60 left")
    assert status == "B partly filled: buy 100 AAPL at 10.01, 40 filled"
    assert ask("book aapl").stdout.splitlines()[2].split()[:6] == ["bid", "10.01", "10.01", "60", "60", "CLIENT4"]
    assert ask("order cancel B").stdout == "B cancelled: buy 100 AAPL at 10.01, 40 filled\n"
    assert "no such order" in ask("order cancel B", status=1).stdout
    assert "The book is empty" in ask("book AAPL").stdout


def test_the_status_of_an_order_that_filled_meanwhile_is_its_fill(ask):
    ask("order buy 100 SPY 10 --id DONE")
    ask("order sell 100 SPY 10 --sender CLIENT1")
    assert ask("order status DONE").stdout.startswith("earlier: DONE filled: buy 100 SPY at 10.00, 0 left")


@pytest.mark.parametrize(
    ("options", "fields"),
    [
        ("10 --max-floor 300 --display-range 100 --discretion 0.02 --attribute", {"8020=100", "9622=0.02", "9732=Y"}),
        ("10 --tif gtc --max-floor 100 --post-only", {"59=1", "111=100", "9303=P", "40=2"}),
        ("10 --hidden --min-qty 200 --capacity p --tag 7928=NF", {"9479=I", "110=200", "47=P", "7928=NF"}),
        ("--stop 20", {"40=3", "99=20"}),
        ("21 --stop 20", {"40=4", "44=21"}),
        ("--peg primary --offset -0.01", {"40=P", "18=R", "211=-0.01"}),
        ("10 --iso --tif ioc", {"18=f", "59=3"}),
        ("10 --route --wait 0", {"9303=R"}),
    ],
)
def test_instructions_become_tags(ask, shared, options, fields):
    first = json.loads(ask(f"order buy 300 MSFT {options} --sender CLIENT3 --json").stdout.splitlines()[0])
    assert first["fields"]["150"] == "0"
    sent = [said for said in shared.get("/api/sessions/CLIENT3/messages")["messages"] if said["msg_type"] == "D"]
    assert fields <= {f"{field['tag']}={field['value']}" for field in sent[-1]["fields"]}
    ask("order cancel --all --sender CLIENT3")


def test_refusals_give_the_venues_text(ask):
    assert "is not listed" in ask("order buy 1 NOPE 1", status=1).stdout
    assert "Price(44)" in ask("order buy 1 AAPL ten", status=1).stdout
    assert "not one of this venue's sessions" in ask("order buy 1 AAPL 1 --sender WHO", status=1).stderr
    assert "field separator" in ask("order buy 1 AAPL 1 --id 'A\x0154=2'", status=2).stderr
    assert "is not listed" in ask("book 'no/such?'", status=1).stderr
    assert "not logged on" in ask("admin fault CLIENT1 disconnect", status=1).stderr


def test_a_cl_ord_id_cannot_move_the_cursor(ask):
    for output in (ask("order buy 1 NVDA 1 --id 'é\x1b[2J'").stdout, ask("book NVDA").stdout):
        assert "\x1b" not in output and "\\x1b[2J" in output


def test_admin_commands_reach_their_routes(ask, shared):
    ask("admin away-quote X AMZN --bid 9.99 --ask 10.01")
    ask("admin short-sale-restriction AMZN ON")
    ask("admin price-bands AMZN --lower 9 --upper 11")
    ask("admin halt amzn")
    headline = "AMZN is halted, away NBBO 9.99 / 10.01, bands 9.00 / 11.00, short sales restricted"
    assert ask("book AMZN").stdout.splitlines()[0] == headline
    assert json.loads(ask("admin open AMZN --json").stdout) == {"symbol": "AMZN", "state": "open"}
    assert "14:30:01" in ask("admin clock --advance-ms 1000").stdout
    assert "15:00:00" in ask("admin clock --set 2027-01-04T10:00:00-05:00").stdout
    ask("admin self-help X on")
    assert "self_help: X" in ask("admin venues").stdout
    ask("admin kill-switch CLIENT2 on")
    assert "offline, killed" in ask("admin sessions").stdout.splitlines()[2]
    ask("admin list-series XYZ XYZ270115C00120000")
    ask("admin state XYZ270115C00120000 queuing")
    ask("admin max-composite-width XYZ 2.5")
    assert "max_composite_width: 2.50" in ask("admin opening XYZ270115C00120000").stdout


def test_a_missing_or_wrong_token_is_explained(run, shared, tmp_path, monkeypatch):
    sessions = ("admin", "sessions", "--url", shared.url, "--data-dir", tmp_path)
    assert f"no token to read in {tmp_path}" in run(*sessions, status=1).stderr
    monkeypatch.setenv("OPENBELL_ADMIN_TOKEN", "wrong")
    assert "refused the token in OPENBELL_ADMIN_TOKEN" in run(*sessions, status=1).stderr


def test_commands_say_when_nothing_is_listening(run, tmp_path):
    with socket.socket() as idle:
        idle.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{idle.getsockname()[1]}"
        assert "nothing is listening" in run("order", "status", "A", "--fix", address, status=1).stderr
        assert "nothing is listening" in run("book", "A", "--url", address, "--data-dir", tmp_path, status=1).stderr


def test_feed_listen_finds_the_venue_and_fails_as_the_other_commands_do(run, tmp_path, monkeypatch):
    with socket.socket(type=socket.SOCK_DGRAM) as free:
        free.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{free.getsockname()[1]}"
    monkeypatch.setenv("OPENBELL_FEED_EQUITIES", address)
    assert f"openbell: nothing came from {address}" in run("feed", "listen", "--seconds", 0, status=1).stderr
    assert run("feed", "listen", "-c", tmp_path / "none.toml", status=2).stderr.startswith("openbell: ")


@pytest.mark.parametrize(
    ("method", "path", "body", "status", "advice"),
    [
        ("GET", "/api/book/AAPL", None, 404, "'/api/book/AAPL' is not a route"),
        ("GET", "/api/symbols/AAPL/state", None, 405, "takes POST, not GET"),
        ("POST", "/api/symbols/AAPL/state", {"state": "halt"}, 400, "the choices are queuing, open, halted, closed"),
        ("POST", "/api/symbols/AAPL/state", {"state": "$.force`"}, 400, "the choices are queuing"),
        ("POST", "/api/sessions/CLIENT1/faults", {"kind": "skip"}, 400, "the fields are fault, count, from_seq, ms"),
    ],
)
def test_the_api_says_what_it_would_take(shared, method, path, body, status, advice):
    got, answer = shared.request(method, path, body)
    assert got == status and advice in answer["error"]


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl makes the certificate")
def test_tls_and_a_password_come_from_the_configuration(run, tmp_path, monkeypatch):
    pem = str(tmp_path / "venue.pem")
    request = "openssl req -x509 -newkey ed25519 -nodes -subj /CN=venue -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([*request.split(), "-keyout", pem, "-out", pem], check=True, capture_output=True)
    monkeypatch.setenv("SECRET", "hunter2")
    sessions = [{"comp_id": "A", "password_env": "SECRET"}]
    with Venue(tmp_path, NO_TOKEN, fix={"tls_cert": pem}, http={"tls_cert": pem}, session=sessions) as venue:
        assert "accepted" in run("order", "buy", 1, "AAPL", 1, "--config", venue.config_path).stdout
        assert "bid" in run("book", "AAPL", "--config", venue.config_path).stdout
        book = ("book", "AAPL", "--url", f"https://127.0.0.1:{venue.http_port}", "--data-dir", venue.data_dir)
        assert "not trusted" in run(*book, status=1).stderr
        assert "bid" in run(*book, "--tls-ca", pem).stdout


def test_the_trade_report_counts_each_trade_once(run, tmp_path):
    with Venue(tmp_path, NO_TOKEN) as venue:

        def order(line):
            return run("order", *line.split(), "--config", venue.config_path)

        order("sell 300 AAPL 10 --id =S --sender CLIENT1")
        order("buy 100 AAPL --id B1")
        order("buy 200 AAPL --id B2")
        run("admin", "bust", "2b", "--config", venue.config_path)
        assert order("cancel --all --sender CLIENT1").stdout.count("earlier") == 3  # each now journaled twice
        for line in (f"sell 1 {CALL_100} 3", f"sell 1 {CALL_100} 3", f"buy 2 {CALL_105} 1"):
            order(f"{line} --sender CLIENT2")
        order(f"spread 2 --price 2 --buy {CALL_100} --sell {CALL_105}")
        order(f"spread 5 --price 1.5 --buy {CALL_100} --sell {CALL_105}")
        order(f"spread 5 --price -1.5 --buy {CALL_105} --sell {CALL_100} --sender CLIENT3")
    report = run("report", "trades", venue.data_dir, "--json")
    assert [(t["symbol"], t["quantity"], t["buyer"], t["seller"], t["kind"]) for t in json.loads(report.stdout)] == [
        ("AAPL", 100, "CLIENT4", "CLIENT1", "book"),
        (CALL_100, 1, "CLIENT4", "CLIENT2", "leg"),
        (CALL_100, 1, "CLIENT4", "CLIENT2", "leg"),
        (CALL_105, 2, "CLIENT2", "CLIENT4", "leg"),
        (CALL_100, 5, "CLIENT4", "CLIENT3", "leg"),
        (CALL_105, 5, "CLIENT3", "CLIENT4", "leg"),
    ]
    assert "busted trades left out: 1" in report.stderr
    text = run("report", "trades", venue.data_dir, "--busted", "--symbol", "aapl", "--format", "csv").stdout
    rows = [(row["quantity"], row["seller_cl_ord_id"], row["busted"]) for row in csv.DictReader(text.splitlines())]
    assert rows == [("100", "'=S", "False"), ("200", "'=S", "True")]
    assert len(run("report", "trades", venue.data_dir, "--session", "CLIENT3").stdout.splitlines()) == 3
    for option in ("--session", "--symbol"):
        assert "none of the journal's 7 trades match" in run("report", "trades", venue.data_dir, option, "NO").stderr


def test_init_writes_a_valid_folder_and_replaces_nothing_unasked(run, tmp_path):
    config, dictionary = tmp_path / "new/openbell.toml", tmp_path / "new/FIX44.xml"
    run("init", tmp_path / "new")
    assert "4 sessions" in run("check", "--config", config).stdout
    assert ElementTree.parse(dictionary).find("messages/message[@msgtype='As']") is not None
    assert f"DataDictionary={dictionary}\n" in (tmp_path / "new/quickfix.cfg").read_text()
    config.write_text("# mine")
    dictionary.unlink()
    assert str(config) in run("init", tmp_path / "new", status=2).stderr
    assert config.read_text() == "# mine" and not dictionary.exists()
    assert len(json.loads(run("init", tmp_path / "new", "--force", "--json").stdout)["files"]) == 8
    assert "[venue]" in config.read_text()
    assert str(config) in run("init", config, status=1).stderr
