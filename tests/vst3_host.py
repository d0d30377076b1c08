"""Runs a WAV file through a VST3 plugin in pedalboard, for the tests in tests/plugins/vst3.rs.

Usage: vst3_host.py PLUGIN IN.wav OUT.wav [NAME=POSITION]...

The positions are set on one instance, whose state is then restored into the one that plays. Prints what the host sees.
"""

import json
import sys
from typing import Any

import pedalboard
from pedalboard.io import AudioFile


def main(path: str, source: str, result: str, *moves: str) -> None:
    first: Any = pedalboard.load_plugin(path)
    with AudioFile(source) as reader:
        audio, rate = reader.read(reader.frames), reader.samplerate
    for name, position in (move.split("=") for move in moves):
        first.parameters[name].raw_value = float(position)
    first(audio, rate)

    plugin: Any = pedalboard.load_plugin(path)
    plugin.raw_state = first.raw_state
    played = plugin(audio, rate, buffer_size=333)
    with AudioFile(result, "w", rate, len(played), bit_depth=32) as writer:
        writer.write(played)
    shown = {name: parameter.string_value for name, parameter in plugin.parameters.items()}
    print(json.dumps({"identity": [plugin.name, plugin.manufacturer_name, plugin.version], "shown": shown}))


if __name__ == "__main__":
    main(*sys.argv[1:])
