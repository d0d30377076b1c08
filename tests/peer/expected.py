"""What the reference compiler makes of a program: its widgets, and its audio in both precisions."""

import hashlib
import json
import os
import pickle
import random
import subprocess
import sys
from pathlib import Path

import numpy as np

import reference

RATE = 44101  # a prime, so that no phasor lands exactly on its wrap point, where rounding decides
FRAMES, BLOCK = 16384, 256


def stimulus(channels: int) -> np.ndarray:
    """An impulse, then noise, then silence."""
    signal = np.random.RandomState(1).uniform(-0.25, 0.25, (channels, FRAMES)).astype(np.float32)
    signal[:, :64] = 0
    signal[:, 0] = 1
    signal[:, FRAMES * 7 // 8 :] = 0
    return signal


def gestures(controls: list[dict]) -> list[tuple[int, int, float]]:
    """Buttons are pressed and released, then every slider moves, then every checkbox is ticked."""
    events, dice = [], random.Random(1)
    for index, control in enumerate(controls):
        if control["type"] == "button":
            events += [(BLOCK, index, 1.0), (6144, index, 0.0)]
        elif control["type"] == "checkbox":
            events.append((12288, index, 1.0))
        else:
            low, high, step = control["min"], control["max"], control["step"]
            value = control["init"] + dice.uniform(-0.2, 0.2) * (high - low)
            if step >= 1:
                value = low + round((value - low) / step) * step
            value = float(np.float32(value))
            if low <= value <= high:
                events.append((8192, index, value))
    return sorted(events)


def horizon(audio: np.ndarray, other: np.ndarray, tolerance: float) -> int:
    """How many frames two runs agree on. Past that, the program is too sensitive to rounding to judge."""
    with np.errstate(all="ignore"):
        scale = np.maximum.accumulate(np.abs(audio), axis=1) + 1e-9
        agree = (np.abs(audio - other) <= tolerance * scale) & (np.abs(audio) < 1e30)
    return FRAMES if agree.all() else int(np.argmin(agree.all(axis=0)))


def compute(path: Path, libraries: Path, rate: int, only_single: bool) -> dict:
    description = reference.describe(path, libraries)
    leaves = reference.widgets(description["ui"])
    if any(leaf["type"] == "soundfile" for leaf in leaves):
        return {"skip": "reads a soundfile"}
    if description["outputs"] == 0:
        return {"skip": "has no output"}
    controls = [leaf for leaf in leaves if leaf["type"] in reference.INPUT_WIDGETS]
    events, signal = gestures(controls), stimulus(description["inputs"]).astype(float)

    def render(options: list[str], plain: bool) -> np.ndarray:
        instance = reference.Instance(path, rate, options, libraries, plain)
        return instance.render(signal * (1 + 2e-16) if plain else signal, BLOCK, events)

    # This needs a process of its own: libfaust hands back its first build of a program, however that was optimised.
    if only_single:
        return {"audio": render([], plain=False)}
    double = render(["-double"], plain=False)
    horizons = {
        "double": horizon(double, render(["-double"], plain=True), 1e-7),
        "single": horizon(double, render([], plain=True), 3e-4),
    }
    with np.errstate(over="ignore"):
        audio = double.astype(np.float32)
    return {
        "rate": rate,
        "inputs": description["inputs"],
        "widgets": leaves,
        "settings": [f"{controls[index]['address']}={value!r}@{frame}" for frame, index, value in events],
        "audio": audio,
        "horizons": horizons,
    }


def expectation(path: Path, libraries: Path, rate: int, only_single: bool = False) -> dict:
    """Cached, and computed in a child process, since the reference can crash."""
    words = [str(path), str(libraries), str(rate), "single" if only_single else "all"]
    key = hashlib.sha1("".join(words).encode() + path.read_bytes() + Path(__file__).read_bytes())
    cached = reference.CACHE / "expected" / key.hexdigest()
    if not cached.exists():
        cached.parent.mkdir(exist_ok=True)
        command = [sys.executable, __file__, *words, str(cached)]
        try:
            subprocess.run(command, capture_output=True, timeout=600, check=True)
        except subprocess.TimeoutExpired:
            cached.write_bytes(pickle.dumps({"skip": "the reference takes over 600 s"}))
        except subprocess.CalledProcessError as error:
            if error.returncode > 0:
                raise RuntimeError(error.stderr.decode()) from error
            cached.write_bytes(pickle.dumps({"skip": "the reference crashes"}))
    return pickle.loads(cached.read_bytes())


def child(path: str, libraries: str, rate: str, part: str, out: str) -> None:
    try:
        result = compute(Path(path), Path(libraries), int(rate), part == "single")
    except reference.Rejected as error:
        result = {"skip": "the reference rejects it: " + " ".join(str(error).split())[-100:]}
    except json.JSONDecodeError:
        result = {"skip": "the reference writes invalid JSON"}
    Path(out + ".part").write_bytes(pickle.dumps(result))
    os.replace(out + ".part", out)


if __name__ == "__main__":
    child(*sys.argv[1:])
