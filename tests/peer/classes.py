"""Builds the C++ that `divisi cpp` writes, and plays it."""

import hashlib
import json
import os
import subprocess
import threading
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import corpus
import reference

WARNINGS = ["-Wall", "-Wextra", "-Werror"]
HEADERS = ["faust/dsp/dsp.h", "faust/gui/UI.h", "faust/gui/meta.h"]
BUILD_SECONDS = 600
LOCK = threading.Lock()


@dataclass
class Toolchain:
    compiler: list[str]
    runner: list[str]


TOOLCHAINS = {
    "clang": Toolchain(["clang++-22", "-march=native"], []),
    "gcc": Toolchain(["g++", "-march=native"], []),
    "arm": Toolchain(["aarch64-linux-gnu-g++", "-static"], ["qemu-aarch64"]),
    "arm-clang": Toolchain(["clang++-22", "--target=aarch64-linux-gnu", "-static"], ["qemu-aarch64"]),
}


def run(words: list, timeout: float = BUILD_SECONDS) -> bytes:
    done = subprocess.run(list(map(str, words)), capture_output=True, timeout=timeout)
    if done.returncode:
        lines = done.stderr.decode(errors="replace").splitlines()
        said = next((line for line in lines if "error" in line), " ".join(lines))
        raise ValueError(f"{Path(words[0]).name}: exit {done.returncode}: {said[:240]}")
    return done.stdout


def compiler(name: str) -> list[str]:
    """The words that start a compiler, with Faust's headers and with $CXXFLAGS."""
    given = os.environ.get("CXXFLAGS", "").split()
    return [*TOOLCHAINS[name].compiler, "-std=c++11", "-O2", "-isystem", str(reference.ARCHITECTURE), *given]


def driver(words: list[str]) -> Path:
    """The cached object file of `driver.cpp`."""
    source = corpus.HERE / "driver.cpp"
    built = reference.CACHE / "drivers" / (hashlib.sha1(str(words).encode() + source.read_bytes()).hexdigest() + ".o")
    with LOCK:
        if not built.exists():
            built.parent.mkdir(exist_ok=True)
            run([*words, "-c", source, "-o", built.with_suffix(".part")])
            built.with_suffix(".part").replace(built)
    return built


def play(
    code: bytes, name: str, double: bool, folder: Path, signal: np.ndarray, words: list
) -> tuple[np.ndarray, dict]:
    """The audio of a class and its JSON. `words` are the driver's numbers, and then its settings."""
    build = [*compiler(name), *WARNINGS, f"-DFAUSTFLOAT={'double' if double else 'float'}"]
    build += ["-fopenmp"] if b"#pragma omp" in code else []
    source, binary, given, made = (folder / name for name in ("class.cpp", "class", "input.raw", "actual.raw"))
    includes = "".join(f'#include "{header}"\n' for header in HEADERS).encode()
    source.write_bytes(includes + code + b"dsp* make_class() { return new mydsp(); }\n")
    run([*build, source, driver(build), "-o", binary])
    signal.astype(np.float32).tofile(given)
    described = run([*TOOLCHAINS[name].runner, binary, *words[:3], given, made, *words[3:]])
    audio = np.fromfile(made, dtype=np.float32).reshape(-1, signal.shape[1])
    return audio, json.loads(described.decode(errors="replace"), strict=False)
