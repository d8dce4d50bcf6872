"""Every fault against a real QuickFIX initiator: it reacts as the standard says, and gets each report once."""

import queue
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import count
from typing import get_args

import pytest

from openbell.gateway.faults.kinds import OF_LOGON, Kind
from tests.gateway.rig import FIXT_VERSIONS, VERSIONS, buy
from tests.support.initiator import Initiator
from tests.support.standard import needs_quickfix
from tests.support.venue import wait_until

pytestmark = needs_quickfix

ALL_VERSIONS = [*VERSIONS, *FIXT_VERSIONS]
TABLES = {"session": [{"comp_id": name} for name in ["QUICK", *ALL_VERSIONS]]}
ASKS, LOGS_ON = "35=2", "35=A"

# What QuickFIX sends in answer, apart from Heartbeats and gap fills that are not named.
STAYS = {
    **{kind: [ASKS] for kind in ["damaged", "wrong_length", "wrong_start", "wrong_checksum", "cut_short"]},
    **{kind: [ASKS] for kind in ["skip", "lose", "one_request", "early_gap_fill"]},
    **{kind: [] for kind in ["bytewise", "duplicate", "gap_fill", "silence", "delay", "unsupported_type"]},
    **{kind: ["35=0"] for kind in ["test_request", "reject", "reset_upward"]},
    "second_gap": [ASKS, ASKS],
    "crossed_resend": [ASKS, "35=4"],
    "resend": ["35=4"],
    "lowering_gap_fill": ["35=3|373=5", ASKS],
    "lowering_reset": ["35=3|373=5", ASKS],
    "no_original_time": ["35=3|373=1"],
    "undefined_type": ["35=3|373=11"],
    "unknown_tag": ["35=3|373=0"],
    "missing_tag": ["35=3|373=1"],
    "foreign_tag": ["35=3|373=2"],
    "empty_tag": ["35=3|373=4"],
    "value_out_of_range": ["35=3|373=5"],
    "ill_formed_value": ["35=3|373=6"],
    "misplaced_tag": ["35=3|373=14"],
    "repeated_tag": ["35=3|373=13"],
    "wrong_group_count": ["35=3|373=16"],
    "wrong_group_order": ["35=3|373=16"],  # it has no use for 15
}
LEAVES = {
    "disconnect": [LOGS_ON, ASKS],
    "cut_off": [LOGS_ON, ASKS],
    "logon_too_high": [LOGS_ON, ASKS],
    "invalid_logon": [LOGS_ON, LOGS_ON, ASKS],
    "no_logon": [LOGS_ON, LOGS_ON, ASKS],
    "too_low": ["35=5", LOGS_ON],
    "logout": ["35=5", LOGS_ON],
    "wrong_version": ["35=5", LOGS_ON],
    "late_original_time": ["35=3|373=10", "35=5", LOGS_ON],
    "wrong_comp_id": ["35=3|373=9", "35=5", LOGS_ON],
    "stale_time": ["35=3|373=10", "35=5", LOGS_ON],
}


def has(message, wanted):
    fields = dict(field.split("=") for field in wanted.split("|"))
    if message[8] == "FIX.4.2" and int(fields.get("373", 0)) > 11:
        del fields["373"]
    return all(message.get(int(tag)) == value for tag, value in fields.items())


class Trial:
    def __init__(self, venue, folder, name, version):
        self.venue, self.path, self.heard, self.probes = venue, f"/api/sessions/{name}/faults", [], count()
        self.client = Initiator(folder, venue.fix_port, name, version)

    def get_in_step(self):
        """A TestRequest or its echo can be gap filled, so this asks until one is answered."""

        label = f"P{next(self.probes)}"

        def is_echoed():
            self.client.send("1", f"112={label}")
            with suppress(queue.Empty):
                while True:
                    self.heard.append(self.client.received.get(timeout=0.3))
                    if self.heard[-1].get(112) == label:
                        return True
            return False

        wait_until(is_echoed, "an echo")

    def provoke(self, kind, reaction):
        before, when = len(self.client.sent), {"tags": {"35": "8", "11": kind}}
        if kind in OF_LOGON:
            self.venue.post(self.path, fault=kind)
        self.venue.post(self.path, fault="disconnect" if kind in OF_LOGON else kind, when=when, ms=20)
        self.client.request("D", "21=1|" + buy(kind, price=1))
        if kind == "lose":
            self.client.send("1", "112=AFTER")

        def has_reacted():
            sent = iter(self.client.sent[before:])
            return all(any(has(message, wanted) for message in sent) for wanted in reaction)

        try:
            wait_until(lambda: has_reacted() and not self.venue.get(self.path)["faults"], f"{reaction} after {kind}")
            self.get_in_step()
        except AssertionError as error:
            raise AssertionError(f"{kind}: {error}; it sent {self.client.sent[before:]}") from None
        complaints = {message[35] for message in self.client.sent[before:]} & {"3", "5", "A"}
        assert complaints == {wanted[3] for wanted in reaction} & {"3", "5", "A"}, kind
        self.venue.post(self.path, fault="clear")

    def run(self, reactions):
        self.client.start()
        try:
            for kind, reaction in reactions.items():
                self.provoke(kind, reaction)
        finally:
            self.client.kill()
        assert self.venue.get(self.path.replace("faults", "messages"))["messages"]
        assert [message[11] for message in self.heard if message[35] == "8"] == list(reactions)
        assert sum(message[35] == "3" for message in self.heard) == 1  # of `reject`: the venue refused nothing else
        assert sum(message[35] == "M" for message in self.heard) == 1


def test_no_fault_is_left_out():
    assert {*STAYS, *LEAVES, "clear"} == set(get_args(Kind))


def test_the_faults_that_keep_the_connection(shared_venue, tmp_path):
    Trial(shared_venue, tmp_path, "QUICK", "FIX.4.4").run(STAYS)


@pytest.mark.long
def test_every_fault_in_every_version(shared_venue, tmp_path):
    """Side by side, since most of the time goes in waiting for QuickFIX to connect again."""
    with ThreadPoolExecutor(len(ALL_VERSIONS)) as pool:
        list(pool.map(lambda one: Trial(shared_venue, tmp_path, one, one).run(STAYS | LEAVES), ALL_VERSIONS))
