// Line 3: no such name. The message suggests `lowpass`.
import("stdfaust.lib");
process = fi.lowpas(2, 800); //! did you mean `lowpass`?
