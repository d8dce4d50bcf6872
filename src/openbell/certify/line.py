"""The listening socket, and one connection to the client. Every wait has a deadline on the monotonic clock."""

import select
import socket
import time
from collections.abc import Callable

from openbell.certify.transcript import Transcript
from openbell.certify.verdicts import Absent, Failed
from openbell.client.message import FixError, Message, message_length

MAX_MESSAGE_BYTES = 1 << 20
MAX_SILENT_CONNECTIONS = 16
SEND_TIMEOUT_S = 5
POLL_S = 0.05


class Line:
    def __init__(self, sock: socket.socket, transcript: Transcript) -> None:
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        sock.settimeout(SEND_TIMEOUT_S)
        self._socket = sock
        self._transcript = transcript
        self._buffer = b""
        self._polled_at = 0.0
        self.closed = False

    def write(self, data: bytes) -> None:
        """A failure shows in the next `read`, after whatever the client said before it hung up."""
        try:
            self._socket.sendall(data)
        except TimeoutError:
            raise Failed("the client stopped reading") from None
        except OSError:
            pass

    def read(self, deadline: float) -> Message | None:
        """None at the deadline, or once the client has hung up."""
        while (message := self._next()) is None:
            # One last look after the deadline, so that a stall of this process is not blamed on the client.
            if self.closed or self._polled_at > deadline:
                return None
            self._polled_at = time.monotonic()
            if select.select([self._socket], [], [], max(0, deadline - self._polled_at))[0]:
                self._receive()
        return message

    def hung_up(self) -> bool:
        if not self.closed and select.select([self._socket], [], [], 0)[0]:
            self._receive()
        return self.closed

    def close(self) -> None:
        self.closed = True
        self._socket.close()

    def _receive(self) -> None:
        try:
            data = self._socket.recv(1 << 16)
        except OSError:
            data = b""
        self._buffer += data
        if not data:
            self._transcript.event("The client disconnected.")
            self.close()

    def _next(self) -> Message | None:
        try:
            length = message_length(self._buffer)
            message = Message(self._buffer[:length]) if length else None
        except (FixError, ValueError) as error:
            # The error's own text quotes the bytes, which may hold a password.
            cause = "a field is empty" if b"=\x01" in self._buffer else "it cannot be parsed"
            if str(error).startswith("wrong"):
                cause = str(error).split(" in b")[0]
            raise self._unreadable(cause) from None
        if message is None:
            if len(self._buffer) > MAX_MESSAGE_BYTES:
                raise self._unreadable(f"it is longer than {MAX_MESSAGE_BYTES} bytes")
            return None
        if 35 not in message or number(message, 34) < 0:
            raise self._unreadable("it has no MsgType(35) or no MsgSeqNum(34)")
        self._buffer = self._buffer[length:]
        self._transcript.add("client", message.raw)
        return message

    def _unreadable(self, cause: str) -> Failed:
        self._transcript.add("client", self._buffer)
        self._buffer = b""
        self.close()
        return Failed(f"the client sent something that is not valid FIX ({cause})")

    def show_unread(self) -> bool:
        if self._buffer:
            self._transcript.add("client", self._buffer)
        return bool(self._buffer)


def number(message: Message, tag: int) -> int:
    """-1 if the field is missing or is not a number."""
    text = message.get(tag, "")
    return int(text) if text.isascii() and text.isdigit() and len(text) < 19 else -1


class Listener:
    def __init__(self, host: str, port: int) -> None:
        self._socket = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
        self._socket.setblocking(False)
        self.host, self.port = host, int(self._socket.getsockname()[1])

    def close(self) -> None:
        self._socket.close()

    def drop_waiting(self) -> None:
        """Connections that an earlier copy of the client left in the queue."""
        for sock in self._waiting():
            sock.close()

    def first_message(self, transcript: Transcript, seconds: float, gone: Callable[[], str]) -> tuple[Line, Message]:
        """Passes over connections that close or say nothing, such as a health check's."""
        deadline = time.monotonic() + seconds
        lines: list[Line] = []
        try:
            while True:
                cause, late = gone(), time.monotonic() > deadline
                lines += [Line(sock, transcript) for sock in self._waiting()]
                for line in lines:
                    message = line.read(time.monotonic() + POLL_S / len(lines))
                    if message is not None and not line.hung_up():
                        lines.remove(line)
                        return line, message
                for line in lines[:-MAX_SILENT_CONNECTIONS]:
                    line.close()
                lines = [line for line in lines if not line.closed]
                if cause or late:
                    if any(line.show_unread() for line in lines):
                        raise Absent("the client's first message never ended, so its BodyLength(9) may be too large")
                    raise Absent(cause or f"no Logon came in {seconds:g} s")
                if not lines:
                    select.select([self._socket], [], [], POLL_S)
        finally:
            for line in lines:
                line.close()

    def _waiting(self) -> list[socket.socket]:
        found: list[socket.socket] = []
        while len(found) < MAX_SILENT_CONNECTIONS:
            try:
                found.append(self._socket.accept()[0])
            except (BlockingIOError, ConnectionAbortedError):
                break
        return found
