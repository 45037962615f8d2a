% Precedence, sizes and classes.
x = [1 2; 3 4]; v = [1; -2]; z = [1+2i, 3; -1i, 2];
a1 = -2^2; a2 = 2^-1; a3 = 2^3^2; a4 = -x'^2; a5 = x^2'; a6 = 2^-2^2; a7 = 1./x; a8 = 2.^x; a9 = 2.*x;
b1 = ~x == 0; b2 = 1:2+3; b3 = -1:-2:-6; b4 = 1 - 2 - 3; b5 = 12 / 2 / 3; b6 = x \ v; b7 = v' / x; b8 = 2 \ x;
c1 = x .\ 2; c2 = x + v; c3 = x .* v'; c4 = x == 1 | x > 2 & x < 4; c5 = 1 < 2 < 2; c6 = 3 > 2 > 1;
d1 = z'; d2 = z.'; d3 = z * z'; d4 = (-8)^(1/3); d5 = sqrt(-4); d6 = x^-2; d7 = 2^x; d8 = [2 1; 1 2]^0.5;
zero = 0; e1 = 1 / zero; e2 = -1 / 0; e3 = 0 / 0; e4 = zero^-1; e5 = 10^400; e6 = mod(-7, 3); e7 = rem(-7, 3);
f1 = true + true; f2 = 'a' + 1; f3 = 'abc' == 'abd'; f4 = 'b' - 'a'; f5 = -true; f6 = ~'a'; f7 = true & 2;
g1 = int8(100) + 100; g2 = uint8(3) - 5; g3 = int32(7) / 2; g4 = class(single(1) + 2); g5 = class([int8(1), 2]);
h1 = [1 -2]; h2 = [1 - 2]; h3 = [1 , -2 + 1]; h4 = [x' x']; h5 = [v (1:2)']; h6 = [1, ...
    2];
k1 = 0:0.1:0.3; k2 = 5:1; k3 = 0:0; k4 = numel(0:0.1:1); k5 = 1e3; k6 = 007; k7 = .5; k8 = 1:0.5:2.2;
m1 = 2 > 1 && 0; m2 = 0 || 3; m3 = ~(1 && 0) + 1; m4 = xor(1, 0); m5 = [1 2; 3 4; 5 7] \ [1; 2; 3];
n = 3; n = n'; p = n * x; q = x * n / 2; r = (1:3) * (1:3)'; s = (1:2)' * (1:2); t = x(:, 1)' * x * v;
lambda = 2; in = lambda + 1; lambda_ = in * 2; None = 4; end_ = 5; bmat = [None, end_]; span = 1:2; matlab = span(end);
rank = rank(x); eps = eps * 2; i1 = 2 * i; i = 5; i2 = 2 * i; gamma = gamma(4);
