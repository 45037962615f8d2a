global counter
counter = 0;
[a, b] = optional(1); c = optional(1, 5); [~, d] = optional(2, 3, 4, 5);
[e, f, g] = several(); h = several();
x = [1 2 3]; y = overwrite(x); y(3) = 0;
tally(); tally(); calls = tally(); seen = counter;
k = 2; scale = @(v) k * v; k = 10; scaled = scale(3);
w = [1 2]; pick = @(n) w(n); w(1) = 50; picked = pick(1);
for n = 1:3, adders{n} = @(v) v + n; end
added = adders{1}(10) + adders{3}(10);
compose = @(f, g) @(v) f(g(v)); chain = compose(@sqrt, @abs); chained = chain(-16);
both = @(v) optional(v); [m, o] = both(7); by_name = feval('optional', 2); even = is_even(7);
last = x(end); middle = x(round(end / 2)); tail = x(min(end, 9)); back = x(end:-1:1); before = x(end - 1);
clear scale pick adders compose chain both
shared_setup;
after = offset + 1;
