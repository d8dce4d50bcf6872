"""Every data folder that an earlier version left must open whole. `write_folder.py` makes them."""

import json
import shutil
from contextlib import closing

import pytest

from openbell.journal.recovery import recover
from openbell.web.views import book_view
from tests.durability.write_folder import FOLDERS, write
from tests.support.away import AwayVenue

RELEASES = sorted(path.parent for path in FOLDERS.glob("*/expected.json"))
each_folder = pytest.mark.parametrize("folder", RELEASES, ids=lambda path: path.name)


def as_far_as_known(got, known):
    """A later version may show more about a book than an earlier one did."""
    if isinstance(got, dict) and isinstance(known, dict):
        return {key: as_far_as_known(got.get(key), value) for key, value in known.items()}
    if isinstance(got, list) and isinstance(known, list) and len(got) == len(known):
        return list(map(as_far_as_known, got, known))
    return got


def check_recovery(folder, use_snapshots=True):
    expected = json.loads((folder / "expected.json").read_text())
    recovery = recover(folder / "data", use_snapshots=use_snapshots)
    assert (recovery.warnings, recovery.torn, bool(recovery.snapshot)) == ([], b"", use_snapshots)
    assert recovery.replayed_commands > 50
    books = {symbol: book_view(market, 1000) for symbol, market in recovery.state.engine.markets.items()}
    assert books.keys() == expected["books"].keys()
    assert as_far_as_known(books, expected["books"]) == expected["books"]
    for name, session in expected["sessions"].items():
        state = recovery.state.sessions[name]
        assert (state.next_in, state.next_out) == (session["next_in"], session["next_out"])


@each_folder
@pytest.mark.parametrize("use_snapshots", [True, False])
def test_it_has_the_same_books_and_numbers(folder, use_snapshots):
    check_recovery(folder, use_snapshots)


def test_the_script_still_uses_every_kind_of_command(tmp_path):
    write(tmp_path / "new")
    check_recovery(tmp_path / "new")


def resume_and_check_history(venue, name, session):
    """Returns the client, and the reports that were waiting for it."""
    client = venue.connect(name, session["version"], session["next_in"])
    assert int(client.log_on()[34]) >= session["next_out"]
    client.send("2", f"7=1|16={session['next_out'] - 1}")
    resent = {answer[34]: answer for answer in client.drain() if answer[35] != "4"}
    for seq, fields in session["seen"].items():
        assert "\x01".join(fields.split("|")[4:]).encode() in resent.pop(seq).raw
    return client, list(resent.values())


@each_folder
def test_clients_resume_and_trading_goes_on(folder, make_venue):
    expected = json.loads((folder / "expected.json").read_text())
    with closing(AwayVenue("AWAY")) as away:
        venue = make_venue(**expected["tables"], away=[away.table()])
        shutil.copytree(folder / "data", venue.data_dir)
        venue.start()
        resumed = {name: resume_and_check_history(venue, name, known) for name, known in expected["sessions"].items()}
        (steady, waiting), (maker, _) = resumed["STEADY"], resumed["MAKER"]
        assert [report[32] for report in waiting] == ["10"]

        away.seq = expected["away_next_out"]
        away.welcome("141=")
        for routed in expected["routed"]:
            away.report(away.expect(f"35=H|11={routed['11']}"), "150=2|39=2|14=100|32=100|31=10.05")
        assert [steady.expect("375=AWAY|39=2")[11] for _ in range(2)] == ["AROUTED", "BROUTED"]

        maker.order("11=NEW|55=AAPL|54=2|38=10|40=2|44=9.90")
        steady.expect("55=AAPL|32=10")
        steady.send("D", "11=A19|55=AAPL|54=1|38=100|40=2|44=9")
        steady.expect("150=8|103=6")

        venue.post("/api/clock", advance_ms=600_000)
        reports = steady.drain()
        assert {report[11] for report in reports if report[39] == "C"} >= {"A2", "B2"}
        assert {report[11] for report in reports if report[39] == "2"} >= {"AAGENCY", "BAGENCY"}

        venue.stop()
    assert recover(venue.data_dir, use_snapshots=False).warnings == []  # across the change of edition
