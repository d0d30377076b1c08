// Each step uses the one before it three times: 3^40 paths, 40 nodes. Every sample is 40.
step(x) = select2(x < 1000, x, x + 1);
climb(0, x) = x;
climb(n, x) = step(climb(n - 1, x));
process = climb(40, hslider("start", 0, 0, 10, 1));
//= 40
//: hslider /shared_argument/start
