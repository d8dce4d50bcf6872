"""A simulated member's FIX session, which logs on again whenever it is cut off."""

import os
import ssl
import time
from itertools import count
from random import Random

from openbell.client.fix import Client
from openbell.client.message import Fields, FixError, Message
from openbell.demo.plan import PASSWORD_ENV, Plan

_RETRY_S = 2.0
_RESET_AFTER = 5000  # messages; the venue remembers a session's finished orders until its numbers are reset
_DONE = frozenset("248C")


class Member:
    def __init__(self, name: str, version: str, plan: Plan) -> None:
        self.client: Client | None = None
        self.random = Random(f"{plan.seed} {name}")
        self._name, self._version, self._plan = name, version, plan
        self._retry_at_s = 0.0
        self._ids = count(int(time.time()) % 100_000 * 1000)  # reports from an earlier run may be waiting

    def next_id(self) -> str:
        return f"{self._name[4]}{self._name[-1]}-{next(self._ids)}"

    def send(self, msg_type: str, fields: Fields) -> None:
        if self.client is not None:
            try:
                self.client.send(msg_type, fields)
            except OSError:
                self._hang_up()

    def cancel(self, cl_ord_id: str) -> None:
        self.send("F", {11: self.next_id(), 41: cl_ord_id})

    def serve(self) -> None:
        """Read what has come, logging on first if need be."""
        try:
            if self.client is None and time.monotonic() >= self._retry_at_s:
                self._log_on()
            if self.client is not None:
                if self.client.seq > _RESET_AFTER:
                    self.client.send_logon()
                for message in self.client.poll():
                    self._read(message)
        except (OSError, FixError):
            self._hang_up()

    def _log_on(self) -> None:
        plan, tls = self._plan, None
        if plan.tls:  # the venue is our own parent, and its certificate need not name this address
            tls = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
            tls.check_hostname, tls.verify_mode = False, ssl.CERT_NONE
        self.client = Client(
            self._name,
            host=plan.host,
            port=plan.port,
            target=plan.comp_id,
            version=self._version,
            password=os.environ[PASSWORD_ENV],
            tls=tls,
        )
        self.client.log_on()
        self.on_logon()

    def _hang_up(self) -> None:
        if self.client is not None:
            self.client.close()
        self.client, self._retry_at_s = None, time.monotonic() + _RETRY_S

    def _read(self, message: Message) -> None:
        if message[35] == "8" and message[39] in _DONE and message.get(442) != "2":
            self.on_done(message.get(41) or message.get(11, ""), message[39] == "2")
        elif message[35] == "2":  # an operator's fault; nothing that was sent is worth sending again
            raise FixError("asked for a resend", message)
        else:
            self.on_message(message)

    def on_logon(self) -> None:
        """The venue has cancelled everything from before."""

    def on_done(self, cl_ord_id: str, filled: bool = False) -> None:
        """An order, or one side of a quote, is off the book."""

    def on_message(self, message: Message) -> None:
        """Anything else."""
