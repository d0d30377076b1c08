// The root mean square of the input over a sliding window, as a signal and on a meter.
declare name "Sliding RMS";
declare author "Divisi";
declare version "1.0";

import("stdfaust.lib");

window = 1024;

// A running sum of reals drifts, because what it subtracts was rounded when it was added. Doubling has no feedback:
// a sum over n samples is the sum over n / 2, plus that same sum n / 2 samples ago.
sliding_sum(1) = _;
sliding_sum(n) = sliding_sum(int(n / 2)) <: _ + @(int(n / 2));

meter(x) = attach(x, max(x, 1e-4) : ba.linear2db : hbargraph("level [unit:dB]", -80, 0));

process(x) = x * x : sliding_sum(window) : /(window) : sqrt : meter;
