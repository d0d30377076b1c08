"""How far each side's single precision is from its own double precision."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

MARGIN = 10.0  # the dB by which Divisi's error may exceed the reference's
FLOOR = -110.0  # an error below this always passes
LOST = -20.0  # above this, the reference's single precision plays something else

# How a coefficient rounds is luck, and can move either side by 20 dB. Another rate rolls those dice again.
OTHER_RATES = (44111, 44119, 44123, 48017, 48023, 48029)


@dataclass
class Errors:
    """Each side's error on one channel, in dB of the channel's level."""

    channel: int
    divisi: float
    faust: float
    first: Errors | None = None  # what the usual rate gave, if this is the middle of several

    def excess(self) -> float:
        return self.divisi - max(self.faust + MARGIN, FLOOR)

    def __str__(self) -> str:
        text = f"channel {self.channel} has an error of {self.divisi:.1f} dB, and Faust's has {self.faust:.1f}"
        if self.first:
            text += (
                f", as the middle of several rates. The first gave {self.first.divisi:.1f} and {self.first.faust:.1f}"
            )
        return text


def error(double: np.ndarray, single: np.ndarray) -> float:
    """One channel's RMS error in dB of its level. Its worst 0.05 % are spared: there an edge may be a frame off."""
    want = double.astype(float)
    spared = np.count_nonzero(np.diff(want)) // 2000
    kept = np.sort(np.nan_to_num(np.abs(want - single[: len(want)]), nan=1e30, posinf=1e30))[: len(want) - spared]
    with np.errstate(all="ignore"):
        return float(np.nan_to_num(10 * np.log10(np.mean(kept**2) / np.mean(want**2) + 1e-20), nan=np.inf))


def of_reference(double: np.ndarray, single: np.ndarray) -> dict[int, float]:
    """The reference's error on each channel that can be judged."""
    errors = {at: error(want, single[at]) for at, want in enumerate(double) if np.abs(want).max() > 1e-20}
    return {at: found for at, found in errors.items() if found < LOST}


def compare(double: np.ndarray, single: np.ndarray, faust: dict[int, float]) -> Errors:
    """The channel that comes nearest to failing, or fails by most."""
    return max((Errors(at, error(double[at], single[at]), faust[at]) for at in faust), key=Errors.excess)


def middle(first: Errors, others: list[Errors]) -> Errors:
    """The median of one program's errors at several rates, or the worse of the middle two."""
    ranked = sorted([first, *others], key=Errors.excess)
    return replace(ranked[len(ranked) // 2], first=first)


def summary(programs: list[Errors]) -> str:
    gaps = [max(it.divisi, FLOOR) - max(it.faust, FLOOR) for it in programs if max(it.divisi, it.faust) > FLOOR]
    if not gaps:
        return f"every error is below {FLOOR:.0f} dB"
    return (
        f"{len(gaps)} programs have an error above {FLOOR:.0f} dB on either side. Divisi's is "
        f"{np.mean(gaps):+.1f} dB from Faust's on average, and from {min(gaps):+.1f} to {max(gaps):+.1f} dB"
    )
