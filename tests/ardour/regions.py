"""Puts audio and MIDI on the tracks of a saved project. Ardour imports files only in its window, so this edits XML."""

import struct
from pathlib import Path
from xml.etree import ElementTree

import audio
import numpy as np

# At 120 beats a minute, which is the tempo of a new project and of a MIDI file that names none.
BEAT = audio.RATE // 2
FILE_TICKS = 960
ARDOUR_TICKS = 1920


def midi_file(messages: list[tuple[int, int, int, int]]) -> bytes:
    """A file of type 0, from each message's tick and its three bytes."""
    body, now = b"", 0
    for tick, *message in messages:
        delta, now = tick - now, tick
        body += bytes([0x80 | delta >> 7, delta & 0x7F, *message])
    body += b"\0\xff\x2f\0"
    return b"MThd" + struct.pack(">IHHH", 6, 0, 1, FILE_TICKS) + b"MTrk" + struct.pack(">I", len(body)) + body


def fill(project: Path, tracks: dict[str, np.ndarray | bytes]) -> None:
    """Gives each of these tracks a region of audio or of a MIDI file, and the song a length to export."""
    tree = ElementTree.parse(project)
    root, files = tree.getroot(), project.parent / "interchange" / project.parent.name

    def add(parent: str, tag: str, keys: dict[str, str]) -> str:
        number = root.attrib["id-counter"] = str(int(root.attrib["id-counter"]) + 2)
        identity = str(int(number) - 1)
        (place,) = root.findall(parent)
        ElementTree.SubElement(place, tag, {"id": identity, **keys})
        return identity

    for track, content in tracks.items():
        if isinstance(content, bytes):
            names = [f"{track}.mid"]
            (files / "midifiles" / names[0]).write_bytes(content)
            region = {"type": "midi", "start": "b0", "length": f"b{audio.FRAMES // BEAT * ARDOUR_TICKS}@b0"}
        else:
            names = [f"{track}-{side}.wav" for side in range(len(content))]
            for name, channel in zip(names, content):
                audio.write(files / "audiofiles" / name, channel[None])
            region = {"type": "audio", "start": "a0", "length": str(audio.FRAMES), "channels": str(len(names))}
        for side, name in enumerate(names):
            source = {"name": name, "type": region["type"], "flags": "", "channel": "0", "origin": ""}
            region[f"source-{side}"] = region[f"master-source-{side}"] = add("Sources", "Source", source)
        (route,) = root.findall(f"Routes/Route[@name='{track}']")
        playlist = route.attrib[f"{region['type']}-playlist"]
        add(f"Playlists/Playlist[@id='{playlist}']", "Region", {"name": track, "position": "0", **region})
    song = {"name": "session", "start": "0", "end": str(audio.FRAMES), "flags": "IsSessionRange", "locked": "0"}
    add("Locations", "Location", song)
    tree.write(project)
