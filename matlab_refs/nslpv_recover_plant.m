function G = nslpv_recover_plant(H)
%NSLPV_RECOVER_PLANT G = N / M: steps 8 and 9 of Algorithm 1 of Abou Jaoude and Farhood (2018).
%   H is a model whose stages put N above M, or factors that hold one.
if ~isfield(H, 'A')
    H = H.H;
end
H = checked_model(H);
G = H;
for s = 1:numel(H.A)
    ny = size(H.D{s}, 1) - size(H.D{s}, 2);
    F = H.C{s}(ny + 1:end, :);
    root = H.D{s}(ny + 1:end, :);
    G.B{s} = H.B{s} / root;
    G.D{s} = H.D{s}(1:ny, :) / root;
    G.A{s} = H.A{s} - G.B{s} * F;
    G.C{s} = H.C{s}(1:ny, :) - G.D{s} * F;
end
end
