// Modulation puts a circuit on the widgets whose paths hold a label.
a = nentry("a [unit:x]", 2, 0, 9, 1);
b = nentry("b", 3, 0, 9, 1);
process =
    (10 : ["a" -> a + b]),                                  //= 23
    (10, 100 : ["a": +, "b" -> a + b]),                     //= 312
    ["a": *(5), "b": 7 -> a + b],                           //= 17
    ["g/b": +(1) -> hgroup("g", vgroup("h", b)) * 10 + b],  //= 43
    ["g": +(1) -> hgroup("g", a * b)],                      //= 12
    (10 : ["absent" -> a]);                                 //= 2
//: nentry /modulation/a
//: nentry /modulation/b
//: nentry /modulation/g/a
//: nentry /modulation/g/b
//: nentry /modulation/g/h/b
