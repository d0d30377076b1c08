"""Shows a VST3 plugin's editor in pedalboard twice, for the test in tests/live/editor.rs.

Usage: vst3_editor.py PLUGIN

Each time, the editor is closed once the host has heard of a change to the first parameter.
"""

import ctypes
import sys
import threading
import time
from typing import Any

import pedalboard

# pedalboard asks X about a window that it has yet to make, and Xlib's own handler would end the process for that.
IGNORE_X_ERROR = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p)(lambda _display, _error: 0)


def wait_for_change(parameter: Any, before: float, changed: threading.Event) -> None:
    while parameter.raw_value == before:
        time.sleep(0.01)
    changed.set()


def main(path: str) -> None:
    ctypes.CDLL("libX11.so.6").XSetErrorHandler(IGNORE_X_ERROR)
    plugin: Any = pedalboard.load_plugin(path, initialization_timeout=0)
    parameter = plugin._parameters[0]
    for _ in range(2):
        changed = threading.Event()
        threading.Thread(target=wait_for_change, args=(parameter, parameter.raw_value, changed), daemon=True).start()
        plugin.show_editor(changed)
        print("closed at", parameter.raw_value, flush=True)


if __name__ == "__main__":
    main(sys.argv[1])
