"""The TCP session that the Gap Request Proxy and the Spin Server share: blocks, login and heartbeats."""

import asyncio
import hmac
import struct
from collections.abc import Awaitable, Callable
from typing import Any

import structlog

from openbell.marketdata.config import FeedConfig, RecoveryLogin
from openbell.marketdata.frame import Malformed
from openbell.marketdata.net import explained, parse_address
from openbell.marketdata.pitch import wire
from openbell.marketdata.telemetry import Occasionally

log = structlog.get_logger()

HEARTBEAT_S = 1.0
SILENCE_S = 10.0  # two missed heartbeats, at the protocol's slowest rate
LOGIN_S = 5.0
MAX_CLIENTS = 32  # each can hold a whole image in memory

ACCEPTED = b"A"
_LOGIN_REFUSALS = {b"S": "wrong session_sub_id", b"N": "wrong username or password", b"B": "its session is in use"}


class Message:
    def __init__(self, kind: int, fields: str) -> None:
        self.kind = kind
        self._layout = struct.Struct("<BB" + fields)

    def pack(self, *fields: int | bytes) -> bytes:
        return self._layout.pack(self._layout.size, self.kind, *fields)

    def unpack(self, message: bytes) -> tuple[Any, ...]:
        if len(message) < self._layout.size:
            raise Malformed(f"{len(message)} bytes are too few for a message of type {self.kind:#04x}")
        return self._layout.unpack_from(message)[2:]


LOGIN = Message(0x01, "4s4s2s10s")
LOGIN_RESPONSE = Message(0x02, "c")
GAP_REQUEST = Message(0x03, "BIH")
GAP_RESPONSE = Message(0x04, "BIHc")
IMAGE_AVAILABLE = Message(0x80, "I")
SPIN_REQUEST = Message(0x81, "I")
SPIN_RESPONSE = Message(0x82, "IIc")
SPIN_FINISHED = Message(0x83, "I")
DEFINITION_REQUEST = Message(0x84, "I")
DEFINITION_RESPONSE = Message(0x85, "IIc")
DEFINITION_FINISHED = Message(0x86, "")

# Everything that the other end can do to a link. TimeoutError is an OSError.
LINK_ERRORS = (OSError, EOFError, Malformed)


def _credentials(login: RecoveryLogin) -> tuple[bytes, bytes, bytes]:
    return login.session_sub_id.encode().ljust(4), login.username.encode().ljust(4), login.password().encode().ljust(10)


class Link:
    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, unit: int = 0) -> None:
        self.peer_unit = 0
        self._reader = reader
        self._writer = writer
        self._unit = unit
        self._unread: list[bytes] = []
        self._timer = asyncio.get_running_loop().call_later(HEARTBEAT_S, self._beat)

    async def read(self) -> list[bytes]:
        """The messages of the next block, or those that `expect` left of the last one."""
        messages, self._unread = self._unread, []
        while not messages:
            async with asyncio.timeout(SILENCE_S):
                header = await self._reader.readexactly(wire.HEADER_BYTES)
                length = int.from_bytes(header[:2], "little")
                block = header + await self._reader.readexactly(max(0, length - wire.HEADER_BYTES))
            self.peer_unit = wire.frame(block).unit or self.peer_unit
            messages = wire.split(block)
        return messages

    async def expect(self, wanted: Message, first: bool = False) -> tuple[Any, ...]:
        """The fields of the next message of this type. Others before it are dropped, unless it has to come `first`."""
        while True:
            messages = await self.read()
            for index, message in enumerate(messages):
                if message[1] == wanted.kind:
                    self._unread = messages[index + 1 :]
                    return wanted.unpack(message)
                if first:
                    raise Malformed(f"a message of type {message[1]:#04x} came before one of type {wanted.kind:#04x}")

    def send(self, *messages: bytes) -> None:
        self.write(wire.block(self._unit if messages else 0, 0, list(messages)))

    def write(self, blocks: bytes) -> None:
        if not self._writer.is_closing():
            self._writer.write(blocks)

    async def drain(self) -> None:
        """Wait for a slow reader, though not for ever, and let the rest of the loop run in any case."""
        async with asyncio.timeout(SILENCE_S):
            await self._writer.drain()
        await asyncio.sleep(0)

    def backed_up(self) -> bool:
        return self._writer.is_closing() or self._writer.transport.get_write_buffer_size() > 0

    def close(self) -> None:
        self._timer.cancel()
        self._writer.transport.abort()

    async def refuse(self, message: bytes) -> None:
        self.send(message)
        self._writer.close()
        await self._writer.wait_closed()

    def _beat(self) -> None:
        if not self.backed_up():
            self.send()
        self._timer = asyncio.get_running_loop().call_later(HEARTBEAT_S, self._beat)


