// Local definitions, environments, substitution, functions as values, and letrec.
a = 100;
e = environment { a = 1; b = a + 1; inner = environment { c = b * 10; }; };
shifted(x) = x + offset with { offset = 1; };
twice(f) = \(x).(f(f(x)));
minus(x, y) = x - y;
space::name = 4;
process =
    (a with { a = 2; }),                            //= 2
    (f(1) with { f(x) = x + b; b = a; }),           //= 101
    e.b, e.inner.c,                                 //= 2 //= 20
    e[a = 5;].b, e[a = 5;].inner.c,                 //= 6 //= 60
    e[a = 5;][b = a;].b,                            //= 100
    \(x).(x + a)[a = 1;](1),                        //= 2
    shifted[offset = 9;](1),                        //= 2
    twice(*(3))(1), twice(minus(10))(1),            //= 9 //= 1
    (1, 5 : minus), (5 : minus(1)),                 //= -4 //= -4
    \(x, x).(x)(1, 2),                              //= 2
    space::name,                                    //= 4
    (x, y letrec { 'x = y + z; 'y = x + 1; where z = x * 2; }),  //= 0 1 3 8 ... //= 1 1 2 4 ...
    (10, 1 : (x letrec { 'x = x + _; 'y = y + _; }));            //= 1 2 3 ...
