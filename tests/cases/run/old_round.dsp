// Libraries from before `round` was a primitive define their own.
process = (round(2.5) with { round(x) = floor(x); }), round(2.5); //= 2 //= 3
