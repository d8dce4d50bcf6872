"""`python -m tests.fuzz [TARGET ...]` runs atheris on each target in turn, and exits with 1 if it finds anything."""

import argparse
import hashlib
import os
import shutil
import subprocess
import sys
import traceback
from pathlib import Path

import atheris
import structlog

with atheris.instrument_imports(include=["openbell"]):
    from tests.fuzz.targets import TARGETS


def fuzz(name, seconds, folder):
    """Goes on past a finding, keeping one input for each place that raises. libFuzzer ends the process."""
    corpus, scratch = folder / "corpus" / name, folder / "scratch"
    shutil.rmtree(scratch, ignore_errors=True)
    for path in (corpus, scratch):
        path.mkdir(parents=True, exist_ok=True)
    structlog.configure([], logger_factory=structlog.ReturnLoggerFactory())
    target = TARGETS[name](scratch)
    for index, seed in enumerate(target.seeds):
        (corpus / f"seed{index}").write_bytes(seed)

    def run(data):
        try:
            target.run(data)
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            digest = hashlib.sha1(f"{type(error)} {place.filename} {place.lineno}".encode()).hexdigest()[:8]
            if not (path := folder / f"found-{name}-{digest}").exists():
                path.write_bytes(data)
                print(f"FOUND {path}\n{traceback.format_exc()}", file=sys.stderr)

    flags = [f"-max_total_time={seconds}", "-timeout=30", "-verbosity=0", "-print_final_stats=1"]
    atheris.Setup([sys.argv[0], str(corpus), f"-artifact_prefix={folder}/found-{name}-", *flags], run)
    atheris.Fuzz()


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.fuzz", description=__doc__)
    parser.add_argument("targets", nargs="*", help=f"any of {', '.join(TARGETS)}; by default all")
    parser.add_argument("--seconds", type=int, default=180, help="for each target")
    parser.add_argument("--folder", type=Path, default=Path("build/fuzz"), help="for the corpus and the findings")
    args = parser.parse_args()
    for name in set(args.targets) - TARGETS.keys():
        parser.error(f"{name} is not one of {', '.join(TARGETS)}")
    if os.environ.get("OPENBELL_FUZZ_CHILD"):
        fuzz(args.targets[0], args.seconds, args.folder)
    failed = False
    for name in args.targets or TARGETS:
        print(f"fuzzing {name} for {args.seconds} seconds", flush=True)
        for old in args.folder.glob(f"found-{name}-*"):
            old.unlink()
        command = [sys.executable, "-m", "tests.fuzz", name, f"--seconds={args.seconds}", f"--folder={args.folder}"]
        status = subprocess.run(command, env=os.environ | {"OPENBELL_FUZZ_CHILD": "1"}).returncode
        failed |= status != 0 or any(args.folder.glob(f"found-{name}-*"))
    sys.exit(failed)


main()
