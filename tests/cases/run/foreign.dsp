// Foreign functions and variables come from a fixed table.
process =
    ffunction(float hypotf|hypot|hypotl(float, float), <math.h>, "")(3, 4),     //= 5
    ffunction(float ldexp(float, int), "math.h", "")(_, 2),                     //= 4 8 12 ...
    ffunction(int isnanf|isnan|isnanl(float), <math.h>, "")(sqrt(12 - _)),      //= 0 0 1
    ffunction(float fabsf(float), <math.h>, "")(-3),                            //= 3
    ffunction(int arc4random(), <stdlib.h>, "") >= 0,                           //= 1
    ffunction(float truncf|trunc(float), <math.h>, "")(_ - 23.5),               //= -2 -1 0 0 1 ...
    fconstant(float M_PI, <math.h>), fconstant(int M_E, <math.h>),              //= 3.141592654 //= 2
    fconstant(int fSamplingFreq, <math.h>),                                     //= 48000
    fvariable(int count, <math.h>);                                             //= 16
