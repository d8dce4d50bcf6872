"""Run the benchmarks and print Markdown tables. Exits with 1 if a target is missed or an answer is wrong."""

import argparse
import json
import os
import platform
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict
from importlib import import_module

from benchmarks.result import Result, WrongAnswer
from openbell.venue.serve import COMPILED

# Each is a module here with `run(scale) -> Result`.
PARTS = ("fix", "latency", "busy", "engine", "memory", "away_quote", "feed_consumer", "feed_burst")
PARTS += ("options", "strategies", "replication", "replay")
LONG_PARTS = ("scale", "soak", "mass_cancel", "close")  # run only when named


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    long_parts = ", ".join(LONG_PARTS)
    parser.add_argument(
        "parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}, which are the default, or {long_parts}"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object instead")
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies the work; below 1, targets are not judged")
    parser.add_argument("--allow-uncompiled", action="store_true", help="measure the slow, uncompiled build")
    options = parser.parse_args()
    if unknown := [name for name in options.parts if name not in PARTS + LONG_PARTS]:
        parser.error(f"no part is named {unknown[0]}; the parts are {', '.join(PARTS + LONG_PARTS)}")
    if not 0.01 <= options.scale <= 5:
        parser.error("--scale must be between 0.01 and 5")
    if not COMPILED and not options.allow_uncompiled:
        parser.error("this build is uncompiled, so its figures would mislead; use `make bench`, or --allow-uncompiled")
    return options


def run_apart(name: str, scale: float) -> Result:
    """In a process of its own, so that one part's heap does not slow the next."""
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        try:
            result = pool.submit(import_module(f"benchmarks.{name}").run, scale).result()
        except WrongAnswer as error:
            sys.exit(f"{name}: {error}")
    if scale < 1:
        result.missed.clear()
    return result


def main() -> int:
    options = parse_options()
    setting = {
        "build": "compiled" if COMPILED else "uncompiled",
        "python": platform.python_version(),
        "machine": f"{platform.system()} {platform.machine()}",
        "cores": os.cpu_count(),
        "load_average": round(os.getloadavg()[0], 2),
        "scale": options.scale,
    }
    if not options.json:
        print(", ".join(f"{key}: {value}" for key, value in setting.items()), flush=True)
    results = {}
    for name in options.parts or PARTS:
        results[name] = run_apart(name, options.scale)
        if not options.json:
            print(f"\n## {name}\n\n{results[name].markdown()}", flush=True)
    if options.json:
        parts = {name: asdict(result) for name, result in results.items()}
        print(json.dumps({**setting, "parts": parts}, indent=2, ensure_ascii=False))
    return int(any(result.missed for result in results.values()))


if __name__ == "__main__":
    sys.exit(main())
