"""`certify --dialect cboe` grades a client that knows only Cboe's reports."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from openbell.certify.cases.catalogue import named
from openbell.certify.connector import Connector
from openbell.certify.dialects import DIALECTS
from openbell.certify.line import Listener
from openbell.certify.runner import run
from tests.certify.reference import Reference
from tests.certify.rig import TIMEOUT_S
from tests.certify.trader import Trader


class CboeTrader(Trader):
    """It reads IDs in base 36, learns of a bust only from a UCC, and keeps its ClOrdID on a reduction."""

    def __init__(self, send, bug):
        super().__init__(send, "FIX.4.2", bug)

    def on_report(self, report):
        if report[35] == "UCC" and self.bug != "ignores a bust":
            del self.fills[report[19]]
        if report[35] == "UCC":
            self._act(report[58].removeprefix("Next: "))
        elif report[35] == "8" and (len(report[37]), len(report[17]), report[20]) != (12, 9, "0"):
            self.send("j", {45: report[34], 372: "8", 380: 0})
        else:
            super().on_report(report)

    def _replace(self, quantity):
        if quantity < self.quantity or self.bug == "always keeps its ClOrdID":
            self.unanswered.append(self.accepted)
            self._request("G", {11: self.accepted, 41: self.accepted, 38: quantity, 44: self.price})
        else:
            super()._replace(quantity)


class CboeClient(Reference):
    def __init__(self, host, port, bug):
        super().__init__(host, port, version="FIX.4.2")
        self.trader = CboeTrader(self.send, bug)

    def send(self, msg_type, body, header=None):
        super().send(msg_type, {50: "0001", 57: "TEST", **body}, header)

    def in_step(self, message, pairs):
        if message[35] == "UCC":
            self.trader.on_report(message)
        else:
            super().in_step(message, pairs)


def verdict(job):
    case, dialect, bug = job
    with closing(Listener("127.0.0.1", 0)) as listener:

        def start(_, host, port):
            return CboeClient(host, port, bug).start()

        (result,) = run(named(case), Connector(listener, start, TIMEOUT_S, 30, lambda _: None, DIALECTS[dialect]))
    return result.verdict


@pytest.mark.long
def test_verdicts():
    wanted = {
        **{(case, "cboe", ""): "pass" for case in ("2b", "D1", "D3", "D7", "D10", "D13", "bust")},
        ("D2", "cboe", ""): "skipped",
        ("correct", "cboe", ""): "skipped",
        ("bust", "cboe", "ignores a bust"): "fail",
        ("D7", "cboe", "always keeps its ClOrdID"): "fail",
        ("D10", "openbell", ""): "fail",
    }
    with ThreadPoolExecutor(len(wanted)) as pool:
        assert dict(zip(wanted, pool.map(verdict, wanted), strict=True)) == wanted