async def log_in(address: str, login: RecoveryLogin) -> Link:
    sub_id, username, password = _credentials(login)
    async with asyncio.timeout(LOGIN_S):
        link = Link(*await asyncio.open_connection(*parse_address(address)))
        try:
            link.send(LOGIN.pack(sub_id, username, b"  ", password))
            [status] = await link.expect(LOGIN_RESPONSE)
            if status != ACCEPTED:
                raise ConnectionError(f"login refused ({status!r}); check session_sub_id, username and password_env")
        except BaseException:
            link.close()
            raise
    return link


class LinkServer:
    """Accepts logins, and hands each link to `serve` with the session that it logged in to."""

    def __init__(self, key: str, login: FeedConfig, unit: int, serve: Callable[[Link, bytes], Awaitable[None]]) -> None:
        self._key = key
        self._address = ""
        self._login = login
        self._unit = unit
        self._serve = serve
        self._credentials = (b"", b"", b"")
        self._server: asyncio.Server | None = None
        self._clients: set[asyncio.Task[None]] = set()
        self._sessions: dict[Link, bytes] = {}
        self._drop_log = Occasionally()

    async def start(self, address: str) -> None:
        self._credentials = _credentials(self._login)
        with explained(self._key, f"listen on {address}"):
            self._server = await asyncio.start_server(self._on_connect, *parse_address(address))
        host, port = self._server.sockets[0].getsockname()[:2]
        self._address = f"{host}:{port}"

    def announce(self) -> None:
        log.info("feed recovery listening", key=self._key, address=self._address)

    async def close(self) -> None:
        if self._server is not None:
            self._server.close()
        for task in self._clients:
            task.cancel()
        await asyncio.gather(*self._clients, return_exceptions=True)

    def _on_connect(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if len(self._clients) >= MAX_CLIENTS:
            self._report(f"there are {MAX_CLIENTS} clients already")
            writer.transport.abort()
            return
        link = Link(reader, writer, self._unit)
        task = asyncio.create_task(self._attend(link))
        self._clients.add(task)
        task.add_done_callback(self._clients.discard)
        task.add_done_callback(lambda _: link.close())

    async def _attend(self, link: Link) -> None:
        try:
            async with asyncio.timeout(LOGIN_S):
                sub_id, username, _, password = await link.expect(LOGIN, first=True)
                status = self._judge(sub_id, username, password)
                if status != ACCEPTED:
                    self._report(_LOGIN_REFUSALS[status])
                    await link.refuse(LOGIN_RESPONSE.pack(status))
                    return
            link.send(LOGIN_RESPONSE.pack(ACCEPTED))
            self._sessions[link] = sub_id + username
            await self._serve(link, sub_id + username)
        except (EOFError, ConnectionError):
            return  # clients leave without a word when they are done
        except LINK_ERRORS as error:
            self._report(str(error) or "it went silent or stopped reading")
        finally:
            self._sessions.pop(link, None)

    def _judge(self, sub_id: bytes, username: bytes, password: bytes) -> bytes:
        if self._login.password_env:
            if sub_id != self._credentials[0]:
                return b"S"
            if not hmac.compare_digest(username + password, b"".join(self._credentials[1:])):
                return b"N"
        return b"B" if self._login.exclusive_logins and sub_id + username in self._sessions.values() else ACCEPTED

    def _report(self, cause: str) -> None:
        if self._drop_log.due():
            log.warning("feed recovery client dropped", key=self._key, cause=cause)
