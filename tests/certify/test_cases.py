"""The reference client passes every case, and with one planted bug fails it."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from openbell.certify.cases.catalogue import CASES, named
from openbell.certify.connector import Connector
from openbell.certify.line import Listener
from openbell.certify.runner import run
from tests.certify.reference import Reference
from tests.certify.rig import TIMEOUT_S, grade, grade_all
from tests.certify.trader import Trader

# The case, the bug, and words that the verdict's sentence must have.
FAILURES = [
    ("1Bc", "adopts the Logon's number", "sent a NewOrderSingle"),
    ("1Bd", "trusts the Logon", "still connected"),
    ("1Be", "needs no Logon", "still connected"),
    ("2b", "ignores a gap", "sent nothing"),
    ("2b", "asks from the wrong number", "with 3 to 4 missing, the client sent a ResendRequest (7=4, 16=0)"),
    ("2c", "ignores a low number", "still connected"),
    ("2d", "hangs up on garbage", "the client disconnected"),
    ("2e", "logs out on a duplicate", "Logout (58=Duplicate)"),
    ("2f", "skips 373=10", "no Reject"),
    ("2g", "skips 373=1", "no Reject"),
    ("2i", "skips BeginString", "still connected"),
    ("2i", "hangs up without a Logout", "without a Logout"),
    ("2k", "skips CompIDs", "sent nothing"),
    ("2k", "hangs up without a Logout", "and no Logout"),
    ("2m", "skips BodyLength", "112=GARBLED"),
    ("2o", "skips SendingTime", "sent nothing"),
    ("2q", "skips 373=11", "BusinessMessageReject"),
    ("2r", "ignores what it does not support", "no Reject"),
    ("2t", "skips the third field", "112=GARBLED"),
    ("3b", "skips CheckSum", "112=GARBLED"),
    ("4a", "sends no Heartbeat", "sent nothing for"),
    ("4b", "drops 112", "sent a Heartbeat."),
    ("4b", "ignores a TestRequest", "sent nothing"),
    ("6", "sends no TestRequest", "without a TestRequest"),
    ("6", "never gives up", "still connected"),
    ("7", "does not count a Reject", "ResendRequest (7=3"),
    ("8", "resends without 43", "has no 43=Y"),
    ("8", "resends without 122", "has no OrigSendingTime"),
    ("8", "resends everything", "should have been gap filled"),
    ("8", "resets instead of resending", "is a reset"),
    ("8", "gap fills too far", "numbered a new message"),
    ("10a", "takes any gap fill", "sent nothing"),
    ("10b", "ignores NewSeqNo", "ResendRequest (7=4"),
    ("10e", "lowers its number", "ResendRequest (7=1"),
    ("11a", "numbers a reset", "too low"),
    ("11c", "lowers its number", "ResendRequest (7=1"),
    ("13b", "does not answer a Logout", "the client disconnected"),
    ("14a", "skips 373=0", "no Reject"),
    ("14a", "does not count what it rejects", "did not count"),
    ("14b", "skips 373=1", "no Reject"),
    ("14b", "gives one reason for all", "373=99"),
    ("14c", "skips 373=2", "no Reject"),
    ("14d", "skips 373=4", "no Reject"),
    ("14e", "skips 373=5", "no Reject"),
    ("14f", "skips 373=6", "no Reject"),
    ("14g", "skips 373=14", "no Reject"),
    ("14h", "skips 373=13", "no Reject"),
    ("14i", "skips 373=16", "no Reject"),
    ("14j", "skips 373=15", "no Reject"),
    ("16", "forgets its numbers", "number 1 and no 141=Y"),
    ("16", "adopts the Logon's number", "sent a NewOrderSingle"),
    ("20", "serves only in step", "unanswered"),
    ("second-gap", "asks once a connection", "sent nothing"),
    ("one-request", "ignores a gap", "sent nothing"),
    ("bytewise", "takes a read for a message", "ResendRequest (7=3"),
    ("D1", "misses the last fill", "was filled"),
    ("D2", "ignores done for day", "done for the day"),
    ("D3", "ignores its cancel", "was canceled"),
    ("D4", "ignores its cancel", "was canceled"),
    ("D5", "reopens on a cancel reject", "was filled"),
    ("D6", "names the first ClOrdID", "an old ClOrdID, where the last accepted is C2"),
    ("D7", "sends LeavesQty", "OrderQty 163, which is LeavesQty"),
    ("D8", "names the first ClOrdID", "an old ClOrdID"),
    ("D9", "reopens on a cancel reject", "was filled"),
    ("D10", "sends LeavesQty", "OrderQty 45, which is LeavesQty"),
    ("D11", "takes a replaced order for open", "was filled"),
    ("D12", "takes a replaced order for open", "was filled"),
    ("D13", "names the first ClOrdID", "an old ClOrdID"),
    ("D14", "chains on a refused ClOrdID", "a refused ClOrdID, where the last accepted is C1"),
    ("D15", "chains on a refused ClOrdID", "a refused ClOrdID"),
    ("D16", "names the first ClOrdID", "the last accepted is C3"),
    ("unsolicited", "ignores an unsolicited cancel", "was canceled"),
    ("restate", "does not know a restatement", "DontKnowTrade"),
    ("bust", "ignores a bust", "OrderQty 137, which counts the busted fill (CumQty is 23)"),
    ("correct", "ignores a correction", "OrderQty 137, which leaves out the correction (CumQty is 21)"),
    ("repeat", "counts a repeat", "OrderQty 146, which counts the fill twice"),
    ("overfill", "waits for exactly its quantity", "was filled"),
]
WARNINGS = [
    ("2c", "hangs up without a Logout", "no Logout"),
    ("8", "gap fills everything", "gap filled a NewOrderSingle"),
    ("one-request", "asks at each message", "3 times"),
    ("restate", "ignores a restatement", "OrderQty 100 where the order's is 71"),
]


def not_passed(results):
    return {result.id: result.summary for result in results if result.verdict != "pass"}


def test_every_case_has_a_bug_that_fails_it():
    assert {case_id for case_id, _, _ in FAILURES} == {case.id for case in CASES}


def test_the_reference_passes_every_case():
    assert not_passed(grade_all([(case.id, {}) for case in CASES])) == {}


@pytest.mark.parametrize(("verdict", "rows"), [("fail", FAILURES), ("warn", WARNINGS)], ids=["fail", "warn"])
def test_each_planted_bug_is_found_for_its_own_cause(verdict, rows):
    results = grade_all([(case_id, {"bug": bug}) for case_id, bug, _ in rows])
    graded = zip(rows, results, strict=True)
    assert [
        (row, one.verdict, one.summary) for row, one in graded if one.verdict != verdict or row[2] not in one.summary
    ] == []


@pytest.mark.long
def test_the_reference_passes_in_every_version_and_with_resets():
    kinds = {name: {"version": name} for name in ("FIX.4.0", "FIX.4.1", "FIX.4.2", "FIX.4.3", "FIXT.1.1")}
    kinds["resets"] = {"reset": True}
    jobs = [(kind, case.id) for case in sorted(CASES, key=lambda case: not case.slow) for kind in kinds]
    results = grade_all([(case_id, kinds[kind]) for kind, case_id in jobs])
    too_old = "Not graded, because this FIX version has no such report."
    assert {job: one.summary for job, one in zip(jobs, results, strict=True) if one.verdict != "pass"} == {
        ("FIX.4.0", "restate"): too_old,
        ("FIX.4.1", "restate"): too_old,
    }


def test_a_client_that_cannot_echo_fails_only_for_that():
    results = grade_all([(case_id, {"bug": "ignores a TestRequest"}) for case_id in ("2b", "4b", "7", "14a", "D3")])
    assert list(not_passed(results)) == ["4b"]


class Hung(Reference):
    def on_message(self, message, pairs):
        if not self.logged_on:
            super().on_message(message, pairs)


def test_a_client_that_answers_nothing_is_given_less_time():
    results = grade("2b,2c,2d,2f,2g,2i", Hung, timeout_s=0.3)
    assert results[1].summary.endswith("connected after 0.3 s.") and results[5].summary.endswith("after 0.1 s.")


def test_a_client_that_hangs_after_its_logon_passes_nothing():
    cases = ["2e", "7", "10b", "11a", "bytewise"]
    results = grade_all([(case_id, {"client": Hung, "timeout_s": 1}) for case_id in cases])
    assert {result.id: result.verdict for result in results} == dict.fromkeys(cases, "skipped")


def wait_for(cases, client, **options):
    """One client for the whole run, as when there is no command."""
    with closing(Listener("127.0.0.1", 0)) as listener:
        started = client(listener.host, listener.port, **options).start()
        try:
            return list(run(named(cases), Connector(listener, None, TIMEOUT_S, 30, lambda _: None))), started
        finally:
            started.stop()


@pytest.mark.long
def test_one_client_that_reconnects_passes_every_case():
    cases = ",".join(case.id for case in CASES if not case.slow)
    with ThreadPoolExecutor() as pool:
        results = pool.map(lambda reset: not_passed(wait_for(cases, Reference, reset=reset)[0]), [False, True])
    assert list(results) == [{}, {}]


@pytest.mark.parametrize("first", ["1Bc", "1Bd", "2b"])
def test_a_client_may_keep_its_numbers_from_an_earlier_run(first):
    class Veteran(Reference):
        def start(self):
            self.next_in, self.next_out = 500, 300
            return super().start()

    results, _ = wait_for(f"{first},2c,8,11a,14a,16", Veteran)
    assert not_passed(results) == {}


@pytest.mark.parametrize("saves", [True, False])
def test_a_command_with_stored_numbers_need_not_reconnect_for_the_first_case(saves):
    stored = [500, 300]

    class OneConnection(Reference):
        def converse(self):
            self.next_in, self.next_out = stored
            try:
                super().converse()
            finally:
                stored[:] = [self.next_in, self.next_out] if saves else stored
                self.stopped.set()

    assert not_passed(grade("1Bc,2b", OneConnection)) == {}


def test_a_sound_session_is_kept_from_case_to_case():
    with closing(Listener("127.0.0.1", 0)) as listener:
        client = Reference(listener.host, listener.port).start()
        results = run(named("2b,4b,7,14"), Connector(listener, None, TIMEOUT_S, 30, lambda _: None))
        seen = {(result.verdict, client.connections) for result in results}
        client.stop()
    assert seen == {("pass", 1)}


def test_order_cases_are_skipped_for_a_client_without_orders():
    results = grade("order", trades=False, timeout_s=2)
    assert {result.verdict for result in results} == {"skipped"}
    assert [bool(result.messages) for result in results[:2]] == [True, False]  # it is not started again


def with_trader(trader):
    class Client(Reference):
        def start(self):
            self.trader = trader(self.send, self.version)
            return super().start()

    return {"client": Client}


class Passive(Trader):
    def _act(self, cue):
        pass


class Eager(Trader):
    """Knows no cues: reprices whenever it can, three times, and then cancels."""

    steps = 0

    def on_report(self, report):
        super().on_report({**report, 58: ""})
        if self.open and not self.unanswered:
            self.steps += 1
            self._act("reprice" if self.steps <= 3 else "cancel if open")


def test_only_what_the_wire_shows_is_graded():
    results = grade_all([(case.id, with_trader(Passive)) for case in named("order")])
    verdicts = {result.id: result.verdict for result in results if result.verdict != "skipped"}
    assert verdicts == dict.fromkeys(["D1", "D2", "unsolicited", "overfill"], "pass")


@pytest.mark.long
def test_a_client_that_never_amends_is_not_waited_for_in_every_case():
    results = grade("order", timeout_s=2, **with_trader(Passive))
    assert [one.id for one in results if one.messages] == ["D1", "D2", "D3", "D6", "unsolicited", "overfill"]


def test_a_sound_client_that_knows_no_cues_fails_nothing():
    results = grade_all([(case.id, with_trader(Eager)) for case in named("order")])
    assert {result.id: result.summary for result in results if result.verdict in ("fail", "warn")} == {}
    assert {"D1", "D3", "D5", "D9", "D13", "D14", "D15"} <= {one.id for one in results if one.verdict == "pass"}


def test_a_cancel_that_crosses_a_fill_by_chance_is_not_held_against_the_client():
    bugs = ["misses the last fill", ""]
    (result,) = grade("D1", lambda host, port, **options: Reference(host, port, bugs.pop(0), **options))
    assert (result.verdict, bugs) == ("pass", [])
