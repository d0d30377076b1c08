"""Shows a project in Ardour's own window, on a private screen, and works that with the keyboard and the pointer."""

import os
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TypeVar
from xml.etree import ElementTree

from audio import RATE, Failure
from commands import PATIENCE, environment
from studio import Studio

Found = TypeVar("Found")

# With these Ardour asks no questions as it starts.
SETTINGS = {
    "instant.xml": "<instant><no-memory-warning/></instant>",
    "config": f"""<Ardour>
        <Config><Option name="try-autostart-engine" value="1"/><Option name="hide-dummy-backend" value="0"/></Config>
        <Extra><AudioMIDISetup><EngineStates>
            <State backend="None (Dummy)" driver="Normal Speed" device="Silence" input-device="" output-device=""
                sample-rate="{RATE}" buffer-size="1024" n-periods="2" input-latency="0" output-latency="0"
                input-channels="2" output-channels="2" active="1" use-buffered-io="0" midi-option="No MIDI I/O"
                lru="1"><MIDIDevices/></State>
        </EngineStates></AudioMIDISetup></Extra>
    </Ardour>""",
}


def wait_for(what: str, look: Callable[[], Found | None]) -> Found:
    began = time.monotonic()
    while not (found := look()):
        if time.monotonic() - began > PATIENCE:
            raise Failure(f"waited in vain for {what}")
        time.sleep(0.2)
    return found


class Desktop:
    """Ardour's main window and that of the project's only plugin."""

    def __init__(self, variables: dict[str, str]) -> None:
        self.variables = variables
        self.main, self.frame, self.plugin = map(self.find, ("song - Ardour$", "by Divisi", "^Divisi$"))

    def act(self, *words: str) -> str:
        """Takes xdotool's words."""
        done = subprocess.run(["xdotool", *words], env=self.variables, capture_output=True, text=True, timeout=PATIENCE)
        return done.stdout.strip()

    def find(self, title: str) -> str:
        return wait_for(f"a window called {title}", lambda: self.act("search", "--onlyvisible", "--name", title))

    def size(self) -> tuple[int, int]:
        """The plugin's."""
        width, height = self.act("getwindowgeometry", self.plugin).split()[-1].split("x")
        return int(width), int(height)

    def click(self, x: int, y: int) -> None:
        """In the plugin. The pointer then leaves it, so that keys reach it only if it has the focus."""
        self.act("windowactivate", "--sync", self.frame)
        self.act("mousemove", "--window", self.plugin, str(x), str(y), "click", "1", "sleep", "0.5")
        self.act("mousemove", "1399", "899")

    def is_saved(self) -> bool:
        return not self.act("getwindowname", self.main).startswith("*")

    def save(self) -> None:
        self.act("windowactivate", "--sync", self.main, "key", "ctrl+s")
        wait_for("the project to be saved", self.is_saved)


def show_plugin(project: Path) -> None:
    tree = ElementTree.parse(project)
    (route,) = tree.findall(".//Processor[@type='vst3']/..")
    (plugin,) = route.findall("Processor[@type='vst3']")
    windows = ElementTree.SubElement(ElementTree.SubElement(tree.getroot(), "Extra"), "UI")
    place = {"x-off": "20", "y-off": "20", "x-size": "-1", "y-size": "-1", "custom-ui": "1"}
    ElementTree.SubElement(windows, "Window", place, name=f"P-{route.get('id')}-{plugin.get('id')}", visible="1")
    tree.write(project)


@contextmanager
def desktop(studio: Studio) -> Iterator[Desktop]:
    """Ardour is killed at the end, so only what has been saved by then is in the project."""
    settings, project = studio.folder / ".config" / studio.ardour, studio.project / "song.ardour"
    for name, text in {**SETTINGS, f".a{studio.ardour[-1]}": ""}.items():
        (settings / name).write_text(text)
    show_plugin(project)
    variables = environment(studio.folder)
    with ExitStack() as stack, (studio.folder / "desktop.log").open("w") as log:

        def start(*words: str | Path, output: int = log.fileno()) -> None:
            child = stack.enter_context(subprocess.Popen(words, env=variables, stdout=output, stderr=log))
            stack.callback(child.terminate if words[0] == "Xvfb" else child.kill)

        number, told = os.pipe()
        start("Xvfb", "-displayfd", "1", "-noreset", "-nolisten", "tcp", "-screen", "0", "1400x900x24", output=told)
        os.close(told)
        with open(number) as display:
            variables["DISPLAY"] = f":{int(display.readline())}"
        start("openbox")
        start("ardour", "--no-announcements", "--no-splash", project)
        yield Desktop(variables)
    # The kill can leave the windows' layout or the undo history half written. An error in such a file would damage the
    # heap of the next Ardour, through a handler that libraptor leaves in libxml2.
    for file in (settings / "instant.xml", studio.project / "instant.xml", studio.project / "song.history"):
        file.unlink(missing_ok=True)
