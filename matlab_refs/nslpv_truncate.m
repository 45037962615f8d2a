function result = nslpv_truncate(balanced, orders)
%NSLPV_TRUNCATE Balanced truncation: Section 4 of Abou Jaoude and Farhood (2018).
%   ORDERS is T, [T S] or [T S P], which cap the temporal, spatial and parameter sizes (Inf is no
%   cap), or a struct with nT, nS and nP. The result has system; bound, the least that Theorems
%   4.1, 13, 15, 17 and 20 give; bound_source; and the groups of states behind that bound.
G = balanced.system;
L = layout(G);
keep = each(@(m, n) full(eye(m, n)), num2cell(kept_sizes(G, orders)), num2cell(L.sizes));
result.system = transformed(G, keep, each(@transpose, keep));
[result.bound, result.groups] = nslpv_theorem_4_1_bound(balanced, orders);
result.bound_source = 'Theorem 4.1';
for number = [13, 15, 17, 20]
    try
        [bound, groups] = feval(sprintf('nslpv_theorem_%d_bound', number), balanced, orders);
    catch failure
        if ~strcmp(failure.identifier, 'nslpv:infeasible')
            rethrow(failure);
        end
        continue  % This theorem does not apply.
    end
    if bound < result.bound
        [result.bound, result.groups] = deal(bound, groups);
        result.bound_source = sprintf('Theorem %d', number);
    end
end
end
