// 1,024 wires, only moved about. Every sample is 523776.
import("stdfaust.lib");
process = par(i, 1024, i) : ro.interleave(32, 32) : ro.cross(1024) :> _;
//= 523776
