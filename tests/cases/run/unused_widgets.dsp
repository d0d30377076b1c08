// A widget that cannot affect an output is not listed.
gone(i) = hslider("gone %i", 1, 0, 2, 1);
kept(i) = hslider("kept %i", 1, 0, 2, 1);
process =
    gone(0) * 0, 0 / gone(1), gone(2) - gone(2), gone(3) ^ 0,       //= 0 //= 0 //= 0 //= 1
    select2(1, gone(4), kept(0)), select2(gone(5), 3, 3),           //= 1 //= 3
    0 @ gone(6), enable(gone(7), 0),                                //= 0 //= 0
    ((+(kept(1)), +(gone(8))) ~ (_, _) : _, !),                     //= 1 2 3 ...
    ((0, *(gone(9))) ~ _ : !, _),                                    //= 0
    (1 : hbargraph("gone", 0, 1) : *(0)),                           //= 0
    attach(4, kept(2) : hbargraph("shown", 0, 1));                  //= 4
//: hslider /unused_widgets/kept_0
//: hslider /unused_widgets/kept_1
//: hslider /unused_widgets/kept_2
//: hbargraph /unused_widgets/shown
