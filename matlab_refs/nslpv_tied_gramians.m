function [balanced, report] = nslpv_tied_gramians(balanced, orders, varargin)
%NSLPV_TIED_GRAMIANS Solve (5) and (6) again with every truncated entry tied to one least value.
%   Theorem 4.1 then bounds the error by twice that value. The kept states are balanced anew,
%   which leaves the reduced response as it was. The options are those of nslpv_norm_bound.
G = balanced.system;
L = layout(G);
kept = kept_sizes(G, orders);
if isequal(kept, L.sizes)
    error('nslpv:input', 'These orders truncate nothing, so there is nothing to tie.');
end
[p, tied] = lmi_variable(lmi_problem(read_options(varargin)), 'full', 1, 1);
[p, X] = lmi_blocks(p, 'symmetric', kept);
[p, Y] = lmi_blocks(p, 'symmetric', kept);
p = lmi_positive(p, [X(:); Y(:); {tied}]);
tails = each(@(n) tied * eye(n), num2cell(L.sizes - kept));
join = @(head, tail) stack({head, tail}, 1:2);
p = require_lyapunov(p, 5, G, each(join, X, tails));
p = require_lyapunov(p, 6, G, each(join, Y, tails));
[x, report] = lmi_solve(p, 'The tied problem', tied);
[sigma, T, inverse] = cellfun(@square_root_balance, lmi_value(X, x), lmi_value(Y, x), ...
                              'UniformOutput', false);
unchanged = each(@eye, num2cell(L.sizes - kept));
sigma = each(@(head, I) [head; repmat(x(tied), size(I, 1), 1)], sigma, unchanged);
balanced = rebalanced(balanced, sigma, each(join, T, unchanged), each(join, inverse, unchanged));
end
