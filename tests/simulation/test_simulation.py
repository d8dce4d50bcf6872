"""A few seeds, and proof that the simulation can fail. `make simulate` runs many more."""

import asyncio
import os
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

from openbell.engine.vocabulary.commands import LoseSight, WithdrawQuotes
from openbell.engine.vocabulary.events import Liquidity, Reported
from openbell.gateway.transport import connection
from openbell.journal.segments import FileJournal, JournalError, list_segments, sync_path
from openbell.marketdata.away import AwayFeeds
from openbell.venue.wiring import Venue
from tests.simulation.run import simulate

REACHED = [
    *("routed fills", "auction fills", "quote fills", "strategy fills", "messages resent", "connection cut"),
    *("crash at a write or sync", "power cut", "torn tail", "start from a snapshot", "snapshot damaged"),
    *("sequence resets", "end of day", "direct feed packets lost", "direct feed failed over", "trades audited"),
    "stopping; nothing more will be acknowledged",
]


def test_some_seeds_lose_nothing_and_between_them_reach_every_kind_of_trade_and_fault():
    totals = Counter()
    for seed in range(30):
        print("seed", seed)
        totals += simulate(seed).counts
    assert [what for what in REACHED if not totals[what]] == []


@pytest.mark.parametrize("seed", [311, 851])
def test_a_second_crash_does_not_leave_an_auction_to_end_inside_the_next_start(seed):
    assert simulate(seed).counts["auction fills"]


def test_a_seed_gives_the_same_run_in_another_process():
    code = "from tests.simulation.run import simulate; print(simulate(7).trace)"
    options = {"cwd": Path(__file__).parents[2], "env": os.environ | {"PYTHONHASHSEED": "1"}, "timeout": 60}
    elsewhere = subprocess.check_output([sys.executable, "-c", code], text=True, **options).strip()
    assert simulate(7).trace == simulate(7).trace == elsewhere != simulate(8).trace


def sends_before_the_sync(venue, patch):
    def append_and_sync_later(journal, payload):
        loop = asyncio.get_running_loop()
        loop.call_later(0.01, lambda: loop.alive and sync_path(list_segments(venue.config.data_dir)[-1].path))
        journal._sync_to_disk, was = False, journal._sync_to_disk
        position = append(journal, payload)
        journal._sync_to_disk = was
        return position

    patch.setattr(FileJournal, "append", append_and_sync_later)


def resends_without_poss_dup(_, patch):
    patch.setattr(connection, "resent", lambda *args: (piece.replace(b"43=Y", b"43=N") for piece in resent(*args)))


def gap_fills_reports(venue, _):
    for session in venue.gateway.acceptor.sessions.values():
        session.outbox.never_resent |= {b"8"}


def resends_routed_orders(venue, _):
    venue.gateway.router.initiators["AWAY"].session.outbox.never_resent -= {b"D"}


def forgets_the_last_exec_id(venue, _):
    venue.sequencer.state.last_exec_id = 0


def forgets_what_it_has_received(venue, _):
    for session in venue.gateway.acceptor.sessions.values():
        session.state.next_in = 1


def _tamper_with_fills(venue, field):
    def deliver(events, time_ns):
        for event in events:
            if isinstance(event, Reported) and event.liquidity is Liquidity.ADDED:
                setattr(event, field, getattr(event, field) + 100)
        real(events, time_ns)

    real, venue.sequencer.deliver = venue.sequencer.deliver, deliver


def tells_the_maker_another_price(venue, _):
    _tamper_with_fills(venue, "last_price")


def tells_the_maker_another_size(venue, _):
    _tamper_with_fills(venue, "last_quantity")


def leaves_packets_off_the_feed(venue, _):
    publish = venue.feeds.publishers[0].publish
    venue.feeds.publishers[0].publish = lambda packets: publish([packet for packet in packets if packet[2] != 1])


def drops_a_quote_that_is_out_of_sight(venue, _):
    def submit(command):
        real(WithdrawQuotes(command.venue) if isinstance(command, LoseSight) else command)

    real, config = venue.submit, venue.config
    venue.away_feeds = AwayFeeds(config.away, config.sip, venue.engine.markets.__contains__, submit)


append, resent, start = FileJournal.append, connection.resent, Venue.start


@pytest.mark.parametrize(
    ("bug", "complaint"),
    [
        (sends_before_the_sync, "twice without PossDup"),
        (resends_without_poss_dup, "twice without PossDup"),
        (gap_fills_reports, "saw a report that is now gap filled"),
        (resends_routed_orders, "routed twice"),
        (forgets_the_last_exec_id, "ExecIDs were used twice"),
        (forgets_what_it_has_received, r"was answered \d times"),
        (tells_the_maker_another_price, "the sides of a trade disagree"),
        (tells_the_maker_another_size, "reports do not add up"),
        (drops_a_quote_that_is_out_of_sight, "out of sight was taken for gone"),
        (leaves_packets_off_the_feed, "feed's book is not the engine's"),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_a_planted_bug_is_caught(monkeypatch, bug, complaint):
    async def start_with_bug(venue):
        bug(venue, monkeypatch)
        await start(venue)

    monkeypatch.setattr(Venue, "start", start_with_bug)
    with pytest.raises(AssertionError, match=complaint):
        for seed in range(100):
            try:
                simulate(seed)
            except (AssertionError, JournalError) as error:  # a bug shows in several ways, and one must be this
                if re.search(complaint, str(error)):
                    raise
