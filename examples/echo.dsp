// A mono tape echo: every repeat is darker than the last, and saturates softly.
declare name "Tape Echo";
declare author "Divisi";
declare version "1.0";

import("stdfaust.lib");

time = hslider("[0]time [unit:ms] [scale:log]", 300, 20, 2000, 1);
feedback = hslider("[1]feedback", 0.45, 0, 1, 0.01);
tone = hslider("[2]tone [unit:Hz] [scale:log]", 3000, 200, 12000, 1);
mix = hslider("[3]mix", 0.35, 0, 1, 0.01);

// A new time is reached by a crossfade, so that it does not click.
tape = de.sdelay(int(2 * ma.SR), 2048, int(time * ma.SR / 1000)) : fi.lowpass(1, tone) : saturate
with {
    saturate(x) = x / sqrt(1 + x * x);
};

process(x) = (1 - mix) * x + mix * (x : (+ : tape) ~ *(feedback));
