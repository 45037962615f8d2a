function entries = truncated_entries(balanced, orders)
%TRUNCATED_ENTRIES The papers' Omega, after checking that Sigma satisfies (5) and (6).
%   The fields are columns with one row per truncated state, in time order within each family:
%   value; block and position; step; family, the column of its block in LAYOUT's table; layer,
%   its rank from below among the distinct values that its block loses; and counts, false where
%   the state is zero whatever the input.
G = balanced.system;
L = layout(G);
sigma = to_table(balanced.sigma);
Sigma = each(@diag, sigma);
counts = true(size(sigma));
counts(1, :) = G.h == 0;
for s = 1:numel(G.A)
    [t, k] = ind2sub(size(G.A), s);
    [now, next] = deal(stack(Sigma, L.reads{s}), stack(Sigma, L.writes{s}));
    for side = [5, 6]
        slack = lyapunov_slack(side, G.A{s}, G.B{s}, G.C{s}, now, next);
        if ~is_positive(now) || ~is_positive(slack)
            error('nslpv:infeasible', 'Sigma fails (%d) at step %d of subsystem %d.', side, t, k);
        end
    end
    driven = G.B{s}(end - sum(L.sizes(L.channels{s})) + 1:end, :);
    counts(L.channels{s}) = counts(L.channels{s}) | any(driven(:));
end
kept = kept_sizes(G, orders);
rows = zeros(0, 7);
for b = 1:numel(sigma)
    [t, family] = ind2sub(size(sigma), b);
    distinct = unique(sigma{b}(kept(b) + 1:end));
    for i = kept(b) + 1:L.sizes(b)
        value = sigma{b}(i);
        rows(end + 1, :) = [value, b, i, t, family, find(distinct == value), counts(b)]; %#ok<AGROW>
    end
end
entries = struct('value', rows(:, 1), 'block', rows(:, 2), 'position', rows(:, 3), ...
                 'step', rows(:, 4), 'family', rows(:, 5), 'layer', rows(:, 6), 'counts', rows(:, 7));
end
