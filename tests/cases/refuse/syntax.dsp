gain = 0.5 //! expected `;`
process = *(gain);
//---
process = (1 + 2; //! expected `)`, but found `;` | the bracket opens at
//---
process = 1 + ; //! expected an expression
//---
process = hslider("gain, 0, 0, 1, 0.1); //! no closing `"`
//---
process = 1; /* a comment //! no closing `*/`
//---
<mdoc> process = 1; //! no closing `</mdoc>`
//---
process = 2 − 1; //! U+2212 | a plain `-`
//---
fréquence = 1; //! `é` | ASCII
//---
min = 1; //! `min` is a reserved word
//---
process = sum + 1; //! `sum` is a reserved word
//---
process = hslider("gain", 0, 1); //! `hslider` takes a label, a default, a minimum, a maximum and a step
//---
a = 1;
a = 2; //! `a` is defined twice | syntax.dsp
//---
f(x) = 1;
f(x, y) = 2; //! this rule has 2 parameters, but the first has 1
//---
process = x letrec { 'x = 1; 'x = 2; }; //! `x` is defined twice
//---
process = waveform{1, a}; //! expected a number
