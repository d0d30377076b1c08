"""Runs a command with a home of its own and a limit on its time."""

import os
import subprocess
import time
from pathlib import Path

from audio import Failure

# In seconds: for a whole command, and for one that has printed the last words of a known deadlock.
PATIENCE = 300
SHORT_PATIENCE = 20
# What Ardour may use of the processor: SSE, SSE2, and both ways of flushing denormals. With AVX-512, Ardour 7.3
# damages its heap in about one export of ten, even of a project without plugins. Divisi does not read this.
FPU_FLAGS = "15"


class Stuck(Failure):
    """The command has printed nothing after the words that it was expected to get past."""


def environment(home: Path) -> dict[str, str]:
    """Has none of the user's settings, plugins or Faust libraries."""
    return {"PATH": os.environ["PATH"], "HOME": str(home), "LC_ALL": "C.UTF-8", "ARDOUR_FPU_FLAGS": FPU_FLAGS}


def run(home: Path, *words: str | Path, libraries: Path | None = None, stuck_at: str | None = None) -> str:
    """Gives all that the command prints."""
    variables = environment(home)
    if libraries:
        variables["LD_LIBRARY_PATH"] = str(libraries)
    command, log = " ".join(map(str, words)), home / "log"
    with log.open("w") as output:
        child = subprocess.Popen(words, cwd=home, env=variables, stdin=subprocess.DEVNULL, stdout=output, stderr=output)
    began = moved = time.monotonic()
    try:
        while child.poll() is None:
            time.sleep(0.05)
            printed, now = log.read_text(errors="replace"), time.monotonic()
            if not (stuck_at and printed.endswith(stuck_at)):
                moved = now
            if now - moved > SHORT_PATIENCE:
                raise Stuck(f"`{command}` is stuck:\n{printed}")
            if now - began > PATIENCE:
                raise Failure(f"`{command}` has not ended after {PATIENCE} s:\n{printed}")
    finally:
        child.kill()
        child.wait()
    printed = log.read_text(errors="replace")
    if child.returncode:
        raise Failure(f"`{command}` ends with {child.returncode}:\n{printed}")
    return printed
