// Line 3: seconds were typed where milliseconds were meant. The message gives the size and the limit.
import("stdfaust.lib");
process = @(ma.SR * hslider("time", 250, 0, 10000, 1)); //! 480000000 samples | the limit is 1 GiB
