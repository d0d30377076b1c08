// Line 2: the recursion has no end.
grow(n) = n + grow(n + 1); //! this recursion has no end
process = grow(0);
