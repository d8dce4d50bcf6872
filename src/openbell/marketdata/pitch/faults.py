"""Making a feed misbehave on purpose, so that a feed handler can test its recovery.

Only packets of sequenced messages are counted and drawn for. Heartbeats come when they please, and would spoil a seed.
"""

import asyncio
import random
from collections import Counter, deque
from collections.abc import Callable
from dataclasses import dataclass

from openbell.marketdata.pitch import wire

MAX_HELD_PACKETS = 50_000  # 75 MB. Past it the oldest leave early.
# The statuses that each server can refuse with. The first is the default.
REFUSALS = {"refuse_gap": "UOSMDCI", "refuse_spin": "OS"}


@dataclass(frozen=True)
class Fault:
    """It strikes the next `count` packets or requests. Given a `rate`, it strikes that share of them until cleared."""

    kind: str
    count: int = 1
    rate: float | None = None
    seed: int = 0
    ms: int = 1000
    status: str = ""


class _Trigger:
    def __init__(self, fault: Fault) -> None:
        self.fault = fault
        self._left = fault.count
        self._random = random.Random(fault.seed)

    def is_armed(self) -> bool:
        return self._left > 0 if self.fault.rate is None else self.fault.rate > 0

    def strikes(self) -> bool:
        if self.fault.rate is not None:
            return self._random.random() < self.fault.rate
        self._left -= 1
        return self._left >= 0

    def view(self) -> dict[str, object]:
        fault = self.fault
        view: dict[str, object] = {"fault": fault.kind}
        view |= {"count": self._left} if fault.rate is None else {"rate": fault.rate, "seed": fault.seed}
        return view | ({"ms": fault.ms} if fault.kind in ("delay", "silence") else {})


class Refusals:
    """Which of a server's requests are refused."""

    def __init__(self, server: str) -> None:
        self.kind = f"refuse_{server}"
        self._trigger: _Trigger | None = None
        self._status = ""

    def set(self, fault: Fault) -> None:
        self._trigger, self._status = _Trigger(fault), fault.status or REFUSALS[self.kind][0]

    def clear(self) -> None:
        self._trigger = None

    def draw(self) -> bytes:
        """The status to refuse this request with, or nothing."""
        return self._status.encode() if self._trigger is not None and self._trigger.strikes() else b""

    def views(self) -> list[dict[str, object]]:
        trigger = self._trigger
        return [trigger.view() | {"status": self._status}] if trigger is not None and trigger.is_armed() else []


class LineFaults:
    """Everything bound for a line passes through, for as long as a fault is set or a packet is held."""

    def __init__(self, send: Callable[[bytes], bool], struck: Counter[str]) -> None:
        self._send = send
        self._struck = struck
        self._loop = asyncio.get_running_loop()
        self._triggers: dict[str, _Trigger] = {}
        self._silent_until_s = 0.0
        self._overtaken: list[bytes] = []  # what goes after the next packet
        self._held: deque[tuple[float, bytes]] = deque()  # in order, each with the time that it may leave
        self._timer: asyncio.TimerHandle | None = None

    def set(self, fault: Fault) -> None:
        """It takes the place of any fault of its kind. A silence with no rate starts at once."""
        self._triggers.pop(fault.kind, None)
        if fault.kind == "silence" and fault.rate is None:
            self._silent_until_s = self._loop.time() + fault.ms / 1000
        elif (trigger := _Trigger(fault)).is_armed():
            self._triggers[fault.kind] = trigger

    def clear(self) -> None:
        """Whatever is held leaves now."""
        self._triggers.clear()
        self._silent_until_s = 0.0
        self._held = deque((0.0, packet) for packet in [*(packet for _, packet in self._held), *self._overtaken])
        self._overtaken = []
        self._release()

    def close(self) -> None:
        self.clear()
        self._cancel_timer()

    def is_spent(self) -> bool:
        return not (self._triggers or self._held or self._overtaken or self._loop.time() < self._silent_until_s)

    def views(self) -> list[dict[str, object]]:
        views = [trigger.view() for trigger in self._triggers.values()]
        left_ms = round((self._silent_until_s - self._loop.time()) * 1000)
        return [*views, {"fault": "silence", "ms": left_ms}] if left_ms > 0 else views

    def take(self, packet: bytes) -> None:
        now_s = self._loop.time()
        striking = self._draw() if packet[2] and wire.is_sequenced(packet) else {}
        if "silence" in striking:
            self._silent_until_s = max(self._silent_until_s, now_s + striking["silence"].ms / 1000)
        if now_s < self._silent_until_s or "drop" in striking:
            self._struck["silence" if now_s < self._silent_until_s else "drop"] += 1
            return
        if self._overtaken:
            striking.pop("reorder", None)  # this is the packet that overtakes
        self._struck.update(striking.keys())
        copies = [packet] * (2 if "duplicate" in striking else 1)
        if "reorder" in striking:
            self._overtaken = copies
            return
        due_s = now_s + striking["delay"].ms / 1000 if "delay" in striking else 0.0
        self._held.extend((due_s, leaving) for leaving in copies + self._overtaken)
        self._overtaken = []
        if self._timer is None or len(self._held) > MAX_HELD_PACKETS:
            self._release()

    def _draw(self) -> dict[str, Fault]:
        """Every fault draws for every packet, so that adding one does not change where another strikes."""
        striking = {kind: trigger.fault for kind, trigger in self._triggers.items() if trigger.strikes()}
        for kind in striking:
            if not self._triggers[kind].is_armed():
                del self._triggers[kind]
        return striking

    def _release(self) -> None:
        self._cancel_timer()
        while self._held:
            due_s, packet = self._held[0]
            wait_s = due_s - self._loop.time()
            if len(self._held) > MAX_HELD_PACKETS:
                self._send(packet)
            elif wait_s > 0 or not self._send(packet):
                self._timer = self._loop.call_later(max(wait_s, 0.001), self._release)
                return
            self._held.popleft()

    def _cancel_timer(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
            self._timer = None
