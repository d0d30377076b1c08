"""Plays VST3 plugins in pedalboard, all in one process, for the tests in tests/tests/plugins/vst3.rs.

Usage: vst3_host.py JOBS

JOBS is a list in JSON. A job has a `plugin`, and an `input` file or `midi` with its `frames` and `messages` at 48 kHz.
Its `preset` and its `moves`, which are positions by name, go to one instance. That one's state is restored into a
second, which plays into 0.wav for the first job, and so on. Prints what the host sees.

With an `edit`, which is a file and the one that it replaces, the input is played again and again without a reset: once
before the edit, and then until the sound has changed and settled.
"""

import json
import os
import sys
import time
from typing import Any

import numpy
import pedalboard
from pedalboard.io import AudioFile

BLOCK = 333
PATIENCE = 60


def load(job: dict[str, Any]) -> Any:
    return pedalboard.load_plugin(os.path.abspath(job["plugin"]), initialization_timeout=0)


def play(plugin: Any, job: dict[str, Any]) -> tuple[Any, float]:
    if "midi" in job:
        rate = 48000.0
        messages = [(bytes(message), (frame + 0.25) / rate) for frame, message in job["midi"]["messages"]]
        return plugin(messages, (job["midi"]["frames"] + 0.25) / rate, rate, buffer_size=BLOCK), rate
    with AudioFile(job["input"]) as reader:
        return plugin(reader.read(reader.frames), reader.samplerate, buffer_size=BLOCK), reader.samplerate


def play_through_edit(plugin: Any, job: dict[str, Any]) -> tuple[Any, float]:
    with AudioFile(job["input"]) as reader:
        audio, rate = reader.read(reader.frames), reader.samplerate
    parts = [plugin(audio, rate, buffer_size=BLOCK)]
    os.replace(*job["edit"])
    began = time.monotonic()
    while numpy.array_equal(parts[-1], parts[0]) or not numpy.array_equal(parts[-1], parts[-2]):
        if time.monotonic() - began > PATIENCE:
            sys.exit("the edit is not heard")
        time.sleep(0.02)
        parts.append(plugin(audio, rate, buffer_size=BLOCK, reset=False))
    return numpy.concatenate(parts, axis=1), rate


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
        played, rate = play_through_edit(plugin, job) if "edit" in job else play(plugin, job)
        with AudioFile(f"{number}.wav", "w", rate, len(played), bit_depth=32) as writer:
            writer.write(played)
        shown = {one.name: f"{one.string_value} {one.label}".strip() for one in plugin._parameters}
        seen.append({"identity": [plugin.name, plugin.manufacturer_name, plugin.version], "shown": shown})
    print(json.dumps(seen))


if __name__ == "__main__":
    main(json.loads(sys.argv[1]))
