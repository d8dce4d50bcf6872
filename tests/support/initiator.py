"""A real QuickFIX initiator, with dictionary validation on. It has its own process, so a test can kill it."""

import json
import os
import queue
import signal
import subprocess
import sys
import threading
from pathlib import Path

from tests.support.client import SOH, Answer, frame, now
from tests.support.standard import dictionary_path

SETTINGS = """
ReconnectInterval=1
[SESSION]
ConnectionType=initiator
SenderCompID={sender}
TargetCompID={target}
SocketConnectHost=127.0.0.1
SocketConnectPort={port}
SocketNodelay=Y
HeartBtInt=30
StartTime=00:00:00
EndTime=00:00:00
FileStorePath={folder}
UseDataDictionary=Y
ValidateUserDefinedFields=N
"""
VERSION_SETTINGS = "BeginString={version}\nDataDictionary={dictionary}\n"
FIXT_SETTINGS = """\
BeginString=FIXT.1.1
DefaultApplVerID={version}
TransportDataDictionary={transport}
AppDataDictionary={dictionary}
"""


class Initiator:
    """Use it in a `with`, which fails if QuickFIX refused any message. Its numbers are kept in `folder`."""

    def __init__(self, folder, port, sender="CLIENT1", version="FIX.4.2", target="OPENBELL", dictionary=None, more=""):
        """`more` are lines of settings."""
        self.version = version
        self.sent = []  # QuickFIX's own session messages
        self._dictionary = dictionary or dictionary_path(version)
        self._settings = folder / f"{sender}.cfg"
        names = {"version": version, "sender": sender, "target": target, "port": port, "folder": folder}
        self._transport = self._dictionary
        if version >= "FIX.5":  # beside the dictionary, if there is one there
            beside = Path(self._dictionary).with_name("FIXT11.xml")
            self._transport = beside if beside.exists() else dictionary_path("FIXT.1.1")
        settings = "[DEFAULT]" + SETTINGS + (FIXT_SETTINGS if version >= "FIX.5" else VERSION_SETTINGS)
        settings += more
        self._settings.write_text(settings.format(dictionary=self._dictionary, transport=self._transport, **names))

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()
        assert [message.raw for message in self.sent if message[35] == "3"] == []

    def start(self, wait=True):
        """With `wait`, returns once it has logged on."""
        command = [sys.executable, "-m", __name__, self._settings, self._transport, self._dictionary]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        self._process = subprocess.Popen(command, cwd=Path(__file__).parents[2], **pipes)
        self.received, self.logged_on = queue.Queue(), threading.Event()
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()
        if wait and not self.logged_on.wait(30):
            self.kill()
            raise AssertionError(f"QuickFIX did not log on; it sent {self.sent}")
        return self

    def _read(self):
        for kind, text in map(json.loads, self._process.stdout):
            if kind == "logon":
                self.logged_on.set()
            else:
                (self.sent.append if kind == "sent" else self.received.put)(Answer(text.encode()))

    def hang(self):
        self._process.send_signal(signal.SIGSTOP)

    def kill(self):
        self._process.kill()
        self._process.wait()
        self._reader.join()
        self._process.stdin.close()
        self._process.stdout.close()

    def send(self, msg_type, fields=""):
        body = f"35={msg_type}|{fields}".rstrip("|").encode().replace(b"|", SOH) + SOH
        print(json.dumps(frame(self.version, body).decode()), file=self._process.stdin, flush=True)

    def request(self, msg_type, fields):
        """Send an application message, with the TransactTime that the standard asks for."""
        self.send(msg_type, fields if msg_type == "H" else f"{fields}|60={now()}")

    def expect(self, wanted):
        """The next application message, Reject, or Heartbeat that answers a TestRequest."""
        try:
            return self.received.get(timeout=20).check(wanted)
        except queue.Empty:
            raise AssertionError(f"QuickFIX did not pass on {wanted}; it sent {self.sent}") from None

    def settle(self):
        """Wait until QuickFIX has stored the number of everything that it has passed on."""
        self.send("1", "112=SETTLE")
        self.expect("35=0|112=SETTLE")


def _run(settings_path, *dictionary_files):
    import quickfix

    def tell(kind, text=""):
        os.write(1, json.dumps([kind, text]).encode() + b"\n")

    class Application(quickfix.Application):
        def onCreate(self, session_id):
            self.session_id = quickfix.SessionID()
            self.session_id.fromString(session_id.toString())

        def onLogon(self, _):
            tell("logon")

        def onLogout(self, _):
            pass

        def toAdmin(self, message, _):
            self.toApp(message, _)
            tell("sent", message.toString())

        def toApp(self, message, _):
            for tag, key in ((50, "SenderSubID"), (57, "TargetSubID")):
                if settings.get(self.session_id).has(key):
                    message.getHeader().setField(tag, settings.get(self.session_id).getString(key))

        def fromAdmin(self, message, _):
            text = message.toString()
            if "\x0135=3\x01" in text or ("\x0135=0\x01" in text and "\x01112=" in text):
                tell("received", text)

        def fromApp(self, message, _):
            tell("received", message.toString())

    application, settings = Application(), quickfix.SessionSettings(settings_path)
    dictionaries, store = [*map(quickfix.DataDictionary, dictionary_files)], quickfix.FileStoreFactory(settings)
    initiator = quickfix.SocketInitiator(application, store, settings)
    initiator.start()
    for line in sys.stdin:
        quickfix.Session.sendToTarget(quickfix.Message(json.loads(line), *dictionaries, False), application.session_id)
    os._exit(0)  # its destructors can crash


if __name__ == "__main__":
    _run(*sys.argv[1:])
