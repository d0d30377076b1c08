double(0) = _;
double(n) = double(n - 1), double(n - 1); //! the limit of 1000000 inputs or outputs
process = double(40);
//---
nest(0) = button("b");
nest(n) = hgroup("g", nest(n - 1)); //! the limit of 100 levels
process = nest(101);
//---
chain(0) = sin; chain(n) = chain(n - 1) : chain(n - 1); process = chain(40); //! limit
//---
process = par(i, 100001, button("%i")) :> _; //! the limit of 100000 widgets
//---
process = f(f) with { f(g) = g(g); }; //! no end
//---
f(0) = 0; f(n) = f(n - 1); process = 1 : f; //! no end
//---
process = seq(i, 1510, seq(j, 250, sin : cos : tan : exp)); //! the limit of 1500000 signals
//---
process = rdtable(100000000, (+(1) ~ _ : seq(i, 100, sin)), int(_)); //! 100000000 entries | the limit of 4000000000
//---
time = +(1) ~ _; table(0) = time;
table(n) = rdtable(4, table(n - 1), time % 4); //! the limit of 16 levels
process = table(17);
//---
process = par(i, 2000, par(j, 2000, !)), 1; //! the limit of 1000000 inputs or outputs
//---
process = 1 <: par(i, 1000000, par(j, 1000000, !)); //! inputs or outputs
//---
process = par(i, 1000000, par(j, 1000000, 1)); //! the limit of 1000000 inputs or outputs
