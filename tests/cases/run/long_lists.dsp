// Like neighbours in a list are one node, which no program can tell.
import("stdfaust.lib");
same(a, a) = 1;
same(a, b) = 0;
only(i, i) = 1;
only(i, j) = 0;
ends(0) = 5;
ends(99) = 7;
ends(i) = 1;
own(3) = 0;
own(i) = i;
ramp = +(1) ~ _;
weigh = par(i, 100, *(i)) :> _;
process =
    ba.count(par(i, 100, 7)), ba.take(100, par(i, 100, ends(i))),                   //= 100 //= 7
    same(par(i, 20, _), (_, _, par(i, 18, _))), same(si.bus(20), si.bus(21)),       //= 1 //= 0
    same(par(i, 20, only(1, i)), (0, 1, par(i, 18, 0 * i))),                        //= 1
    (par(i, 100, only(42, i)) : weigh), (par(i, 100, only(i, 99)) : weigh),         //= 42 //= 99
    (par(i, 100, only(i, i)) :> _), (par(i, 100, only(42.0, i)) :> _),              //= 100 //= 0
    (par(i, 100, ends(i)) : weigh), (par(i, 100, own(i)) :> _),                     //= 5544 //= 4947
    (ramp <: par(i, 20, \(x).(x * 2)) :> _), (ramp <: par(i, 20, ma.neg) :> _),     //= 40 80 ... //= -20 -40 ...
    (["x": 3 -> level, level, level, level] :> _),                                  //= 12
    // The second block of these splits has more inputs than are ever copied.
    (1, 2, 3 <: !, par(i, 3000, (_, !)), !, ! :> _),                                //= 6000
    (1, 2, 3 <: par(i, 6000, _) : ba.selector(5998, 6000)),                         //= 2
    (ramp : an.rtocv(128) : an.fft(128) : an.ifft(128) : ba.cselector(2, 128)),     //= 0 0 1 2 3 ... //= 0
    (ramp : an.rtocv(4096) : an.fft(4096) : ba.cselector(1024, 4096));              //= 1 2 2 2 3 ...
                                                                                    //= 0 -1 -2 -2 -2 ...
level = hslider("x", 1, 0, 2, 1);
