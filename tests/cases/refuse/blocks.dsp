process = _, _ <: _, _, _; //! `_, _` has 2 outputs, but `_, _, _` has 3 inputs | A <: B
//---
process = _, _, _ :> _, _; //! `_, _, _` has 3 outputs, but `_, _` has 2 inputs | A :> B
//---
process = sin ~ +; //! `sin` has 1 output, but `+` has 2 inputs | A ~ B
//---
process = 1 ~ _; //! `1` has 0 inputs, but `_` has 1 output
//---
stereo = _, _;
process = stereo * 2; //! `stereo` and `2` has 3 outputs | 2 inputs
//---
process = sin(1, 2); //! too many arguments | `sin` has 1 input
//---
process = seq(i, 3, +); //! 1 output | 2 inputs
//---
import("stdfaust.lib");
process = _
    : fi.lowpass(2, (400, 800)); //! inside a library
//---
f(0) = 1;
process = f(1.5); //! no rule | (1.5)
//---
f(0, a, b) = 1;
g(x) = f(1, \(y).(g(y)), \(y).(g(y))); //! no rule | (1, not a constant, not a constant)
process = g(1);
//---
process = ["a": (_, _, _ :> _) -> button("a")]; //! at most 2 inputs | 3 inputs
//---
process = par(i, 100, (_, _ : sin)); //! 2 outputs | 1 input
