function [X, report] = least_trace_gramian(side, G, given)
%LEAST_TRACE_GRAMIAN The solution of (5) or (6) with the least trace: Remark 4.1.
options = read_options(given, 'plant', [], 'constant_over_period', false);
G = checked_model(G);
L = layout(G);
own = 1:G.h + G.q;
if options.constant_over_period
    own = min(own, G.h + 1);
    if ~isequal(L.sizes, L.sizes(own, :))
        error('nslpv:input', 'A gramian cannot be constant over a period in which sizes vary.');
    end
end
[p, X] = lmi_blocks(lmi_problem(options), 'symmetric', L.sizes(1:own(end), :));
p = lmi_positive(p, X);
X = X(own, :);
p = require_lyapunov(p, side, G, X);
if ~isempty(options.plant)
    for s = 1:numel(G.A)
        n = sum(L.sizes(L.channels{s}));
        APP = options.plant.A{s}(end - n + 1:end, end - n + 1:end);
        p = lmi_require(p, 'definite', ...
                        @(V) lyapunov_slack(side, APP, zeros(n, 0), zeros(0, n), V, V), ...
                        stack(X, L.channels{s}));
    end
end
[x, report] = lmi_solve(p, sprintf('Inequality (%d)', side), diagonal_of(X));
X = to_blocks(G, lmi_value(X, x));
end
