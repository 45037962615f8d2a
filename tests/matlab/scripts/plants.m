A = [0 1; -2 -3]; B = [0; 1]; C = [1 0];
G = ss(A, B, C, 0); H = tf([1 2], [1 3 5]); s = tf('s'); K = (2 * s + 1) / (s + 4)^2;
[Ad, Bd, Cd, Dd] = ssdata(c2d(G, 0.1)); [num, den] = tfdata(tf(G), 'v'); num = num(end);
[top, bottom] = tfdata(H * K, 'v'); top = top(end - 2:end);
loop = sort(real(pole(feedback(G * K, 1)))); gains = [dcgain(G + H), dcgain(1 - K), dcgain([G, H]), dcgain(G / (1 + K))];
F = place(A, B, [-4 -5]); [L, X] = lqr(A, B, eye(2), 1); Ld = dlqr(Ad, Bd, eye(2), 2); W = lyap(A, B * B'); Wd = dlyap(Ad, Bd * Bd');
reach = ctrb(A, B); see = obsv(A, C); h2 = norm(G, 2); peak = round(1e3 * norm(H, inf, 1e-9)); feed = G.d; dynamics = G.a;
t = (0:0.1:1)'; y = step(G, t); yd = lsim(c2d(G, 0.1), sin(t), t); y0 = initial(G, [1; 0], t);
[magnitude, phase] = bode(H, [0.5 2]); magnitude = magnitude(:); phase = phase(:);
clear G H K s
