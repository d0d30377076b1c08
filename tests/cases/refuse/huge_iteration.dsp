// Line 2: past the limit on program size.
process = sum(i, 2000000000, sin(i * hslider("x", 0, 0, 1, 0.1))); //! is 2000000000, past the limit of 1000000
