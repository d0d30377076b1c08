// A harp of 32 Karplus-Strong strings, tuned to a pentatonic scale.
// A hand sweeps over them by itself. Set its speed to 0, and move its position to play them yourself.
declare name "Strings";
declare author "Divisi";
declare version "1.0";
declare description "A harp of 32 plucked strings";

import("stdfaust.lib");

strings = 32;

speed = hslider("h:[0]hand/[0]speed [unit:Hz]", 0.25, 0, 2, 0.01);
position = hslider("h:[0]hand/[1]position", 0, 0, strings - 1, 1);
strum = button("h:[0]hand/[2]strum all");
root = hslider("h:[1]strings/[0]root [unit:Hz] [scale:log]", 55, 40, 80, 0.01);
decay = hslider("h:[1]strings/[1]decay [unit:s] [scale:log]", 4, 0.1, 20, 0.01);
level = hslider("[2]level [unit:dB]", -12, -60, 0, 0.1) : ba.db2linear;

// The string under the hand, which goes up the harp and down again.
hand = int(position + (1 - abs(2 * os.lf_sawpos(speed) - 1)) * strings) % strings;

semitones(i) = 12 * int(i / 5) + ba.take(i % 5 + 1, (0, 3, 5, 7, 10));
frequency(i) = root * 2 ^ (semitones(i) / 12);

// Two milliseconds of noise, whenever the hand arrives at string i.
pluck(i) = no.noise * (touched > touched @ int(0.002 * ma.SR))
with {
    touched = (hand == i) | int(strum);
};

// The loop and its averaging filter add a sample and a half to the delay line.
string(f) = + ~ (de.fdelay(8192, ma.SR / f - 1.5) : average : *(0.001 ^ (1 / (f * decay))))
with {
    average(x) = (x + x') / 2;
};

pan(p) = _ <: *(sqrt(1 - p)), *(sqrt(p));

process = par(i, strings, pluck(i) : string(frequency(i)) : pan((i + 0.5) / strings)) :> *(level), *(level);
