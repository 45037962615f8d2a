% One gain that stabilises both vertices of a polytope: an ordinary YALMIP script, for nslpv run.
A = {[0 1; 1 0.2], [0 1; 3 0.2]};
B = [0; 1];
X = sdpvar(2);
Y = sdpvar(1, 2);
F = [X >= eye(2)];
for i = 1:2
    F = [F, A{i}*X + X*A{i}' + B*Y + Y'*B' <= -eye(2)];
end
sol = optimize(F, trace(X) + norm(Y), sdpsettings('verbose', 0));
K = value(Y) / value(X)
