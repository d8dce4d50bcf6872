"""Gives the demo's feeds their gap and spin servers, so that a listener that comes late gets a whole book."""

import socket
from contextlib import ExitStack

from msgspec.structs import replace

from openbell.engine.vocabulary.terms import Feed
from openbell.marketdata.config import FeedConfig, key_of

_LOOPBACK = "127.0.0.1"


def with_servers(config: FeedConfig) -> FeedConfig:
    """They go where `feed listen` looks for them if those ports are free, and otherwise to any free ports."""
    keys: dict[str, str] = {}
    with ExitStack() as held:
        for feed in Feed:
            if config.has_servers(feed):
                continue
            usual = config.demo_servers(feed)
            for key in ("gap_listen", "spin_listen"):
                keys[key_of(feed, key)] = _hold(held, socket.SOCK_STREAM, usual.get(key, ""))
            if not usual and not config.given(feed, "gap_channel"):  # the port 100 above may be anyone's
                keys[key_of(feed, "gap_channel")] = _hold(held, socket.SOCK_DGRAM, "")
    return replace(config, **keys)


def listen_command(config: FeedConfig) -> str:
    """What shows the equities feed's whole book."""
    servers = {key: config.server_address(Feed.EQUITIES, key) for key in ("gap_listen", "spin_listen")}
    options = {"address": config.equities} if config.equities != FeedConfig().equities else {}
    options |= {"interface": config.interface} if config.interface != _LOOPBACK else {}
    if servers != config.demo_servers(Feed.EQUITIES):
        options |= {"spin-server": servers["spin_listen"], "gap-server": servers["gap_listen"]}
    options["gap-channel"] = config.gap_channel
    return "openbell feed listen --book" + "".join(f" --{name} {value}" for name, value in options.items() if value)


def _hold(held: ExitStack, kind: socket.SocketKind, wanted: str) -> str:
    sock = held.enter_context(socket.socket(socket.AF_INET, kind))
    if kind == socket.SOCK_STREAM:
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)  # as the server will, after a quick restart
    try:
        sock.bind((_LOOPBACK, int(wanted.rpartition(":")[2] or 0)))
    except OSError:
        sock.bind((_LOOPBACK, 0))
    if kind == socket.SOCK_STREAM:
        sock.listen()  # or a second feed could be given the same port
    return f"{_LOOPBACK}:{sock.getsockname()[1]}"
