"""A QuickFIX initiator that validates against the standard dictionaries, sends an order, and prints the reports.

python -m tests.certify.engines.quickfix_client HOST PORT [SENDER TARGET BEGIN_STRING HEARTBEAT]
"""

import os
import signal
import sys
import tempfile

import quickfix

from tests.certify.trader import Trader

DICTIONARIES = f"{sys.prefix}/share/quickfix"
SETTINGS = """[DEFAULT]
ReconnectInterval=1
[SESSION]
ConnectionType=initiator
SocketConnectHost={host}
SocketConnectPort={port}
SocketNodelay=Y
BeginString={version}
SenderCompID={sender}
TargetCompID={target}
HeartBtInt={interval}
StartTime=00:00:00
EndTime=00:00:00
UseDataDictionary=Y
ValidateUserDefinedFields=N
DataDictionary={folder}/{dictionary}.xml
TransportDataDictionary={folder}/FIXT11.xml
AppDataDictionary={folder}/FIX50SP2.xml
DefaultApplVerID=FIX.5.0SP2
"""


class Application(quickfix.Application):
    def __init__(self, version):
        super().__init__()
        self.trader = Trader(self.send, version, prefix=f"Q{os.getpid()}-")

    def send(self, msg_type, fields):
        message = quickfix.Message()
        message.getHeader().setField(35, msg_type)
        for tag, value in fields.items():
            message.setField(tag, str(value))
        quickfix.Session.sendToTarget(message, self.session_id)

    def onCreate(self, session_id):
        self.session_id = quickfix.SessionID()
        self.session_id.fromString(session_id.toString())

    def onLogon(self, _):
        self.trader.new_order()

    def fromApp(self, message, _):
        text = message.toString()
        fields = {int(tag): value for tag, _, value in (field.partition("=") for field in text.split("\x01")[:-1])}
        if fields[35] in ("8", "9"):
            print(text.replace("\x01", "|"), flush=True)
            self.trader.on_report(fields)
        elif fields[8] < "FIX.4.2":
            self.send("3", {45: fields[34]})
        elif fields[35] != "j":  # by hand, since raising UnsupportedMessageType aborts this build
            self.send("j", {45: fields[34], 372: fields[35], 380: 3})

    def ignore(self, *_):
        pass

    onLogout = toAdmin = toApp = fromAdmin = ignore


def main(host, port, sender="CLIENT1", target="OPENBELL", version="FIX.4.4", interval="30"):
    names = {"host": host, "port": port, "sender": sender, "target": target, "version": version, "interval": interval}
    with tempfile.NamedTemporaryFile("w") as file:
        print(SETTINGS.format(folder=DICTIONARIES, dictionary=version.replace(".", ""), **names), file=file, flush=True)
        settings = quickfix.SessionSettings(file.name)
    application, store = Application(version), quickfix.MemoryStoreFactory()
    initiator = quickfix.SocketInitiator(application, store, settings)
    initiator.start()
    signal.pause()


if __name__ == "__main__":
    main(*sys.argv[1:])
