// Declarations, precisions, documentation blocks, and other files.
declare name "Statements";
declare bits author "nobody";
import("parts/first.lib");
<mdoc> Skipped, even a stray " or <equation>process</equation>. </mdoc>
singleprecision quadprecision bits = 32;
doubleprecision bits = 64;
fixedpointprecision bits = 0;
/* A comment; with // another inside. */
process =
    bits,                                               //= 64
    from_first + from_second,                           //= 3
    library("parts/second.lib").from_second,            //= 2
    environment { import("parts/first.lib"); }.from_second,  //= 2
    component("parts/gain.lib")(1),                     //= 2
    (1 : component("parts/gain.lib")[gain = 5;]),       //= 5
    component("parts/gain.lib").gain;                   //= 2
