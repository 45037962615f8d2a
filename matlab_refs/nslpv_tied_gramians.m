function [balanced, tied] = nslpv_tied_gramians(balanced, orders, varargin)
%NSLPV_TIED_GRAMIANS Solve (5) and (6) again with every truncated entry tied to one least value.
%   Each gramian is diag(anything, t * I) with the least t, and balancing them again gives the
%   root of the two values' product. Theorem 4.1 then bounds the error by twice that value, TIED.
%   The reduced response stays as it was. The options are those of nslpv_norm_bound.
G = balanced.system;
L = layout(G);
kept = kept_sizes(G, orders);
if isequal(kept, L.sizes)
    error('nslpv:input', 'These orders truncate nothing, so there is nothing to tie.');
end
options = read_options(varargin);
[X, a] = tied_side(5, G, kept, L.sizes - kept, options);
[Y, b] = tied_side(6, G, kept, L.sizes - kept, options);
tied = sqrt(a * b);
[sigma, T, inverse] = cellfun(@square_root_balance, X, Y, 'UniformOutput', false);
for i = 1:numel(sigma)
    n = L.sizes(i) - kept(i);
    sigma{i} = [sigma{i}; repmat(tied, n, 1)];
    T{i} = stack({T{i}, (b / a) ^ 0.25 * eye(n)}, 1:2);
    inverse{i} = stack({inverse{i}, (a / b) ^ 0.25 * eye(n)}, 1:2);
end
balanced = rebalanced(balanced, sigma, T, inverse);
end

function [heads, value] = tied_side(side, G, kept, removed, options)
[p, tied] = lmi_variable(lmi_problem(options), 'full', 1, 1);
[p, heads] = lmi_blocks(p, 'symmetric', kept);
p = lmi_positive(p, [heads(:); {tied}]);
X = each(@(head, n) stack({head, tied * eye(n)}, 1:2), heads, num2cell(removed));
x = lmi_solve(require_lyapunov(p, side, G, X), sprintf('Inequality (%d) with ties', side), tied);
heads = lmi_value(heads, x);
value = x(tied);
end
