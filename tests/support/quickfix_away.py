"""The router against a QuickFIX acceptor, which listens on every interface and so runs in the network namespace."""

import sys
from pathlib import Path

import pytest

from tests.support.two_venues import pytestmark  # noqa: F401
from tests.support.venue import wait_until

fix = pytest.importorskip("quickfix")

EXEC_INST = "<field number='18' name='ExecInst' type='MULTIPLEVALUESTRING'>"
SETTINGS = """[DEFAULT]
ConnectionType=acceptor
SocketAcceptPort={port}
StartTime=00:00:00
EndTime=00:00:00
DataDictionary={dictionary}
[SESSION]
BeginString={version}
SenderCompID=X
TargetCompID=OPENBELL
"""


class Exchange(fix.Application):
    """Sits on an order until it is asked for its status, and then says that it filled."""

    def __init__(self):
        super().__init__()
        self.received = []

    def ignore(self, *_):
        pass

    onCreate = onLogon = onLogout = toAdmin = fromAdmin = toApp = ignore

    def fromApp(self, message, session):
        self.received.append(message.getHeader().getField(35))
        if self.received[-1] == "H":
            report = fix.Message()
            report.getHeader().setField(35, "8")
            echoed = {tag: message.getField(tag) for tag in (11, 54, 55)}
            for tag, value in {37: "A", 17: "0", 150: "2", 39: "2", 14: "100", 151: "0", 6: "9.99", **echoed}.items():
                report.setField(tag, value)
            fix.Session.sendToTarget(report, session)


def test_quickfix_takes_an_order_and_a_status_request(make_venue, tmp_path):
    version, port = "FIX.4.2", 9942
    standard = Path(sys.prefix, "share", "quickfix", version.replace(".", "") + ".xml").read_text()
    (tmp_path / "fix.xml").write_text(standard.replace(EXEC_INST, EXEC_INST + "<value enum='f' description='ISO'/>"))
    (tmp_path / "fix.cfg").write_text(SETTINGS.format(port=port, version=version, dictionary=tmp_path / "fix.xml"))
    exchange, store, settings = Exchange(), fix.MemoryStoreFactory(), fix.SessionSettings(str(tmp_path / "fix.cfg"))
    acceptor = fix.SocketAcceptor(exchange, store, settings)
    acceptor.start()
    try:
        route = {"connect": f"127.0.0.1:{port}", "target_comp_id": "X", "version": version}
        venue = make_venue(away=[{"name": "X", "route": route}]).start()
        wait_until(lambda: venue.logs("route is up"), "the logon")
        venue.post("/api/away-quotes", venue="X", symbol="AAPL", ask="10.00", ask_size=100)
        client = venue.client()
        client.order("11=B|55=AAPL|54=1|38=100|40=2|44=10.00|9303=R")
        wait_until(lambda: exchange.received, "the order")
        venue.kill()
        venue.start()
        wait_until(lambda: venue.metric("openbell_routed_orders_open") == 0, "the answer")
        venue.client().expect("150=2|32=100|31=9.99|375=X")
        assert exchange.received == ["D", "H"]
    finally:
        acceptor.stop(True)
