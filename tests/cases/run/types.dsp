// A signal keeps its type when an operand is dropped. An integer wraps where a real does not.
wraps = *(65536) : *(65536) : ==(0);
zero = int(_ > 99);
one = zero + 1;
process =
    (one : wraps),                      //= 1
    (one * (4 / 2) : wraps),            //= 1
    (one * 1.0 : wraps),                //= 0
    (one + 0.0 : wraps),                //= 0
    (_ * 0 + one : wraps),              //= 0
    (zero * 0 + one : wraps),           //= 1
    (select2(0, one, 0.5) : wraps),     //= 0
    (+(1) ~ _ : wraps),                 //= 1
    (+(1) ~ +(0.0) : wraps),            //= 0
    (+(1) ~ *(1.0) : wraps),            //= 0
    (+(1) ~ select2(0, _, 0.5) : wraps),//= 0
    rwtable(4, 0, 0, 2.5, 0),           //= 2
    rwtable(4, 0.0, 0, 2.5, 0);         //= 2.5
