"""Compares what `divisi play --osc` answers to `get` with the reference's JSON, on Faust's examples. For Linux."""

import argparse
import json
import math
import os
import re
import socket
import struct
import subprocess
import sys
import tempfile
from pathlib import Path

import corpus
import reference

Widgets = list[tuple[str, float, float]]


def expected(path: Path) -> Widgets | None:
    """Each address with its range, or None if the reference refuses the program."""
    run = subprocess.run([sys.executable, reference.__file__, "json", path], capture_output=True, check=False)
    if run.returncode:
        return None
    leaves = [leaf for leaf in reference.widgets(json.loads(run.stdout)["ui"]) if leaf["type"] != "soundfile"]
    return [(leaf["address"], leaf.get("min", 0), leaf.get("max", 1)) for leaf in leaves]


def answered(path: Path, divisi: str, alsa: Path) -> Widgets:
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as own:
        own.bind(("127.0.0.1", 0))
        own.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 22)
        own.settimeout(60)
        port = own.getsockname()[1]
        words = ["--double", "--no-gui", "--backend=system", "--voices=0", "--osc=0"]
        words += [f"--osc-outport={port}", f"--osc-errport={port}"]
        environment = os.environ | {"ALSA_CONFIG_PATH": str(alsa)}
        with subprocess.Popen([divisi, "play", path, *words], stderr=subprocess.PIPE, env=environment) as child:
            try:
                said = b""
                while not (found := re.search(rb"OSC on 127.0.0.1:(\d+)", said)):
                    if not child.stderr or not (line := child.stderr.readline()):
                        raise OSError(said.decode(errors="replace").strip())
                    said += line
                for word in b"get\0", b"hello\0\0\0":
                    own.sendto(b"/*\0\0,s\0\0" + word, ("127.0.0.1", int(found[1])))
                widgets = []
                while b"\0,siii\0" not in (packet := own.recv(1 << 16)):
                    if packet[-20:-12] == b",fff\0\0\0\0":
                        _, low, high = struct.unpack(">fff", packet[-12:])
                        widgets.append((packet.split(b"\0")[0].decode(errors="replace"), low, high))
                return widgets
            finally:
                child.kill()


def fault(wanted: Widgets, actual: Widgets) -> str | None:
    if len(wanted) != len(actual):
        return f"{len(actual)} widgets in place of {len(wanted)}"
    for one, other in zip(wanted, actual):
        # OSC carries single precision, where the smallest doubles are 0.
        fits = all(math.isclose(a, b, rel_tol=1e-5, abs_tol=1e-37) for a, b in zip(one[1:], other[1:]))
        if one[0] != other[0] or not fits:
            return f"{other} in place of {one}"
    return None


def main() -> None:
    parser = argparse.ArgumentParser(prog="peer osc", description=__doc__)
    parser.add_argument("pattern", nargs="?", default="", help="a regular expression on program names")
    parser.add_argument("--divisi", default="target/release/divisi")
    args = parser.parse_args()
    counts, addresses = {"passed": 0, "failed": 0, "skipped": 0}, 0
    with tempfile.TemporaryDirectory() as folder:
        alsa = Path(folder) / "alsa.conf"
        alsa.write_text("pcm.default { type null }")
        for name, path in corpus.in_folder(corpus.EXAMPLES, "examples").items():
            if not re.search(args.pattern, name):
                continue
            if (wanted := expected(path)) is None:
                counts["skipped"] += 1
                continue
            try:
                why = fault(wanted, answered(path, args.divisi, alsa))
            except OSError as error:
                why = str(error).partition("\n")[0]
                # Some need C code or sound files that are not there.
                if subprocess.run([args.divisi, "check", path], capture_output=True, check=False).returncode == 1:
                    print(f"skipped {name}: {why}", flush=True)
                    counts["skipped"] += 1
                    continue
            counts["failed" if why else "passed"] += 1
            addresses += len(wanted)
            if why:
                print(f"failed {name}: {why}", flush=True)
    print(f"{addresses} addresses")
    print("osc: " + ", ".join(f"{count} {verdict}" for verdict, count in counts.items()))
    sys.exit(counts["failed"] > 0 or counts["passed"] == 0)


if __name__ == "__main__":
    main()
