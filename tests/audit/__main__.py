"""Audit many seeds of the flow. Exits with 1 if any fails."""

import argparse
import sys
from collections import Counter

from tests.audit.run import audited, play
from tests.audit.table import ENFORCED, EXCEPTIONS

MAX_FAILURES = 20


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.audit", description=__doc__)
    parser.add_argument("--seeds", type=int, default=1000, help="how many to run")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    options = parser.parse_args()
    seen, passed, failed = Counter(), 0, 0
    for seed in range(options.first, options.first + options.seeds):
        try:
            seen += audited(play(seed))
            passed += 1
        except Exception as error:
            print(f"SEED {seed} FAILED {' '.join(getattr(error, '__notes__', []))}: {error!r}", flush=True)
            if (failed := failed + 1) == MAX_FAILURES:
                break
    ways = {way: times for way, times in seen.items() if isinstance(way, str)}
    for way, times in ways.items():
        print(f"{times:>12,}  {way}")
    print("never met:", [cell for cell in ENFORCED + EXCEPTIONS if not seen[cell]] or "nothing")
    print(f"{passed:,} seeds passed, with {sum(ways.values()):,} trades and routes, and {failed} failed")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
