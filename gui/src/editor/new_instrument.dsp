declare options "[nvoices:8]";
import("stdfaust.lib");

// Each note sets these three.
freq = hslider("freq", 440, 20, 8000, 0.01);
gain = hslider("gain", 0.5, 0, 1, 0.01);
gate = button("gate");

cutoff = hslider("cutoff [unit:Hz] [scale:log]", 2000, 50, 16000, 1);
level = en.adsr(0.01, 0.2, 0.6, 0.3, gate) * gain / 4;

process = os.sawtooth(freq) * level : fi.lowpass(2, cutoff) <: _, _;
