"""nats-py's client, mended in three places that it has no option for."""

from contextlib import suppress
from typing import Any

from nats.aio import client


class HungUpError(ConnectionError):
    """A server that asked for credentials closed the connection on getting them."""


class Client(client.Client):
    async def _process_connect_init(self) -> None:
        """A server closes the connection as it refuses us, and the reset can overtake its reason."""
        self._server_info = {}
        try:
            await super()._process_connect_init()
            if not self.is_connected:
                raise ConnectionResetError("the server closed the connection")
        except (ConnectionResetError, BrokenPipeError) as error:
            if self._server_info.get("auth_required"):
                raise HungUpError(str(error)) from None
            raise

    async def _process_msg(self, *args: Any, **keywords: Any) -> None:
        """A server that is sending is alive, however long a large download keeps its answer to a ping waiting."""
        self._pings_outstanding = 0
        await super()._process_msg(*args, **keywords)

    async def _attempt_reconnect(self) -> None:
        """A polite close waits on the lost server: half a minute for TLS, and far longer with data still to send."""
        with suppress(AttributeError):
            self._transport._io_writer.transport.abort()  # type: ignore[union-attr]
        self._server_pool.sort(key=lambda server: server is self._current_server)  # the lost one goes last
        await super()._attempt_reconnect()
