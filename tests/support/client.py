"""A FIX client for tests. Fields are written as "11=A|55=AAPL", and answers come back as dicts by tag."""

import socket
from datetime import UTC, datetime

import simplefix

SOH = b"\x01"


def now():
    return datetime.now(UTC).strftime("%Y%m%d-%H:%M:%S.%f")[:-3]


def frame(version, body):
    head = b"8=%s\x019=%d\x01" % (version.encode(), len(body)) + body
    return head + b"10=%03d\x01" % (sum(head) % 256)


class Answer(dict):
    """The first value of each tag, as text. `raw` is the whole message."""

    def __init__(self, raw):
        parser = simplefix.FixParser()
        parser.append_buffer(raw)
        super().__init__((int(tag), value.decode("latin1")) for tag, value in reversed(parser.get_message().pairs))
        self.raw = raw

    def check(self, wanted):
        """Assert that the fields in "35=8|150=0" are here. An empty value means that the tag must be absent."""
        for field in filter(None, wanted.split("|")):
            tag, _, value = field.partition("=")
            assert self.get(int(tag), "") == value, f"wanted {field} in {self.raw.replace(SOH, b'|')}"
        return self


class Client:
    def __init__(self, port, sender="CLIENT1", target="OPENBELL", version="FIX.4.2", seq=1):
        self.sender, self.target, self.version, self.seq = sender, target, version, seq
        self.sock = socket.create_connection(("127.0.0.1", port), timeout=20)
        self.sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._buffer = b""

    def encode(self, msg_type, fields="", seq=None):
        """Text has | for the separator; bytes go as they are. Without `seq` the next number is used up."""
        if seq is None:
            seq, self.seq = self.seq, self.seq + 1
        if isinstance(fields, str):
            fields = fields.replace("|", "\x01").encode("latin1") + SOH * bool(fields)
        header = f"35={msg_type}|34={seq}|49={self.sender}|56={self.target}|52={now()}|"
        return frame(self.version, header.replace("|", "\x01").encode("latin1") + fields)

    def send(self, msg_type, fields="", seq=None):
        self.sock.sendall(self.encode(msg_type, fields, seq))

    def receive(self):
        """The next message, or None once the venue has closed the connection."""
        while (raw := self._cut()) is None:
            try:
                chunk = self.sock.recv(1 << 16)
            except ConnectionResetError:
                chunk = b""
            if not chunk:
                return None
            self._buffer += chunk
        assert raw[-7:] == b"10=%03d\x01" % (sum(raw[:-7]) % 256), f"wrong BodyLength or CheckSum in {raw}"
        return Answer(raw)

    def _cut(self):
        parts = self._buffer[:40].split(SOH, 2)
        if len(parts) < 3:
            return None
        end = len(parts[0]) + len(parts[1]) + 2 + int(parts[1][2:]) + 7
        if len(self._buffer) < end:
            return None
        raw, self._buffer = self._buffer[:end], self._buffer[end:]
        return raw

    def expect(self, wanted):
        answer = self.receive()
        assert answer is not None, f"disconnected while waiting for {wanted}"
        return answer.check(wanted)

    def log_on(self, fields=""):
        self.send("A", "98=0|108=30" + "|" * bool(fields) + fields)
        return self.expect("35=A")

    def log_out(self):
        self.send("5")
        self.expect("35=5")
        assert self.receive() is None
        self.close()

    def order(self, fields):
        """Send a new order and return its acknowledgement."""
        self.send("D", fields)
        return self.expect("35=8|150=0")

    def drain(self):
        """Everything that the venue has for us so far, found by waiting for the answer to a TestRequest."""
        marker = f"SYNC{self.seq}"
        self.send("1", f"112={marker}")
        answers = []
        while (answer := self.expect("")).get(112) != marker:
            answers.append(answer)
        return answers

    def close(self):
        self.sock.close()
