function result = nslpv_cutoff_gramian(balanced, a1, varargin)
%NSLPV_CUTOFF_GRAMIAN (P2) of Abou Jaoude and Farhood (2018): many entries at one cut-off.
%   The result has epsilon; sigma, in the coordinates given; balanced, with each block sorted by
%   it; orders, the sizes left when the entries at epsilon go; and report. Those entries are only
%   nearly equal, so pass balanced and orders to nslpv_tied_gramians for a bound.
%   The options are those of nslpv_norm_bound.
if ~(isnumeric(a1) && isscalar(a1) && a1 > 0)
    error('nslpv:input', 'a1 must be a positive number: roughly the states to keep.');
end
G = balanced.system;
L = layout(G);
[p, Sigma] = lmi_blocks(lmi_problem(read_options(varargin)), 'diagonal', L.sizes);
[p, cutoff] = lmi_variable(p, 'full', 1, 1);
p = lmi_require(p, 'entrywise', @(e) e, cutoff);
p = require_lyapunov(require_lyapunov(p, 5, G, Sigma), 6, G, Sigma);
norms = [];
for b = reshape(find(L.sizes), 1, [])
    n = L.sizes(b);
    p = lmi_require(p, 'semidefinite', @(S, E) S - E, Sigma{b}, cutoff * eye(n));
    % The 1-norm is modelled as YALMIP models it, which Table 1 counts.
    [p, moduli] = lmi_variable(p, 'full', n, 1);
    [p, norms(end + 1)] = lmi_variable(p, 'full', 1, 1); %#ok<AGROW>
    p = lmi_require(p, 'entrywise', @(v, e, z, t) vertcat(z - (v - e), z + (v - e), t - sum(z)), ...
                    diag(Sigma{b}), cutoff, moduli, norms(end));
end
[x, report] = lmi_solve(p, '(P2)', [cutoff, norms], [a1, ones(size(norms))]);
sigma = each(@(S) reshape(diag(S), [], 1), lmi_value(Sigma, x));
[sorted, T] = deal(cell(size(sigma)));
for b = 1:numel(sigma)
    [sorted{b}, order] = sort(sigma{b}, 'descend');
    I = full(eye(L.sizes(b)));
    T{b} = I(order, :);
end
% An interior-point method stops with the active entries just above the cut-off.
kept = to_blocks(G, cellfun(@(values) nnz(values > 1.001 * x(cutoff)), sigma));
result.epsilon = x(cutoff);
result.sigma = to_blocks(G, sigma);
result.balanced = rebalanced(balanced, sorted, T, each(@transpose, T));
result.orders = struct('nT', kept.temporal, 'nS', kept.spatial, 'nP', kept.parameter);
result.report = report;
end
