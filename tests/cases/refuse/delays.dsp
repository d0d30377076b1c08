process = @(+(1) ~ _); //! no upper bound | de.delay
//---
process = @(-1); //! this delay is negative
//---
process = rwtable(300000000, 0.0, 0, _, int(_)); //! 300000000 entries | the limit is 1 GiB
