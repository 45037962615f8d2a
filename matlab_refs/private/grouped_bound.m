function [bound, groups] = grouped_bound(balanced, entries, keys, counted, monotonic)
%GROUPED_BOUND Twice the sum of the max-min ratios of groups of truncated values.
%   Counted entries with equal rows of KEYS form a group. Each theorem is a way of grouping, as
%   the ratio of a constant or monotonic sequence is its largest value. GROUPS numbers the group
%   of each state, with 0 for the rest, as a result file does.
G = balanced.system;
label = zeros(size(entries.value));
if any(counted)
    [~, ~, label(counted > 0)] = unique(keys(counted > 0, :), 'rows');
end
bound = 0;
for group = 1:max([0; label])
    values = entries.value(label == group);
    if numel(unique(entries.value(label == group & entries.step > G.h))) > 1
        error('nslpv:infeasible', 'The truncated values vary within the period. Use Theorem 20.');
    end
    if nargin > 4 && monotonic && any(diff(values) > 0) && any(diff(values) < 0)
        error('nslpv:infeasible', 'The truncated values are not monotonic. Use Theorem 17 or 20.');
    end
    bound = bound + 2 * nslpv_max_min_ratio(values);
end
groups = each(@(sigma) zeros(size(sigma)), to_table(balanced.sigma));
for i = 1:numel(label)
    groups{entries.block(i)}(entries.position(i)) = label(i);
end
groups = to_blocks(G, groups);
end
