"""python -m benchmarks.stateful: see docs/reliability.md."""

import argparse
import logging
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import spectrod
from benchmarks.stateful.mends import MENDS, without
from tests.stateful import machine
from tests.stateful.base import Untrue

FOUND = 3
"""The exit status when an invariant fails. A crash is not a find."""
_INVARIANT = re.compile(r"state\.(an?|the|every)_")  # An action's name begins with its verb.


def work(options: argparse.Namespace) -> int:
    logging.disable()
    try:
        machine.run(seeded=options.seed, days=options.days, steps=options.steps, shrink=options.shrink)
    except Untrue as error:
        steps = "\n".join(getattr(error, "__notes__", ())).splitlines()
        print(*(step for step in steps if not _INVARIANT.match(step)), error, sep="\n")
        return FOUND
    print(f"Nothing untrue in {options.days} days of up to {options.steps} actions.")
    return 0


def take_out(name: str, options: argparse.Namespace) -> bool:
    """Run against a copy of the package that lacks one mend, and return whether the fault was found."""
    started = time.monotonic()
    with tempfile.TemporaryDirectory() as folder:
        package = shutil.copytree(Path(spectrod.__file__).parent, Path(folder) / "spectrod")
        for path, text in without(name, package).items():
            path.write_text(text, encoding="utf-8")
        sizes = [f"--{key}={getattr(options, key)}" for key in ("seed", "days", "steps")]
        done = subprocess.run(
            [sys.executable, "-m", __package__, *sizes],
            env={**os.environ, "PYTHONPATH": folder, "PYTHONIOENCODING": "utf-8"},
            capture_output=True,
            encoding="utf-8",
            check=False,
        )
    outcome = {FOUND: "found", 0: "NOT FOUND"}.get(done.returncode, "CRASHED")
    said = done.stdout.splitlines()[-1][:150] if done.returncode in (0, FOUND) else done.stderr
    print(f"{name:<21} {outcome:<9} {time.monotonic() - started:4.0f} s  {said}", flush=True)
    return done.returncode == FOUND


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.stateful")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--days", type=int, default=300, help="how many new stations are worked")
    parser.add_argument("--steps", type=int, default=50, help="the most actions in a day")
    parser.add_argument("--shrink", action="store_true", help="look for the shortest day that fails")
    parser.add_argument("--without", nargs="+", choices=["each", *MENDS], help="mends to take out, in turn")
    options = parser.parse_args()
    if not options.without:
        return work(options)
    names = list(MENDS) if "each" in options.without else options.without
    found = sum(take_out(name, options) for name in names)
    print(f"Found {found} of {len(names)}.")
    return int(found < len(names))


if __name__ == "__main__":
    sys.exit(main())
