// Nothing here traps, when folded or when run. Integers wrap at 32 bits, and x % 0 is 0.
// Every frame is 0, 0, 0, -2147483648.
bottom = -2147483647 - 1;
zero = int(hslider("zero", 0, -1, 1, 1));
process = bottom % -1, bottom % (zero - 1), 7 % zero, 2147483647 + (zero + 1);
//= 0
//= 0
//= 0
//= -2147483648
//: hslider /integer_corners/zero
