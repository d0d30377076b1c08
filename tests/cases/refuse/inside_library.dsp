// Line 3, not a line of the library: a filter's order must be known when compiling.
import("stdfaust.lib");
process = fi.lowpass(hslider("order", 2, 1, 8, 1), 800); //! known when compiling | inside a library | filters.lib
