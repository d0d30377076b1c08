// A function and its inverse cancel even where the step between has no value, and a constant limit stops a NaN.
//: hslider /cancelled/a
//: hslider /cancelled/b
a = hslider("a", -2, -3, 3, 0.1);
b = hslider("b", 2, -3, 3, 0.1);
rate = fconstant(int fSamplingFreq, <math.h>);
root = sqrt(a);
process(x) =
    root ^ 2, root ^ 4, pow(a, 0.5) ^ 2,                    //= -2 //= 4 //= -2
    root * b * root, b / root / root, (root / b) ^ 2,       //= -4 //= -1 //= -0.5
    root * b / root, -root * root, (0 - root) ^ 2,          //= 2 //= 2 //= -2
    sqrt(0 - rate) ^ 2,                                     //= -48000
    sqrt(2 - x) * x * sqrt(2 - x),                          //= 1 0 -3 -8 ...
    sqrt(x * x) ^ 3, sqrt(x * x) ^ -3,                      //= 1 8 27 ... //= 1 0.125 ...
    sqrt(int(x)) ^ 2 / 2, (sqrt(x) * 50000) ^ 2 / 1e9,      //= 0.5 1 1.5 ... //= 2.5 5 7.5 ...
    exp(log(a)), log(exp(1000 * x)), log10(10 ^ (300 * b)), //= -2 //= 1000 2000 ... //= 600
    log(max(1, exp(1000 * (x - 2)))),                       //= 0 0 1000 ...
    log10(max(10 ^ (a * x), 0.001)),                        //= -2 -3 -3 ...
    max(0, root), max(root, 0), min(1, sqrt(2 - x)),        //= 0 //= 0 //= 1 0 1
    max(2, sqrt(-1)), min(sqrt(-1), 2),                     //= 2 //= 2
    max(-1, min(1, sqrt(0 - rate))), max(3, sqrt(0 - rate)); //= 1 //= 3
