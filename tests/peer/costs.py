"""Checks the planner's estimate of each program's time against `divisi bench` on one thread.

Words after `--` go to Divisi, for example: -- --instruction-set avx2
"""

import argparse
import math
import random
import re
import statistics
import subprocess
import sys
from pathlib import Path

import corpus
import race
import reference


def estimate(path: Path, args: argparse.Namespace) -> float | None:
    """Nanoseconds a frame, or None for a program that Divisi refuses."""
    words = [args.divisi, "graph", path, "-I", reference.LIBRARIES, "--threads", "1", *args.extra]
    found = re.search(r"an estimated ([\d.]+) ns", subprocess.run(words, capture_output=True, text=True).stdout)
    return float(found[1]) if found else None


def main() -> None:
    parser = argparse.ArgumentParser(prog="peer costs", description=__doc__)
    parser.add_argument("pattern", nargs="?", default="^(examples|programs)/", help="a regular expression on names")
    parser.add_argument("--divisi", default="target/release/divisi")
    parser.add_argument("--sample", type=int, metavar="N", help="draw N of the matching programs")
    parser.add_argument("--seed", type=int, default=1, help="of that draw")
    parser.add_argument("--least", type=float, default=1, metavar="NS", help="leave out programs that take less")
    parser.add_argument("--block", type=int, default=256)
    parser.add_argument("--seconds", type=float, default=0.02, help="length of one timing")
    parser.add_argument("--rounds", type=int, default=3)
    own = sys.argv.index("--") if "--" in sys.argv else len(sys.argv)
    args = parser.parse_args(sys.argv[1:own])
    args.extra = sys.argv[own + 1 :]

    programs = corpus.programs()
    names = [name for name in programs if re.search(args.pattern, name)]
    names = sorted(random.Random(args.seed).sample(names, min(args.sample or len(names), len(names))))
    estimates = {name: cost for name in names if (cost := estimate(programs[name], args))}
    # Each round times every program, so that a slow second spoils only one of a program's timings.
    rounds = [{name: race.time_divisi(programs[name], 1, args) for name in estimates} for _ in range(args.rounds)]
    times = {name: min(one[name] for one in rounds) for name in estimates}
    ratios = {name: time / estimates[name] for name, time in times.items() if args.least <= time < math.inf}
    if len(ratios) < 2:
        parser.error("fewer than two programs match and take that long")

    print(f"{'':32}{'estimated':>10}{'measured':>10}{'ratio':>10}")
    for name in sorted(ratios, key=lambda name: ratios[name]):
        print(f"{Path(name).name:32}{estimates[name]:10.2f}{times[name]:10.2f}{ratios[name]:10.2f}")
    tenths = statistics.quantiles(ratios.values(), n=10, method="inclusive")
    print(
        f"measured over estimated, for {len(ratios)} programs: median {tenths[4]:.2f}, four fifths from "
        f"{tenths[0]:.2f} to {tenths[-1]:.2f}, all from {min(ratios.values()):.2f} to {max(ratios.values()):.2f}"
    )


if __name__ == "__main__":
    main()
