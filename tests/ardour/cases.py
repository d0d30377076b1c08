"""The projects that Ardour saves, reopens and exports, and what each must sound like."""

import base64
from xml.etree import ElementTree

import numpy as np
from audio import FRAMES, Failure, compare, noise, peak
from commands import run
from desktop import desktop, wait_for
from regions import midi_file
from studio import Studio

# Ardour keeps a lane's points on ticks, of which two are 25 frames. So the frames here are multiples of that.
EDGE = 25


def step(frame: int, before: float, after: float) -> str:
    """A knob's lane with the steepest of ramps, which ends at this frame."""
    return f"{{ {{0, {before}}}, {{{frame - EDGE}, {before}}}, {{{frame}, {after}}} }}"


def noise_around_steps(*frames: int) -> np.ndarray:
    """Silent during each step's ramp, so that a gain on the input sounds as if it jumped, as it does in `render`."""
    sound = noise(1)
    for frame in frames:
        sound[:, frame - EDGE : frame] = 0
    return sound


def effect(studio: Studio) -> None:
    studio.install("""
        cutoff = hslider("cutoff", 500, 100, 4100, 1);
        level = hslider("level", 1, 0, 2, 0.01);
        process = par(i, 2, *(level) : fi.lowpass(2, cutoff * (i + 1)) : *(1 - 2 * checkbox("invert")));
    """)
    dry = noise_around_steps(24_000)
    steps = f"""
        local plugin = effect_track("main", "P")
        set(plugin, "cutoff", 0.5)
        automate(plugin, "level", {step(24_000, 0.75, 0.25)})
        automate(plugin, "invert", {{ {{0, 0}}, {{50000, 1}}, {{50100, 0}} }})
    """
    studio.create(steps, main=dry)
    settings = ["cutoff=2100", "level=1.5", "level=0.5@24000", "invert=1@50000", "invert=0@50100"]
    compare("effect", studio.export(), studio.render(dry, *settings), dry)


def ramp(studio: Studio) -> None:
    studio.install('process = par(i, 2, *(hslider("level", 1, 0, 1, 0)));')
    dry, start, end = noise(1), 24_000, 48_000
    lane = f"{{ {{0, 1}}, {{{start}, 1}}, {{{end}, 0}} }}"
    studio.create(f'automate(effect_track("main", "P"), "level", {lane})', main=dry)
    line = np.interp(np.arange(FRAMES), [start, end], [1, 0])
    # Divisi's steps are up to 32 frames long, and Ardour reads the lane at the nearest tick.
    tolerance = peak(dry) * (32 + EDGE / 2) / (end - start)
    compare("ramp", studio.export(), dry * line, dry, tolerance)


def instrument(studio: Studio) -> None:
    studio.install("""
        declare options "[nvoices:8]";
        envelope = en.adsr(0.005, 0.1, 0.5, 0.05, button("gate")) * hslider("gain", 0.5, 0, 1, 0.01);
        tone = os.sawtooth(hslider("freq", 440, 20, 8000, 0.01));
        process = tone : fi.lowpass(2, hslider("cutoff", 500, 100, 4100, 1)) : *(envelope);
        effect = *(0.2) <: _, @(100);
    """)
    # Each note's first and last tick, key and velocity: a chord, a note over it, and a key that is used again.
    notes = [(200, 1500, 48, 100), (200, 1400, 55, 64), (333, 1777, 64, 127), (901, 950, 72, 30), (2000, 3000, 48, 80)]
    ons = [(start, 0x90, key, velocity) for start, _, key, velocity in notes]
    song = midi_file(sorted(ons + [(end, 0x80, key, 64) for _, end, key, _ in notes]))
    studio.create('set(instrument_track("main", "P"), "cutoff", 0.5)', main=song)
    compare("instrument", studio.export(), studio.render(song, "cutoff=2100"), np.zeros((2, FRAMES)))


def side_chain(studio: Studio) -> None:
    studio.install("""
        declare side_chain "2";
        duck(sound, key) = sound / (1 + hslider("depth", 1, 0, 40, 0.1) * abs(key));
        process(left, right, left_key, right_key) = duck(left, left_key), duck(right, right_key);
    """)
    dry, key = noise(1), noise(2)
    steps = """
        set(effect_track("main", "P"), "depth", 0.5)
        key_track("key", "main")
    """
    studio.create(steps, main=dry, key=key)
    compare("side chain", studio.export(), studio.render(np.vstack([dry, key]), "depth=20"), dry)


