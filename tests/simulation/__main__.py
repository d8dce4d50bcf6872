"""Run many seeds of the simulation. Exits with 1 if any fails."""

import argparse
import gc
import sys
import time
import traceback
from collections import Counter

from openbell.venue.serve import COMPILED
from tests.simulation.run import STEPS, simulate

MAX_FAILURES = 5


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.simulation", description=__doc__)
    parser.add_argument("--seeds", type=int, default=1000, help="how many to run")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--steps", type=int, default=STEPS, help="the length of each storm")
    options = parser.parse_args()
    gc.freeze()  # every collection would look through the imports again
    gc.set_threshold(20_000)
    totals, passed, failed = Counter(), 0, 0
    for seed in range(options.first, options.first + options.seeds):
        try:
            totals += simulate(seed, options.steps).counts
            passed += 1
        except Exception:
            traceback.print_exc(limit=-3)
            again = f"make simulate SEEDS=1 ARGS='--first {seed} --steps {options.steps}'"
            print(f"SEED {seed} FAILED; run it again with: {again}\n", flush=True)
            if (failed := failed + 1) == MAX_FAILURES:
                break
    for what, times in sorted(totals.items()):
        print(f"{times:>12,}  {what}")
    build = "compiled" if COMPILED else "uncompiled"
    print(f"{passed:,} seeds passed and {failed} failed, in {time.process_time():.0f} s of CPU on the {build} build")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
