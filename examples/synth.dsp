declare name "Subtractive";
declare description "A polyphonic synthesiser: two sawtooth waves through a resonant filter, and a stereo echo";
declare options "[midi:on][nvoices:16]";
import("stdfaust.lib");

// Each note sets these three in a voice of its own.
freq = hslider("freq", 220, 20, 8000, 0.01);
gain = hslider("gain", 0.8, 0, 1, 0.01);
gate = button("gate");

oscillators(x) = hgroup("[0]oscillators", x);
filter(x) = hgroup("[1]filter", x);
amplifier(x) = hgroup("[2]amplifier", x);
echo(x) = hgroup("[3]echo", x);

detune = oscillators(vslider("[0]detune [style:knob] [unit:cents]", 8, 0, 50, 0.1));
bend = oscillators(vslider("[1]bend [style:knob] [unit:semitones] [midi:pitchwheel]", 0, -2, 2, 0.01));
cutoff = filter(vslider("[0]cutoff [style:knob] [unit:Hz] [scale:log] [midi:ctrl 74]", 700, 40, 8000, 1)) : si.smoo;
resonance = filter(vslider("[1]resonance [style:knob] [midi:ctrl 71]", 2, 0.5, 10, 0.01));
sweep = filter(vslider("[2]sweep [style:knob] [unit:Hz]", 3000, 0, 8000, 1));
attack = amplifier(vslider("[0]attack [style:knob] [unit:s] [scale:log]", 0.005, 0.001, 4, 0.001));
decay = amplifier(vslider("[1]decay [style:knob] [unit:s] [scale:log]", 0.4, 0.01, 4, 0.001));
sustain = amplifier(vslider("[2]sustain [style:knob]", 0.5, 0, 1, 0.01));
release = amplifier(vslider("[3]release [style:knob] [unit:s] [scale:log]", 0.3, 0.01, 4, 0.001));
volume = amplifier(vslider("[4]volume [style:knob] [unit:dB] [midi:ctrl 7]", -14, -60, 0, 0.1)) : ba.db2linear : si.smoo;
mix = echo(vslider("[0]mix [style:knob]", 0.2, 0, 1, 0.01)) : si.smoo;
tempo = echo(vslider("[1]tempo [style:knob] [unit:bpm] [host:bpm]", 120, 40, 300, 0.01));

envelope = en.adsr(attack, decay, sustain, release, gate);
saw(cents) = os.sawtooth(freq * ba.semi2ratio(bend + cents / 100));

process = saw(detune) + saw(-detune) : fi.svf.lp(brightness, resonance) : *(envelope * gain / 2)
with {
    brightness = min(cutoff + sweep * envelope * gain, 0.45 * ma.SR);
};

// All voices go through this once: echoes of three and of two sixteenths.
effect = *(volume) <: side(3), side(2)
with {
    side(sixteenths) = _ <: _ + repeats(sixteenths) * mix;
    repeats(sixteenths) = (+ : de.delay(1 << 18, int(sixteenths * 15 / tempo * ma.SR))) ~ (fi.lowpass(1, 3000) * 0.4);
};
