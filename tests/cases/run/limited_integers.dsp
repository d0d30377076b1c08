// An integer that a real limits, and is then truncated again.
n = ((+(1) : min(6)) ~ _) - 4;
process =
    int(min(1.9, n)),       //= -3 -2 -1 0 1 1
    int(max(n, -1.9)),      //= -1 -1 -1 0 1 2
    int(min(n, -1.9)),      //= -3 -2 -1 -1 -1 -1
    int(max(0.9, n)),       //= 0 0 0 0 1 2
    int(min(1e20, n)),      //= -3 -2 -1 0 1 2
    int(max(1e20, n) > 9);  //= 1
