"""`openbell check` and `openbell journal`, and the configuration that they read."""

import json

import pytest
from typer.testing import CliRunner

from openbell.cli.main import app
from openbell.config.load import load_config
from openbell.journal.segments import list_segments
from tests.gateway.rig import buy
from tests.gateway.spoil import append_batch_that_replays_differently, flip

SAMPLE = '# caf\xe9\n[venue]\nclock = "Manual"\n\n[[session]]\ncomp_id = "ME"\n\n[[equity]]\nsymbol = "brk.b"\n'


def run(*args):
    return CliRunner().invoke(app, list(map(str, args)), catch_exceptions=False)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "venue.toml"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_file_reads_the_same_however_it_was_saved(path, encoding, newline):
    path.write_text(SAMPLE, encoding, newline=newline)
    config = load_config(path)
    assert (config.venue.clock, config.session[0].member, config.equity[0].symbol) == ("manual", "ME", "BRK.B")


def test_defaults_paths_and_the_environment(path, monkeypatch):
    path.write_text("")
    config = load_config(path)
    assert (config.data_dir, config.journal.sync, config.fix.listen) == (path.parent / "data", "disk", "127.0.0.1:9878")
    counts = "4 sessions, 6 stocks, 0 away venues, 1 option classes"
    assert run("check").stdout == f"ok: OPENBELL on 127.0.0.1:9878, {counts}\n"
    path.write_text('[fix]\nlisten = "127.0.0.1:1"')
    monkeypatch.setenv("OPENBELL_FIX_LISTEN", "127.0.0.1:2")
    assert load_config(path).fix.listen == "127.0.0.1:2"
    monkeypatch.setenv("OPENBELL_FIX_LISTEN", "9878")
    assert "OPENBELL_FIX_LISTEN" in run("check", "--config", path).stderr


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[venue]\ncompid = 'X'", "venue.compid: unknown key; did you mean comp_id?"),
        ("[jornal]", "jornal: unknown key; did you mean journal?"),
        ("[journal]\nsync = 'never'", "journal.sync: 'never' is not one of 'disk', 'os'"),
        ("[fix]\nlisten = 9878", "fix.listen: must be a string in quotes, not a whole number"),
        ("[http]\nlisten = 'localhost'", "http.listen: 'localhost' is not HOST:PORT"),
        ("[fix]\nlogon_timeout_s = 0", "fix.logon_timeout_s: 0 is not between"),
        ("[venue]\nstart_time = 2027-01-04T09:30:00", "venue.start_time: needs a UTC offset"),
        ("[venue]\ndata_dir = '~no-such-user/data'", "venue.data_dir: "),
        ("[session]\ncomp_id = 'A'", "session: there can be several, so write [[session]]"),
        ("[[session]]\nfirm = 'A'", "session[0].comp_id: "),
        ("session = [{comp_id = 'A'}, {comp_id = 'A'}]", "session.comp_id: A is given 2 times"),
        ("[[equity]]\nsymbol = 'TOO LONG A NAME'", "equity[0].symbol: "),
        ("[venue", "not valid TOML"),
        ("\n# caf\xe9", "line 2 is not UTF-8"),
        (None, "No such file"),
    ],
)
def test_check_names_the_file_the_key_and_the_cause(path, text, cause):
    if text is not None:
        path.write_text(text, "cp1252")
    result = run("check", "--config", path)
    assert result.exit_code == 2 and result.stderr.startswith(f"openbell: {path}: {cause}")


@pytest.fixture
def folder(gateway):
    client = gateway.client()
    client.order(buy("A", price="10.25"))
    gateway.snapshot()
    client.ask("G", "11=B|41=A|38=50", "150=5")
    return gateway.folder


def test_verify_changes_nothing_and_tells_a_torn_tail_from_damage(folder):
    segment = list_segments(folder)[0].path
    segment.write_bytes(torn := segment.read_bytes() + b"torn")
    result = run("journal", "verify", folder)
    assert result.exit_code == 0 and "torn tail: 4 bytes" in result.stdout and "1 live orders" in result.stdout
    assert segment.read_bytes() == torn
    flip(segment, 40)
    for command in ("verify", "dump"):
        result = run("journal", command, folder)
        assert result.exit_code == 1 and "is damaged at byte 20" in result.stderr


def test_verify_finds_a_changed_replay_and_a_damaged_snapshot(folder):
    position = append_batch_that_replays_differently(folder)
    result = run("journal", "verify", folder)
    assert result.exit_code == 1 and f"position {position}" in result.stderr
    flip(snapshot := next(folder.glob("*.snap")), -1)
    assert f"{snapshot} is damaged" in run("journal", "verify", folder).stderr


def test_dump(folder):
    lines = [json.loads(line) for line in run("journal", "dump", folder).stdout.splitlines()]
    order, acknowledgement, replace, _ = lines[-4:]
    assert order.items() >= {"command": "NewOrder", "session": "CLIENT1", "side": "buy", "price": "10.25"}.items()
    assert acknowledgement["seq"] == 2 and "|11=A|" in acknowledgement["sent"]
    assert (replace["command"], replace["terms"]["quantity"]) == ("ReplaceOrder", 50)


@pytest.mark.parametrize("command", ["verify", "dump"])
def test_a_folder_with_no_journal(tmp_path, command):
    result = run("journal", command, tmp_path / "nothing")
    assert result.exit_code == 2 and "holds no journal" in result.stderr
