// A table index is clamped. Every frame is 10, 30.
read(index) = waveform{10, 20, 30}, int(index) : rdtable;
process = read(hslider("below", -5, -9, 9, 1)), read(hslider("above", 8, -9, 9, 1));
//= 10
//= 30
//: hslider /table_out_of_range/above
//: hslider /table_out_of_range/below
