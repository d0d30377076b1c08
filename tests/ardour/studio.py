"""Runs `divisi` and Ardour's commands in one folder, which is also their home."""

import os
import shutil
from pathlib import Path

import audio
import numpy as np
import regions
from audio import Failure
from commands import Stuck, run

EXPORT_TRIES = 5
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

    def install(self, source: str) -> None:
        """Exports the program over any earlier one, and has Ardour scan it."""
        (self.folder / "p.dsp").write_text(f'declare name "P";\nimport("stdfaust.lib");\n{source}')
        run(self.folder, self.divisi, "export", "p.dsp", "--install", "--format", "vst3")
        self.scan("P")

    def scan(self, name: str) -> None:
        bundle = self.folder / f".vst3/{name}.vst3"
        # Ardour trusts a scan only if it is from a later second than the library.
        for library in bundle.rglob("*.so"):
            earlier = library.stat().st_mtime - 10
            os.utime(library, (earlier, earlier))
        libraries = Path("/usr/lib", self.ardour)
        printed = run(self.folder, libraries / "ardour-vst3-scanner", "-f", bundle, libraries=libraries)
        if f"Found Plugin: {name}" not in printed:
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
        printed = run(self.folder, f"{self.ardour}-lua", "steps.lua", self.project)
        if "The project is saved." not in printed:
            raise Failure(f"Ardour has not saved the project:\n{printed}")

    def export(self) -> np.ndarray:
        """Opens the project in a new process, and gives what its master bus plays."""
        file = self.folder / "ardour.wav"
        file.unlink(missing_ok=True)
        words = [f"{self.ardour}-export", "-b", "float", "-o", str(file), str(self.project), "song"]
        # On a busy machine, Ardour 7.3 can deadlock before the first frame: `start_audio_export` holds the process
        # lock and waits for the butler, which needs that lock. Only a hang at that point gets another try.
        for tries_left in reversed(range(EXPORT_TRIES)):
            try:
                printed = run(self.folder, *words, stuck_at=f"* Writing {file}\n")
                break
            except Stuck:
                if not tries_left:
                    raise
                print("Ardour has deadlocked before the export, and is started again")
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
        words += [f"--set={setting}" for setting in settings]
        run(self.folder, self.divisi, "render", "p.dsp", "-o", "render.wav", *words)
        return audio.read(self.folder / "render.wav")
