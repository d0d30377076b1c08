proces = _; //! `process` is not defined | did you mean `proces`?
//---
frequency = 440;
process = frequncy; //! did you mean `frequency`?
//---
process = hslidr; //! did you mean `hslider`?
//---
process = os.osc(440); //! import("stdfaust.lib")
//---
import("stdfaust.lib");
process = -ma.PI; //! `-ma` is not an environment | 0 - a.b
//---
process = (1 + 2)[a = 1;]; //! has definitions to replace
//---
x = y + 1;
y = x; //! `x` is defined in terms of itself
process = x;
//---
import("stdfust.lib"); //! cannot find "stdfust.lib" | did you mean "stdfaust.lib"?
//---
import("maths.lib");
PI = 3; //! `PI` is defined twice | maths.lib
//---
process = component("maths.lib"); //! does not define `process`
//---
process = library("maths.lib"); //! is an environment
//---
process = button("%voice"); //! `voice` is not defined | in a label
//---
process = ffunction(int system(int), <stdlib.h>, ""); //! `system` is not available
//---
process = fvariable(int errno, <errno.h>); //! `errno` is not available
//---
process = 0, 0 : soundfile("kick[url:{'no kick.wav'}]", 1); //! cannot find the sound file "no kick.wav"
//---
process = 0, 0 : soundfile("names.dsp", 1); //! cannot read the sound file "names.dsp"
//---
import("stdfaust.lib");
process = resonlp(800, 2, 1); //! `resonlp` is not defined | did you mean `fi.resonlp`?
//---
import("stdfaust.lib");
process = os.lowpass(2, 800); //! not defined in `os` | did you mean `fi.lowpass`?
//---
import("stdfaust.lib");
process = fl.lowpass(2, 800); //! `fl` is not defined | did you mean `fi.lowpass`?
//---
fi = nothing; os = nowhere.osc;
process = unheard_of; //! `unheard_of` is not defined
//---
import("stdfaust.lib");
process = osc(440); //! `osc` is not defined | did you mean `os.osc`?
//---
process = osc(440); //! did you mean `os.osc`? | add `import("stdfaust.lib");`
//---
process = lowpas(2, 800); //! did you mean `fi.lowpass`? | add `import("stdfaust.lib");`
//---
import("stdfaust.lib");
process = SR; //! did you mean `ma.SR` or `pl.SR`?
//---
process = la.determinant; //! `la` is not defined | add `import("stdfaust.lib");`
//---
process = ffunction(float modff(float, float), <math.h>, ""); //! `modff` is not available | a pointer | use `trunc`
//---
process = ffunction(float pow(float), <math.h>, ""); //! a function of 2 parameters
//---
process = ffunction(int signbt(float), <math.h>, ""); //! Did you mean `signbit`?
//---
process = ffunction(float M_PI(), <math.h>, ""); //! declare it with `fconstant`