def re_export(studio: Studio) -> None:
    kept = """
        cutoff = hslider("cutoff", 500, 100, 4100, 1);
        gain = hslider("gain", 1, 0, 2, 0.01);
        width = hslider("width", 1, 0, 2, 0.01);
        tone = par(i, 2, *(gain * (1 - 2 * checkbox("invert"))) : fi.lowpass(2, cutoff)) : _, *(width);
    """
    studio.install(kept + 'process = hgroup("tone", par(i, 2, *(hslider("trim", 1, 0, 2, 0.01))) : tone);')
    dry = noise_around_steps(24_000, 36_000, 72_000)
    steps = f"""
        local plugin = effect_track("main", "P")
        set(plugin, "cutoff", 0.5)
        set(plugin, "width", 0.25)
        automate(plugin, "gain", {step(24_000, 0.75, 0.25)})
        automate(plugin, "trim", {step(36_000, 0.25, 1)})
        automate(plugin, "invert", {{ {{0, 0}}, {{50000, 1}} }})
    """
    studio.create(steps, main=dry)
    settings = ["cutoff=2100", "width=0.5", "gain=1.5", "gain=0.5@24000", "invert=1@50000"]
    compare("the first export", studio.export(), studio.render(dry, *settings, "trim=0.5", "trim=2@36000"), dry)

    # `balance` sorts first, `volume` is outside the group, and `trim` is gone, so its lane must move nothing.
    studio.install(f"""{kept}
        volume = hslider("volume", 0.9, 0, 2, 0.01);
        process = *(volume), *(volume) : hgroup("tone", *(hslider("balance", 0.8, 0, 2, 0.01)), _ : tone);
    """)
    compare("the second export", studio.export(), studio.render(dry, *settings), dry)

    studio.edit(f"""
        set(plugin_on("main"), "balance", 0.75)
        automate(plugin_on("main"), "volume", {step(72_000, 0.25, 0.75)})
    """)
    settings += ["balance=1.5", "volume=0.5", "volume=1.5@72000"]
    compare("its new controls", studio.export(), studio.render(dry, *settings), dry)


def bypass(studio: Studio) -> None:
    latency = 300
    studio.install(f'declare latency_frames "{latency}"; process = par(i, 2, @({latency}) : *(-0.5));')
    # A second copy stays on, or else a plugin that does not load would pass.
    on, off = noise(1), noise(2)
    studio.create('effect_track("on", "P"); disable(effect_track("off", "P"))', on=on, off=off)
    compare("bypass", studio.export(), np.roll(studio.render(on), -latency, axis=1) + off, on + off)


def editor(studio: Studio) -> None:
    run(studio.folder, studio.divisi, "loader", "--format", "vst3")
    studio.scan("Divisi Effect")
    dry = noise(1)
    studio.create('effect_track("main", "Divisi Effect")', main=dry)
    # Nearly all these keys are shortcuts of Ardour's too.
    before, after = 'import("stdfaust.lib"); process = par(i, 2, + ~ (@(99) * 0.5) : fi.', "(2, 900));"
    source = f"{before}lowpass{after}"

    def stored() -> bytes:
        return base64.b64decode(ElementTree.parse(studio.project / "song.ardour").findtext(".//chunk", ""))

    with desktop(studio) as screen:
        width, height = screen.size()

        def start() -> bool:
            screen.click(width // 2, height // 2 + 22)
            return screen.size()[0] > width

        def is_applied() -> bool:
            screen.save()
            return f'untitled.dsp",{len(source)}]'.encode() in stored()

        wait_for("a new program", start)
        screen.act("key", "ctrl+a", "type", f"{before}lowpas")
        screen.act("key", "Tab", "type", after)
        screen.act("key", "ctrl+a", "BackSpace", "ctrl+z", "ctrl+s")
        wait_for("the text to be applied", is_applied)

        screen.click(300, 300)
        screen.act("type", " not applied")
        copies = studio.folder / ".local/share/divisi/drafts"
        wait_for("a copy", lambda: any("; not applied" in copy.read_text() for copy in copies.glob("*.json")))
        wait_for("Ardour to know of it", lambda: not screen.is_saved())
        screen.save()

    studio.edit("")
    if f"lowpass{after} not applied".encode() not in stored():
        raise Failure(f"the project has lost what was typed: {stored()[:2000]!r}")
    (studio.folder / "p.dsp").write_text(source)
    compare("the program in the project", studio.export(), studio.render(dry), dry)


CASES = {case.__name__: case for case in (effect, ramp, instrument, side_chain, re_export, bypass, editor)}
