"""A small, blocking FIX client. It sends only what it is told to, so that a test decides every message."""

import socket
import ssl
from typing import Self

from openbell.client.message import (
    APPL_VER_IDS,
    Fields,
    FixError,
    Message,
    encode_fields,
    frame,
    message_length,
    timestamp,
)


class Peer:
    """Either end of a FIX connection. `seq` is the number of the next message that it sends."""

    sock: socket.socket
    sub_ids: tuple[str, str] | None = None  # SenderSubID(50) and TargetSubID(57), for every message
    _buffer = b""

    def __init__(self, sock: socket.socket, sender: str, target: str, version: str, seq: int = 1) -> None:
        self.sock, self.sender, self.target, self.version, self.seq = sock, sender, target, version, seq
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def encode(self, msg_type: str, fields: Fields = "", seq: int | None = None) -> bytes:
        """Without `seq`, the next number is used up."""
        body = encode_fields(fields)
        if msg_type == "A" and self.version in APPL_VER_IDS and b"\x011137=" not in b"\x01" + body:
            body += encode_fields({1137: APPL_VER_IDS[self.version]})
        if seq is None:
            seq, self.seq = self.seq, self.seq + 1
        header = f"35={msg_type}|34={seq}|49={self.sender}|56={self.target}|52={timestamp()}"
        if self.sub_ids:
            header += f"|50={self.sub_ids[0]}|57={self.sub_ids[1]}"
        return frame(self.version, encode_fields(header) + body)

    def send(self, msg_type: str, fields: Fields = "", seq: int | None = None) -> None:
        self.sock.sendall(self.encode(msg_type, fields, seq))

    def receive(self) -> Message | None:
        """The next message, or None once the connection has closed. Raises TimeoutError if nothing comes."""
        while not (length := message_length(self._buffer)):
            try:
                chunk = self.sock.recv(1 << 16)
            except ConnectionResetError:
                chunk = b""
            if not chunk:
                return None
            self._buffer += chunk
        raw, self._buffer = self._buffer[:length], self._buffer[length:]
        return Message(raw)

    def poll(self) -> list[Message]:
        """What has arrived, without waiting. Raises ConnectionError once the connection has closed."""
        messages, timeout_s = [], self.sock.gettimeout()
        self.sock.setblocking(False)
        try:
            while (message := self.receive()) is not None:
                messages.append(message)
        except (BlockingIOError, ssl.SSLWantReadError):
            return messages
        finally:
            self.sock.settimeout(timeout_s)
        if not messages:
            raise ConnectionError(f"{self.target} closed the connection")
        return messages

    def expect(self, wanted: str) -> Message:
        """The next message, which must have the fields in `wanted`, such as "35=8|150=0"."""
        __tracebackhide__ = True
        try:
            message = self.receive()
        except TimeoutError:
            raise TimeoutError(f"{self.sender} got nothing while waiting for {wanted or 'a message'}") from None
        if message is None:
            raise FixError(f"{self.sender} was disconnected while waiting for {wanted or 'a message'}")
        return message.check(wanted)

    def close(self) -> None:
        self.sock.close()


class Client(Peer):
    """Connects at once. In a `with`, it logs on at the start and closes at the end."""

    def __init__(
        self,
        sender: str = "CLIENT1",
        *,
        host: str = "127.0.0.1",
        port: int = 9878,
        target: str = "OPENBELL",
        version: str = "FIX.4.2",
        seq: int = 1,
        password: str = "",
        tls: ssl.SSLContext | None = None,
        timeout_s: float = 10,
        sub_ids: tuple[str, str] | None = None,
    ) -> None:
        try:
            sock = socket.create_connection((host, port), timeout_s)
        except ConnectionRefusedError:
            raise ConnectionRefusedError(f"nothing is listening on {host}:{port}. Is the venue running?") from None
        super().__init__(tls.wrap_socket(sock, server_hostname=host) if tls else sock, sender, target, version, seq)
        self._password = password
        self.sub_ids = sub_ids

    def __enter__(self) -> Self:
        try:
            self.log_on()
        except BaseException:
            self.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def log_on(self, fields: Fields = "141=Y", heartbeat_s: int = 0) -> Message:
        """By default this starts both sequences at 1, and asks for no heartbeats."""
        extra = encode_fields(fields)
        # Without a reset the venue would keep its reason back, in case we took its Logout for a missed report.
        if b"\x01141=Y\x01" not in b"\x01" + extra and b"\x019699=" not in b"\x01" + extra:
            extra += encode_fields({9699: True})
        self.send_logon(extra, heartbeat_s)
        try:
            answer = self.receive()
        except TimeoutError:
            raise TimeoutError(f"{self.sender} got no answer to its Logon") from None
        if answer is None:
            raise FixError(f"logon refused: {self.sender} was disconnected; the venue's log says why")
        if answer.get(35) != "A":
            raise FixError(f"logon refused: {answer.get(58, answer)}", answer)
        return answer

    def send_logon(self, fields: Fields = "141=Y", heartbeat_s: int = 0) -> None:
        extra = encode_fields(fields)
        if b"\x01141=Y\x01" in b"\x01" + extra:
            self.seq = 1
        if self.version == "FIXT.1.1" and b"\x011137=" not in b"\x01" + extra:
            extra += encode_fields({1137: APPL_VER_IDS["FIX.5.0SP2"]})
        secret = encode_fields({554: self._password or None})
        self.send("A", encode_fields({98: 0, 108: heartbeat_s}) + extra + secret)

    def log_out(self) -> list[Message]:
        """Returns whatever was still unread before the venue's Logout."""
        self.send("5")
        messages = []
        while (message := self.expect("")).get(35) != "5":
            messages.append(message)
        if (message_after := self.receive()) is not None:
            raise FixError(f"the venue went on after its Logout, with {message_after!r}", message_after)
        self.close()
        return messages

    def order(self, fields: Fields) -> Message:
        """Send a NewOrderSingle. The next message must be its acknowledgement, which is returned."""
        __tracebackhide__ = True
        self.send("D", fields)
        return self.expect("35=8|150=0")

    def drain(self) -> list[Message]:
        """Everything that the venue has for us so far, found by waiting for the answer to a TestRequest."""
        marker = f"SYNC{self.seq}"
        self.send("1", {112: marker})
        messages = []
        while (message := self.expect("")).get(112) != marker:
            messages.append(message)
        return messages
