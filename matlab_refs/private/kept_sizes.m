function kept = kept_sizes(G, orders)
%KEPT_SIZES The table of sizes left by ORDERS: caps [T S P], or a struct with nT, nS and nP.
if isnumeric(orders) && any(numel(orders) == 1:3)
    caps = [orders(:)', inf(1, 3 - numel(orders))];
    orders = struct('nT', caps(1), 'nS', caps(2), 'nP', caps(3));
end
if ~all(isfield(orders, {'nT', 'nS', 'nP'}))
    error('nslpv:input', 'Orders are caps [T S P], or a struct with nT, nS and nP.');
end
for name = {'nT', 'nS', 'nP'}
    cap = orders.(name{1});
    if any(cap(:) < 0 | cap(:) ~= round(cap(:)))
        error('nslpv:input', 'Orders must be whole numbers, none negative, or Inf for no cap.');
    elseif ~isempty(G.(name{1}))
        G.(name{1}) = bsxfun(@min, G.(name{1}), cap);
    end
end
L = layout(G);
kept = L.sizes;
end
