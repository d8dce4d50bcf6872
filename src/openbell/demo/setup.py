"""Adds the simulation's sessions, away markets and SIP channels to a configuration."""

import os
import secrets
import socket
from contextlib import ExitStack

from msgspec.structs import replace

from openbell.config.away import AwayConfig, RouteConfig
from openbell.config.file import ConfigError
from openbell.config.journal import JournalConfig
from openbell.config.options import QuoteRiskConfig
from openbell.config.sessions import SessionConfig
from openbell.config.tables import Config
from openbell.demo.plan import MAKERS, PASSWORD_ENV, TRADERS, AwayPlan, ClassPlan, Plan
from openbell.demo.servers import with_servers
from openbell.engine.vocabulary.commands import DefineClass
from openbell.gateway.acceptor.access import needs_passwords
from openbell.marketdata.config import Channel, DirectConfig, tape_id

RETAIN_MB = 500  # about half a day of the usual flow
_LOOPBACK = "127.0.0.1"
_SIPS = ("cqs", "uqdf", "opra")
_QUOTE_RISK = QuoteRiskConfig(contracts=250, executions=25, percent=800, window_ms=1000)
_MARKETS = (
    AwayPlan("BZX", sip_id="Z", protocol="pitch"),
    AwayPlan("NASDAQ", sip_id="T", protocol="itch"),
    AwayPlan("NYSE", sip_id="N"),
    AwayPlan("CBOE", opra_id="C"),
    AwayPlan("MIAX", opra_id="M"),
)


def with_simulation(config: Config, rate: float, seed: int) -> tuple[Config, Plan]:
    """Opens the away markets' listening sockets, which the plan then holds. Raises ConfigError."""
    if config.fix.tls_client_ca:
        raise ConfigError("fix.tls_client_ca: the demo's traders have no certificates; use `openbell serve`")
    for name in {session.comp_id for session in config.session} & {*MAKERS, *TRADERS}:
        raise ConfigError(f"session.comp_id: {name} is one of the demo's own sessions; choose another name")
    os.environ[PASSWORD_ENV] = secrets.token_urlsafe(16)
    addresses = _free_udp_addresses(len(_SIPS) + len(_MARKETS))
    sips = {name: addresses.pop() for name in _SIPS}
    markets = [replace(market, direct=addresses.pop()) for market in _MARKETS if _is_free(market, config)]
    roots = tuple(option_class.root for option_class in config.option_class)
    sessions = [
        SessionConfig(
            comp_id=name,
            cancel_on_disconnect=True,
            bystander=True,
            password_env=PASSWORD_ENV,
            appointments=roots * (name in MAKERS),
            quote_risk=_QUOTE_RISK if name in MAKERS else QuoteRiskConfig(),
        )
        for name in (*MAKERS, *TRADERS)
    ]
    channels = {name: (*getattr(config.sip, name), Channel(a=address)) for name, address in sips.items()}
    any_session = not needs_passwords(config) if config.venue.any_session is None else config.venue.any_session
    extended = replace(
        config,
        option_class=tuple(
            replace(known, complex_price_protection=known.complex_price_protection or "0.50")
            for known in config.option_class
        ),
        venue=replace(
            config.venue, market_collar=True, any_session=any_session, any_symbol=config.venue.any_symbol is not False
        ),
        session=(*config.session, *sessions),
        away=(*config.away, *map(_open_market, markets)),
        journal=_with_retention(config.journal),
        feed=with_servers(config.feed),
        sip=replace(config.sip, **channels),
    )
    classes = {option_class.root: class_plan(option_class.rules()) for option_class in config.option_class}
    return extended, Plan(seed, rate, config.venue.comp_id, bool(config.fix.tls_cert), classes, markets, sips)


def _with_retention(journal: JournalConfig) -> JournalConfig:
    is_chosen = journal.retain_mb or journal.retain_days or journal.urls()
    return journal if is_chosen else replace(journal, retain_mb=RETAIN_MB)


def class_plan(rules: DefineClass) -> ClassPlan:
    return ClassPlan(rules.underlying, rules.fine_tick, rules.tick_break, rules.coarse_tick)


def _is_free(market: AwayPlan, config: Config) -> bool:
    """A market that the configuration already has is not simulated."""
    if market.sip_id:
        is_taken = market.sip_id in map(tape_id, (config.sip.own_id, *(away.sip_id for away in config.away)))
    else:
        is_taken = market.opra_id in (config.sip.own_opra_id, *(away.opra_id for away in config.away))
    return not is_taken and all(away.name != market.name for away in config.away)


def _open_market(market: AwayPlan) -> AwayConfig:
    listener = socket.create_server((_LOOPBACK, 0))
    connect = f"{_LOOPBACK}:{listener.getsockname()[1]}"
    market.listener = listener.detach()
    direct = DirectConfig(protocol="itch" if market.protocol == "itch" else "pitch", a=market.direct)
    return AwayConfig(
        name=market.name,
        sip_id=market.sip_id,
        opra_id=market.opra_id,
        direct=direct if market.protocol else None,
        route=RouteConfig(connect=connect, target_comp_id=market.name, reset_on_logon=True),
    )


def _free_udp_addresses(count: int) -> list[str]:
    with ExitStack() as stack:
        sockets = [stack.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM)) for _ in range(count)]
        for sock in sockets:
            sock.bind((_LOOPBACK, 0))
        return [f"{_LOOPBACK}:{sock.getsockname()[1]}" for sock in sockets]
