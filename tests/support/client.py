"""The public FIX client, as our own tests call it: by port, with heartbeats on, and with no reset unless asked."""

import openbell
from openbell import Message as Answer
from openbell.client.message import SOH, frame
from openbell.client.message import timestamp as now

__all__ = ["SOH", "Answer", "Client", "frame", "now"]


class Client(openbell.Client):
    def __init__(self, port, sender="CLIENT1", target="OPENBELL", version="FIX.4.2", seq=1):
        super().__init__(sender, port=port, target=target, version=version, seq=seq, timeout_s=20)

    def log_on(self, fields=""):
        self.send("A", "98=0|108=30" + "|" * bool(fields) + fields)
        return self.expect("35=A")

    def log_out(self):
        assert super().log_out() == []
