function factors = scaled_factors(G, F, Z)
%SCALED_FACTORS H = [N; M] of (10) of Abou Jaoude and Farhood (2018). Z = I gives plain factors.
H = G;
for s = 1:numel(G.A)
    [vectors, values] = eig(symmetric(Z{s}));
    root = vectors / sqrt(values) * vectors';
    H.A{s} = G.A{s} + G.B{s} * F{s};
    H.B{s} = G.B{s} * root;
    H.C{s} = [G.C{s} + G.D{s} * F{s}; F{s}];
    H.D{s} = [G.D{s} * root; root];
end
factors = struct('H', H, 'F', {F}, 'Z', {Z});
end
