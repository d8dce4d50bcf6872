"""What requests for market data, listings and statuses share: a limit on their cost, and a way to refuse them."""

from collections import defaultdict

from openbell.gateway.acceptor.rate_limit import RateLimit
from openbell.gateway.session.outbox import Outbox

MARKET_DATA_TYPES = frozenset([b"V", b"x", b"c", b"e", b"g", b"a"])  # the requests that do not trade
MAX_SUBSCRIBED = 1000  # instruments, for each session
MAX_LISTED = 5000  # in one answer, so that writing it does not hold up trading
# A short request can ask for a lot of work, so a session has an allowance of it, counted in listed instruments.
WORK_PER_S = 2 * MAX_LISTED
SNAPSHOT_WORK = WORK_PER_S // MAX_SUBSCRIBED
SEARCHED_PER_WORK = 20
TOO_FAST = f"a session may ask for {MAX_SUBSCRIBED} snapshots or {WORK_PER_S} listed instruments a second; slow down"


class RequestRefusedError(Exception):
    def __init__(self, code: bytes, text: str) -> None:
        super().__init__(text)
        self.code = code


class WorkLimit:
    def __init__(self) -> None:
        self._limits: defaultdict[str, RateLimit] = defaultdict(lambda: RateLimit(WORK_PER_S))

    def spend(self, outbox: Outbox, work: int, code: bytes) -> None:
        if not self._limits[outbox.state.key].spend(work, outbox.clock.monotonic_ns):
            raise RequestRefusedError(code, TOO_FAST)
