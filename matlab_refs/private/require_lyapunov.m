function p = require_lyapunov(p, side, G, X)
%REQUIRE_LYAPUNOV Add (5) or (6) at every stage, for the table of variables X.
L = layout(G);
for s = 1:numel(G.A)
    [A, B, C] = deal(G.A{s}, G.B{s}, G.C{s});
    p = lmi_require(p, 'definite', @(now, next) lyapunov_slack(side, A, B, C, now, next), ...
                    stack(X, L.reads{s}), stack(X, L.writes{s}));
end
end
