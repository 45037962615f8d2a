function G = transformed(G, left, right)
%TRANSFORMED (S*TS) A inv(T), (S*TS) B and C inv(T), for tables of T and inv(T) or of projections.
L = layout(G);
for s = 1:numel(G.A)
    after = stack(left, L.writes{s});
    before = stack(right, L.reads{s});
    G.A{s} = after * G.A{s} * before;
    G.B{s} = after * G.B{s};
    G.C{s} = G.C{s} * before;
end
sizes = to_blocks(G, cellfun(@(T) size(T, 1), left));
[G.nT, G.nS, G.nP] = deal(sizes.temporal, sizes.spatial, sizes.parameter);
end
