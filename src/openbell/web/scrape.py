"""Answering /metrics, and the metrics of the process itself, which a standby has too."""

import asyncio
import shutil
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from aiohttp import web
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, CollectorRegistry, Metric, generate_latest
from prometheus_client.registry import Collector

from openbell import output
from openbell.marketdata.telemetry import family
from openbell.web.tokens import Tokens

REST_RATIO = 4  # a scrape runs on the trading loop and needs no token, so all of them together get a fifth of its time


class HostCollector(Collector):
    def __init__(self, data_dir: Path, tokens: Tokens) -> None:
        self._data_dir = data_dir
        self._tokens = tokens

    def collect(self) -> Iterator[Metric]:
        rows = [
            ("log_lines_lost_total", "Lines that standard output or error did not take", output.lost_lines()),
            ("tokens_refused_total", "Requests with a wrong token", self._tokens.refused),
        ]
        with suppress(OSError):
            disk = shutil.disk_usage(self._data_dir)
            rows.append(("disk_free_bytes", "Space left for the data folder", disk.free))
            rows.append(("disk_size_bytes", "The size of the data folder's file system", disk.total))
        for name, meaning, value in rows:
            yield family(name, meaning, [], [([], value)])


class Scraper:
    def __init__(self, registry: CollectorRegistry) -> None:
        self.registry = registry
        self._turn = asyncio.Lock()
        self._rested_s = 0.0

    async def answer(self, _: web.Request) -> web.Response:
        async with self._turn:
            await asyncio.sleep(max(self._rested_s - time.monotonic(), 0))
            began_s = time.thread_time()
            try:
                body = generate_latest(self.registry)
            finally:
                self._rested_s = time.monotonic() + REST_RATIO * (time.thread_time() - began_s)
        return web.Response(body=body, headers={"Content-Type": CONTENT_TYPE_PLAIN_0_0_4})
