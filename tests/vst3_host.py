"""Plays VST3 plugins in pedalboard, all in one process, for the tests in tests/plugins/vst3.rs.

Usage: vst3_host.py JOBS

JOBS is a list in JSON. A job has a `plugin`, and an `input` file or `midi` with its `frames` and `messages` at 48 kHz.
Its `preset` and its `moves`, which are positions by name, go to one instance. That one's state is restored into a
second, which plays into 0.wav for the first job, and so on. Prints what the host sees.
"""

import json
import os
import sys
from typing import Any

import pedalboard
from pedalboard.io import AudioFile

BLOCK = 333


def load(job: dict[str, Any]) -> Any:
    return pedalboard.load_plugin(os.path.abspath(job["plugin"]), initialization_timeout=0)


def play(plugin: Any, job: dict[str, Any]) -> tuple[Any, float]:
    if "midi" in job:
        rate = 48000.0
        messages = [(bytes(message), (frame + 0.25) / rate) for frame, message in job["midi"]["messages"]]
        return plugin(messages, (job["midi"]["frames"] + 0.25) / rate, rate, buffer_size=BLOCK), rate
    with AudioFile(job["input"]) as reader:
        return plugin(reader.read(reader.frames), reader.samplerate, buffer_size=BLOCK), reader.samplerate


def restored(job: dict[str, Any]) -> Any:
    first, second = load(job), load(job)
    if "preset" in job:
        first.load_preset(os.path.abspath(job["preset"]))
    parameters = {parameter.name: parameter for parameter in first._parameters}
    for name, position in job.get("moves", {}).items():
        parameters[name].raw_value = position
    play(first, job)
    second.raw_state = first.raw_state
    return second


def main(jobs: list[dict[str, Any]]) -> None:
    seen = []
    for number, (job, plugin) in enumerate([(job, restored(job)) for job in jobs]):
        played, rate = play(plugin, job)
        with AudioFile(f"{number}.wav", "w", rate, len(played), bit_depth=32) as writer:
            writer.write(played)
        shown = {one.name: f"{one.string_value} {one.label}".strip() for one in plugin._parameters}
        seen.append({"identity": [plugin.name, plugin.manufacturer_name, plugin.version], "shown": shown})
    print(json.dumps(seen))


if __name__ == "__main__":
    main(json.loads(sys.argv[1]))
