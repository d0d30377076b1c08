// Widgets are sorted by their whole labels, and addressed by their groups.
declare name "My synth";
process = hgroup("[1] top [tooltip: a group]",
    button("b"), button("[2] a (wet)"), checkbox("../up"), checkbox("/root"), button("v:in/t:tabs/deep"),
    button("x/y"), button(""), vgroup("", nentry("wrapped
label", 1, 0, 2, 1)),
    par(i, 2, vslider("n%i %2i %{i}x 5%", 1, 0, 2, 1)),
    button("open %{i"),
    // The same widget, however it is reached.
    button("./b"), button("v:in/../b"),
    (1 : hbargraph("[0]", 0, 1)), (2 : vbargraph("level[unit:dB]", 0, 1))
) :> _; //= 6
//: button /My_synth/top/0x00
//: nentry /My_synth/top/0x00/wrapped_label
//: hbargraph /My_synth/top/hbargraph0
//: button /My_synth/top/a__wet_
//: button /My_synth/top/b
//: button /My_synth/top/in/tabs/deep
//: vbargraph /My_synth/top/level
//: vslider /My_synth/top/n0__0_0x_5%
//: vslider /My_synth/top/n1__1_1x_5%
//: button /My_synth/top/open_%_i
//: button /My_synth/top/x_y
//: checkbox /My_synth/root
//: checkbox /My_synth/up
