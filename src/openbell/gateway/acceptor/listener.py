"""The FIX port. It is bound before the venue starts, so that a taken port changes nothing, and opened after."""

import asyncio
from collections.abc import Callable

from openbell.config.listeners import FixConfig
from openbell.gateway.acceptor.access import tls_context
from openbell.marketdata.net import explained, parse_address


class Listener:
    def __init__(self, config: FixConfig, connect: Callable[[], asyncio.Protocol]) -> None:
        self._config = config
        self._connect = connect
        self._server: asyncio.Server | None = None

    async def bind(self) -> None:
        config = self._config
        host, port = parse_address(config.listen)
        tls = tls_context("fix", config)
        handshake_s = None if tls is None else config.logon_timeout_s
        with explained("fix.listen", f"listen on {config.listen}"):
            self._server = await asyncio.get_running_loop().create_server(
                self._connect, host, port, backlog=1024, start_serving=False, ssl=tls, ssl_handshake_timeout=handshake_s
            )

    async def open(self) -> str:
        """Returns the address, with the port that the system chose if the configuration left that to it."""
        assert self._server is not None
        with explained("fix.listen", f"listen on {self._config.listen}"):
            await self._server.start_serving()
        return f"{parse_address(self._config.listen)[0]}:{self._server.sockets[0].getsockname()[1]}"

    def close(self) -> None:
        if self._server is not None:
            self._server.close()
