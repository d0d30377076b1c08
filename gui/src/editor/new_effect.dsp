import("stdfaust.lib");

cutoff = hslider("cutoff [unit:Hz] [scale:log]", 8000, 50, 16000, 1);

process = par(side, 2, fi.lowpass(2, cutoff : si.smoo));
