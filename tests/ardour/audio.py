"""Makes, stores and compares audio, as arrays of channels x frames."""

from pathlib import Path

import numpy as np
from pedalboard.io import AudioFile

RATE = 48_000
FRAMES = 96_000
# Ardour fades a region in and out, so the input is silent for so long at each end.
MARGIN = 4800
# 120 dB below full scale.
TOLERANCE = 1e-6
AUDIBLE = 0.01


class Failure(Exception):
    """What went wrong, in words for whoever runs the tests."""


def noise(seed: int) -> np.ndarray:
    """Stereo noise with silent ends, the same in every run."""
    sound = np.random.default_rng(seed).uniform(-0.25, 0.25, (2, FRAMES - 2 * MARGIN))
    return np.pad(sound, ((0, 0), (MARGIN, MARGIN))).astype(np.float32)


def write(path: Path, sound: np.ndarray) -> None:
    with AudioFile(str(path), "w", RATE, len(sound), bit_depth=32) as writer:
        writer.write(np.ascontiguousarray(sound))


def read(path: Path) -> np.ndarray:
    with AudioFile(str(path)) as reader:
        return reader.read(reader.frames)


def peak(sound: np.ndarray) -> float:
    return float(np.abs(sound).max())


def compare(what: str, heard: np.ndarray, expected: np.ndarray, dry: np.ndarray, tolerance: float = TOLERANCE) -> None:
    """`dry` is what Ardour exports, without a word, when it cannot load the plugin."""
    if heard.shape != expected.shape:
        raise Failure(f"{what}: Ardour's channels and frames are {heard.shape}, and should be {expected.shape}")
    for name, wrong in [("silence", np.zeros_like(dry)), ("the dry signal", dry)]:
        if not min(map(peak, expected - wrong)) > max(AUDIBLE, 10 * tolerance):
            raise Failure(f"{what}: the case proves nothing, since it expects nearly {name}")
        if peak(heard - wrong) <= tolerance:
            raise Failure(f"{what}: Ardour exports {name}")
    error = np.abs(heard - expected).max(axis=0)
    frames = np.flatnonzero(~(error <= tolerance))
    if len(frames):
        raise Failure(f"{what}: Ardour is off by up to {peak(error):.3g}, from frame {frames[0]} to {frames[-1]}")
    print(f"{what}: the peak difference is {peak(error):.3g}")
