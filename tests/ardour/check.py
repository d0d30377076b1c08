"""Plays a VST3 in Ardour, without a sound card, for the tests in tests/tests/ardour.rs."""

import argparse
import sys
from pathlib import Path

from audio import Failure
from cases import CASES
from studio import Studio


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("divisi", type=Path, help="the executable")
    parser.add_argument("folder", type=Path, help="an empty folder, which is left with the project and the audio")
    parser.add_argument("case", choices=CASES)
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    if any(arguments.folder.iterdir()):
        parser.error(f"{arguments.folder} is not empty")
    try:
        CASES[arguments.case](Studio(arguments.divisi.resolve(), arguments.folder.resolve()))
    except Failure as failure:
        sys.exit(str(failure))


if __name__ == "__main__":
    main()
