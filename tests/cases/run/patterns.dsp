// Rules are tried in order, and see both the values of constants and the shapes of diagrams.
two(2) = 1;
two(x) = 0;
same(x, x) = 1;
same(x, y) = 0;
is_one(x) = same(x, 1);
shape(_) = 1;
shape(!) = 2;
shape(+) = 3;
shape((a, b)) = 4;
shape(a') = 5;
shape(a : b) = 6;
shape(a ~ b) = 7;
shape(a <: b) = 8;
shape(a :> b) = 9;
shape(hgroup("g", a)) = 10;
shape(x) = 0;
first((a, b)) = a;
left(a + b) = a;
fib(0) = 0;
fib(1) = 1;
fib(n) = fib(n - 1) + fib(n - 2);
process =
    two(2), two(2.0), two(4 / 2), two(int(2.5)),            //= 1 //= 0 //= 1 //= 1
    two(floor(2)), two((2, 3 : _, !)), two(button("b") * 0 + 2),  //= 0 //= 1 //= 1
    (2 : two),                                              //= 0
    same(1, 1), same(1, 2), same(sin, sin), is_one(int(1)), //= 1 //= 0 //= 1 //= 1
    shape(_), shape(!), shape(+), shape((1, 2)),            //= 1 //= 2 //= 3 //= 4
    shape(_'), shape(_ : sin), shape(_ ~ _),                //= 5 //= 6 //= 7
    shape(_ <: _), shape(_ :> _), shape(hgroup("g", _)),    //= 8 //= 9 //= 10
    shape(hgroup("other", _)), shape(1 + 2),                //= 0 //= 0
    first(par(i, 3, i + 7)),                                //= 7
    left(7 + _),                                            //= 7
    case { (0, x) => x; (x, y) => 100; }(0)(5),             //= 5
    fib(20);                                                //= 6765
