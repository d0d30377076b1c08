process = par(i, hslider("n", 2, 1, 4, 1), _); //! an iteration's count must be known when compiling
//---
process = par(i, -1, _); //! is -1, but cannot be negative
//---
process = par(i, (1, 2), _); //! must be one number, but this has 2 outputs
//---
process = route(2, 2, 1, 2, 1); //! come in pairs
//---
process = hslider("a", _, 0, 1, 1); //! must be known when compiling
//---
process = hslider("a", 5, 0, 1, 1); //! default, 5, is outside its range of 0 to 1
//---
process = hslider("a", 0, 1, 0, 1); //! minimum, 1, is above its maximum, 0
//---
process = hslider("a", sqrt(-1), 0, 1, 1); //! NaN
//---
process = rdtable(hslider("size", 4, 1, 8, 1), 0, _); //! a table's size must be known
//---
process = rdtable(0, 0, _); //! at least 1
//---
process = rdtable(8, _, 0); //! cannot depend on an input
//---
process = rwtable(8, +(button("b")) ~ _, 0, 0, 0); //! cannot depend on a widget
//---
process = rdtable(8, rdtable(8, button("b"), +(1) ~ _), 0); //! cannot depend on a widget
