"""Slowing down whoever is guessing a password."""

from openbell.engine.vocabulary.terms import SECOND_NS

FREE_FAILURES = 3  # a person may mistype
FIRST_WAIT_NS = SECOND_NS // 4
LONGEST_WAIT_NS = 4 * SECOND_NS
FORGET_AFTER_NS = 60 * SECOND_NS
MAX_REMEMBERED = 10_000


class LogonBackoff:
    """Makes attempts from one address on one session wait their turn after a few failures, right or wrong alike."""

    def __init__(self) -> None:
        self._failures: dict[tuple[str, str], tuple[int, int]] = {}  # how many, and when the latest turn is

    def wait_ns(self, key: tuple[str, str], now_ns: int, longest_ns: int) -> int:
        """Books a turn. More than `longest_ns` means that none was booked."""
        count, turn_ns = self._failures.get(key, (0, 0))
        if count < FREE_FAILURES or now_ns - turn_ns > FORGET_AFTER_NS:
            return 0
        step_ns = min(FIRST_WAIT_NS << min(count - FREE_FAILURES, 8), LONGEST_WAIT_NS, longest_ns)
        turn_ns = max(turn_ns, now_ns) + step_ns
        if turn_ns - now_ns <= longest_ns:
            self._failures[key] = count, turn_ns
        return turn_ns - now_ns

    def failed(self, key: tuple[str, str], now_ns: int) -> None:
        count, turn_ns = self._failures.pop(key, (0, 0))
        self._failures[key] = (1 if now_ns - turn_ns > FORGET_AFTER_NS else count + 1), max(turn_ns, now_ns)
        if len(self._failures) > MAX_REMEMBERED:
            del self._failures[next(iter(self._failures))]

    def succeeded(self, key: tuple[str, str]) -> None:
        self._failures.pop(key, None)
