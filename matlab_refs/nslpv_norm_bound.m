function result = nslpv_norm_bound(G, varargin)
%NSLPV_NORM_BOUND (P1) of Abou Jaoude and Farhood (2018): the least gamma that (4) certifies.
%   The result has gamma, X and report. Every step that solves takes these name-value options:
%     'margin'  each strict inequality is posed as >= margin * I; 1e-6 by default
%     'solver'  'sdpt3' through YALMIP, 'sdpa', or 'auto' for the first if it is on the path
%   A report has the objective, its relative gap, Table 1's counts, solver, message and seconds.
G = checked_model(G);
L = layout(G);
[p, X] = lmi_blocks(lmi_problem(read_options(varargin)), 'symmetric', L.sizes);
[p, square] = lmi_variable(p, 'full', 1, 1);
p = lmi_positive(p, X);
p = lmi_require(p, 'entrywise', @(g) g, square);
for s = 1:numel(G.A)
    [state, output] = deal([G.A{s}, G.B{s}], [G.C{s}, G.D{s}]);
    weights = stack({stack(X, L.reads{s}), square * eye(size(G.D{s}, 2))}, 1:2);
    p = lmi_require(p, 'definite', @(now, next) now - state' * next * state - output' * output, ...
                    weights, stack(X, L.writes{s}));
end
[x, report] = lmi_solve(p, '(P1)', square);
result = struct('gamma', sqrt(x(square)), 'X', to_blocks(G, lmi_value(X, x)), 'report', report);
end
