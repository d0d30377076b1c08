// The bounds of a signal's interval. A control that only they read is not listed.
import("stdfaust.lib");
same(x) = x;
level = hslider("level", 2, 1, 3, 1);
process =
    lowest(level), highest(level),          //= 1 //= 3
    highest(level * 2 + 1),                 //= 7
    sum(i, highest(level), 1),              //= 3
    sum(i, highest(nentry("unused", 1, 0, 8, 1) / 4), 1),   //= 2
    lowest(_ * 2), highest((+(1) ~ _) % 8),                 //= -2 //= 7
    highest(ma.SR), highest(os.osc(440)),                   //= 192000 //= 1
    (level * 2 : \(x).(same(highest(x)))),                  //= 6
    highest(abs(_ ~ +(0.5)) | 1),                           //= 2147483647
    1 @ assertbounds(0, 4, +(1) ~ *(0.5) : min(2));   //= 0 1
