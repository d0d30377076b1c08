"""Runs `divisi` and Ardour's commands in one folder, which is also their home."""

import os
import shutil
import subprocess
from pathlib import Path

import audio
import numpy as np
import regions
from audio import Failure

PATIENCE = 300  # seconds for each command
STEPS = Path(__file__).with_name("project.lua")


def find_ardour() -> str:
    """The name that Ardour's commands and its folder of libraries start with, such as `ardour7`."""
    for name in (f"ardour{version}" for version in (7, 8, 9)):
        if shutil.which(f"{name}-lua"):
            return name
    raise Failure("Ardour was not found: `scripts/dependencies --tests` installs it")


class Studio:
    """One program, `p.dsp`, its plugin, which is called P, and one project."""

    def __init__(self, divisi: Path, folder: Path) -> None:
        self.divisi, self.folder, self.ardour = divisi, folder, find_ardour()
        self.project = folder / "song"

    def run(self, *words: str | Path, **variables: str) -> str:
        """Gives all that the command prints. It sees none of the user's settings, plugins or libraries."""
        environment = {"PATH": os.environ["PATH"], "HOME": str(self.folder), "LC_ALL": "C.UTF-8", **variables}
        command, log = " ".join(map(str, words)), self.folder / "log"
        with log.open("w") as output:
            try:
                code = subprocess.call(
                    words,
                    cwd=self.folder,
                    env=environment,
                    stdin=subprocess.DEVNULL,
                    stdout=output,
                    stderr=output,
                    timeout=PATIENCE,
                )
                problem = f"ends with {code}" if code else None
            except subprocess.TimeoutExpired:
                problem = f"has not ended after {PATIENCE} s"
        printed = log.read_text(errors="replace")
        if problem:
            raise Failure(f"`{command}` {problem}:\n{printed}")
        return printed

    def install(self, source: str) -> None:
        """Exports the program over any earlier one, and has Ardour scan it."""
        (self.folder / "p.dsp").write_text(f'declare name "P";\nimport("stdfaust.lib");\n{source}')
        self.run(self.divisi, "export", "p.dsp", "--install", "--format", "vst3")
        bundle = self.folder / ".vst3/P.vst3"
        # Ardour trusts a scan only if it is from a later second than the library.
        for library in bundle.rglob("*.so"):
            earlier = library.stat().st_mtime - 10
            os.utime(library, (earlier, earlier))
        libraries = Path("/usr/lib", self.ardour)
        printed = self.run(libraries / "ardour-vst3-scanner", "-f", bundle, LD_LIBRARY_PATH=str(libraries))
        if "Found Plugin: P" not in printed:
            raise Failure(f"Ardour's scan finds no plugin:\n{printed}")

    def create(self, steps: str, **tracks: np.ndarray | bytes) -> None:
        """Makes the project with these lines of Lua, saves it, and puts a region on each of these tracks."""
        self.lua(f'create(arg[1], "song", {audio.RATE})\n{steps}')
        regions.fill(self.project / "song.ardour", tracks)

    def edit(self, steps: str) -> None:
        """Opens the project, runs these lines of Lua, and saves it."""
        self.lua(f'open(arg[1], "song")\n{steps}')

    def lua(self, steps: str) -> None:
        (self.folder / "steps.lua").write_text(f"{STEPS.read_text()}\n{steps}\nsave()\n")
        printed = self.run(f"{self.ardour}-lua", "steps.lua", self.project)
        if "The project is saved." not in printed:
            raise Failure(f"Ardour has not saved the project:\n{printed}")

    def export(self) -> np.ndarray:
        """Opens the project in a new process, and gives what its master bus plays."""
        file = self.folder / "ardour.wav"
        file.unlink(missing_ok=True)
        printed = self.run(f"{self.ardour}-export", "-b", "float", "-o", file, self.project, "song")
        if not file.exists():
            raise Failure(f"Ardour has exported nothing:\n{printed}")
        return audio.read(file)

    def render(self, content: np.ndarray | bytes, *settings: str) -> np.ndarray:
        """What `divisi render` makes of this audio or MIDI file, with each of the settings after a `--set`."""
        if isinstance(content, bytes):
            (self.folder / "in.mid").write_bytes(content)
            words = ["--midi", "in.mid", "--frames", str(audio.FRAMES)]
        else:
            audio.write(self.folder / "in.wav", content)
            words = ["-i", "in.wav"]
        self.run(self.divisi, "render", "p.dsp", "-o", "render.wav", *words, *(f"--set={it}" for it in settings))
        return audio.read(self.folder / "render.wav")
