// A struck plate, as 64 decaying resonators side by side.
declare name "Gong";
declare author "Divisi";
declare version "1.0";

import("stdfaust.lib");

side = 8;

pitch = hslider("[0]pitch [unit:Hz] [scale:log]", 90, 40, 240, 0.1);
decay = hslider("[1]decay [unit:s] [scale:log]", 6, 0.2, 30, 0.1);
mallet = nentry("[2]mallet [style:menu{'felt':0;'wood':1;'steel':2}]", 1, 0, 2, 1);
repeat = hslider("[3]repeat [unit:Hz]", 0.25, 0, 4, 0.01);
strike = button("[4]strike");

blow = (strike > strike') | ((repeat > 0) & ((1 - 1') | os.lf_imptrain(repeat)));

// The mode with m half waves along the plate and n across. Higher modes die sooner, and soft mallets barely reach them.
mode(m, n) = *(gain * sin(angle)) : fi.tf2(1, 0, 0, -2 * radius * cos(angle), radius * radius)
with {
    ratio = (m * m + 1.37 * n * n) / 2.37;
    angle = 2 * ma.PI * min(pitch * ratio / ma.SR, 0.49);
    radius = 0.001 ^ (sqrt(ratio) / (decay * ma.SR));
    gain = 0.05 * ratio ^ (0.3 * mallet - 0.9);
};

process = blow <: par(m, side, par(n, side, mode(m + 1, n + 1))) :> _, _;
