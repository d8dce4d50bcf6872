"""The answers that release 0.1.0 gave about its own data folders, which later releases must give too.

`folders/0.1.0-killed` is the journal of a 0.1.0 that was killed with no snapshot, during an auction, with shares away
and timers due. It has a scene for each rule that the second edition corrects, and is packed because one is a cancel of
1,001 orders. The JSON file beside each folder holds what 0.1.0 itself printed.
"""

import json
import lzma
import shutil

import pytest
from typer.testing import CliRunner

from openbell.cli.main import app
from openbell.engine.core import Engine
from openbell.engine.lifecycle.editions import FIRST_EDITION
from openbell.journal.recovery import Recovery, recover, replay
from openbell.journal.segments import JournalError, Scan
from openbell.journal.state import VenueState
from openbell.web.views import book_view
from tests.durability.test_old_folders import as_far_as_known
from tests.durability.write_folder import FOLDERS

KILLED = "0.1.0-killed"
CORRECTED = [
    *("ends_together", "cancels_in_turns", "round_lots_set_pbbo", "only_midpoint_off_tick", "bands_exclude_quotes"),
    *("opens_afresh", "halts_overlap", "limits_follow_price", "waits_for_outcomes", "checks_route_reports"),
    *("takes_reported_expiry", "series_follow_class", "opening_books_first", "customers_precede_auctions"),
    *("quotes_are_accounted_for", "managed_interest_follows", "legs_are_protected", "auction_prints_take_ids"),
]


def expected(name):
    return json.loads((FOLDERS / f"{name}.json").read_text())


def copy(name, data):
    if name != KILLED:
        return shutil.copytree(FOLDERS / name / "data", data)
    data.mkdir()
    for path in (FOLDERS / name).iterdir():
        (data / path.stem).write_bytes(lzma.decompress(path.read_bytes()))
    return data


@pytest.mark.parametrize("name", ["0.1.0", KILLED])
def test_reports_and_verify_give_the_same_answers(name, tmp_path):
    data = copy(name, tmp_path / "data")
    for command, answer in expected(name)["answers"].items():
        result = CliRunner().invoke(app, [*command.split(), str(data)])
        assert (result.exit_code, result.stdout) == (0, answer), command


def test_the_killed_folder_has_the_same_books(tmp_path):
    recovery, known = recover(copy(KILLED, tmp_path / "data")), expected(KILLED)["books"]
    books = {symbol: book_view(market, 1000) for symbol, market in recovery.state.engine.markets.items()}
    assert (recovery.warnings, recovery.snapshot, books.keys()) == ([], None, known.keys())
    assert as_far_as_known(books, known) == known


def test_a_venue_goes_on_from_the_killed_folder_and_its_auction_ends(make_venue):
    venue = make_venue(**expected(KILLED)["tables"] | {"away": []})
    copy(KILLED, venue.data_dir)
    venue.start()
    venue.post("/api/clock", advance_ms=100)
    trades = CliRunner().invoke(app, ["report", "trades", "--format", "csv", str(venue.data_dir)]).stdout
    assert trades.splitlines()[-1].endswith(",10,5.07,BROKER,Agency2,BROKER,Contra2,auction")


@pytest.mark.parametrize("rule", CORRECTED)
def test_the_killed_folder_would_not_replay_under_any_one_of_the_corrected_rules(rule, tmp_path):
    recovery = Recovery(VenueState(Engine(FIRST_EDITION)), None, [])
    setattr(recovery.state.engine.context.rules, rule, True)
    with pytest.raises(JournalError, match="does not give the reports that were sent"):
        for position, payload in Scan(copy(KILLED, tmp_path / "data")).records():
            replay(recovery, position, payload, KILLED, False)
