"""Logs: for people on a terminal, and as JSON lines anywhere else."""

import logging
import sys
from typing import Any

import structlog
from structlog.typing import EventDict, Processor


def _escape(_logger: Any, _method: str, event: EventDict) -> EventDict:
    """A client's text must not be able to start a line or move the cursor."""
    for key, value in event.items():
        if isinstance(value, str) and not value.isprintable():
            event[key] = ascii(value)[1:-1]
    return event


def configure_logs() -> None:
    steps: list[Processor] = [structlog.processors.add_log_level, structlog.processors.TimeStamper("iso")]
    if sys.stderr.isatty():
        # The fancier traceback would print local variables, passwords among them.
        steps += [
            _escape,
            structlog.dev.ConsoleRenderer(sort_keys=False, exception_formatter=structlog.dev.plain_traceback),
        ]
    else:
        steps += [structlog.processors.format_exc_info, structlog.processors.JSONRenderer()]
    structlog.configure(steps, logger_factory=structlog.WriteLoggerFactory(sys.stderr))
    # aiohttp logs a traceback for each malformed request, which it has already answered with a 400.
    logging.getLogger("aiohttp.server").setLevel(logging.CRITICAL)
