// A stereo graphic equaliser: ten peaking filters in series, an octave apart.
declare name "Octave Equaliser";
declare author "Divisi";
declare version "1.0";

import("stdfaust.lib");

band(i) = fi.peak_eq_cq(gain, min(centre, 0.45 * ma.SR), 1.4)
with {
    centre = int(31.25 * 2 ^ i);
    gain = vslider("[%i]%centre Hz [unit:dB]", 0, -12, 12, 0.1);
};

process = hgroup("Octave Equaliser", par(channel, 2, seq(i, 10, band(i))));
