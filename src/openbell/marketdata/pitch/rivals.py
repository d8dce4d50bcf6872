"""Noticing that another venue publishes our unit to our multicast group, where listeners would hear the two mixed."""

import asyncio
import socket
from contextlib import suppress

import structlog

from openbell.marketdata.config import is_multicast
from openbell.marketdata.net import open_receiver
from openbell.marketdata.pitch import wire
from openbell.marketdata.sender import Sender

log = structlog.get_logger()

# A live feed is heard every second. Listening for longer would only cost a second pass over all that we send.
LOOKS = 25
LOOK_S = 0.1
PACKETS_A_LOOK = 2_000


async def warn_of_rival(key: str, sender: Sender, interface: str, unit: int) -> None:
    """Listens for a moment, so it is the venue that starts second that warns."""
    if not is_multicast(sender.address):
        return
    own_port = sender.source_port()
    with suppress(OSError), open_receiver(key, sender.address, interface) as sock:
        for _ in range(LOOKS):
            await asyncio.sleep(LOOK_S)
            if source := _other_source(sock, own_port, unit):
                advice = f"listeners will mix up the two; give one of them another {key}"
                log.warning("another venue publishes here", address=sender.address, source=source, advice=advice)
                return


def _other_source(sock: socket.socket, own_port: int, unit: int) -> str:
    with suppress(BlockingIOError):
        for _ in range(PACKETS_A_LOOK):
            header, (host, port) = sock.recvfrom(wire.HEADER_BYTES)
            if port != own_port and len(header) == wire.HEADER_BYTES and header[3] == unit:
                return f"{host}:{port}"
    return ""
