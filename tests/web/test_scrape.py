"""Scrapes share the trading loop."""

import asyncio
from types import SimpleNamespace

from prometheus_client import CollectorRegistry

from openbell.web import scrape


async def test_scrapes_together_get_a_fifth_of_the_time(monkeypatch):
    clock = SimpleNamespace(now_s=100, busy_s=0)

    def collect():
        clock.now_s, clock.busy_s = clock.now_s + 1, clock.busy_s + 1
        return []

    async def sleep(seconds):
        await asyncio.sleep(0)
        clock.now_s += seconds

    monkeypatch.setattr(
        scrape, "time", SimpleNamespace(monotonic=lambda: clock.now_s, thread_time=lambda: clock.busy_s)
    )
    monkeypatch.setattr(scrape, "asyncio", SimpleNamespace(Lock=asyncio.Lock, sleep=sleep))
    registry = CollectorRegistry()
    registry.register(type("Slow", (), {"collect": staticmethod(collect)})())
    scraper = scrape.Scraper(registry)
    await asyncio.gather(*(scraper.answer(None) for _ in range(10)))
    assert (clock.busy_s, clock.now_s - 100) == (10, 46)  # no rest is needed after the last
