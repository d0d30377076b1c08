// The bounds of a signal's interval.
level = hslider("level", 2, 1, 3, 1);
process =
    lowest(level), highest(level),          //= 1 //= 3
    highest(level * 2 + 1),                 //= 7
    sum(i, highest(level), 1),              //= 3
    1 @ assertbounds(0, 4, +(1) ~ *(0.5) : min(2));   //= 0 1
//: hslider /bounds/level
