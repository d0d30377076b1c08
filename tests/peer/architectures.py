"""Puts Divisi's class and the reference's into the same architecture files of Faust's, and compares what they print."""

import argparse
import os
import re
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import classes
import corpus
import reference

TOLERANCE, QUIETEST = 1e-3, 1e-3


@dataclass
class Case:
    architecture: str
    program: str
    # For both compilers, for the C++ compiler, and for what it builds.
    options: str = ""
    flags: str = ""
    words: str = ""


CASES = [
    Case("matlabplot.cpp", "reverb/zitaRev", "-cn reverb", words="-n 20000 -r 96000"),
    # This program calls its author's own C.
    Case("matlabplot.cpp", "physicalModeling/faust-stk/bass", "-double", words="-n 9000 -basicparameters-gate 1"),
    # It plays a chord three times, on voices that are clones.
    Case("dummy.cpp", "physicalModeling/clarinetMIDI", flags="-DMEMORY_READER", words="--nvoices 6"),
    Case("dummy-mem.cpp", "generator/osci", "-mem"),
]


def printed(source: Path, case: Case, toolchain: str) -> np.ndarray:
    """The samples that the built file prints: after each `out`, or else on its lines of numbers."""
    binary = source.with_suffix("")
    flags = ["-std=c++17", "-w", f"-I{(corpus.EXAMPLES / case.program).parent}", *case.flags.split()]
    classes.run([*classes.compiler(toolchain), *flags, source, "-o", binary])
    # One of them keeps its controls in a file at home.
    text = classes.run(
        ["env", f"HOME={source.parent}", *classes.TOOLCHAINS[toolchain].runner, binary, *case.words.split()]
    )
    rows = re.findall(rb" out (\S+)", text) or re.findall(rb"^(.*); \.\.\.$", text, re.M)
    return np.array(b" ".join(rows).split(), dtype=float)


def judge(case: Case, args: argparse.Namespace) -> tuple[bool, str]:
    program, architecture = corpus.EXAMPLES / f"{case.program}.dsp", reference.ARCHITECTURE / case.architecture
    with tempfile.TemporaryDirectory() as folder:
        own, theirs = Path(folder) / "own.cpp", Path(folder) / "theirs.cpp"
        options = ["-a", architecture, *case.options.split()]
        try:
            classes.run([args.divisi, "cpp", program, "-I", reference.LIBRARIES, *options, "-o", own])
            theirs.write_bytes(classes.run([sys.executable, corpus.HERE / "reference.py", "cpp", program, *options]))
            actual, expected = (printed(source, case, args.cpp) for source in (own, theirs))
        except (ValueError, subprocess.TimeoutExpired) as error:
            return False, str(error)
    if actual.shape != expected.shape or not (np.abs(expected) > QUIETEST).any():
        return False, f"{len(actual)} numbers, expected {len(expected)}, and some sound"
    error_, level = np.abs(actual - expected).max(), np.abs(expected).max()
    return bool(error_ <= TOLERANCE * level), f"{len(actual)} samples up to {level:.3g}, within {error_:.2g}"


def main() -> None:
    parser = argparse.ArgumentParser(prog="peer architectures", description=__doc__)
    parser.add_argument("--divisi", default="target/release/divisi")
    parser.add_argument("--cpp", choices=classes.TOOLCHAINS, default="gcc", help="what builds both")
    args = parser.parse_args()
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        verdicts = list(pool.map(lambda case: judge(case, args), CASES))
    for case, (has_passed, why) in zip(CASES, verdicts):
        print(f"{'passed' if has_passed else 'failed'} {case.program} in {case.architecture}: {why}")
    sys.exit(not all(has_passed for has_passed, _ in verdicts))


if __name__ == "__main__":
    main()
