function balanced = nslpv_balance(G, X, Y)
%NSLPV_BALANCE Lemma 4.2 of Abou Jaoude and Farhood (2018): T X T' = inv(T') Y inv(T) = Sigma.
%   The result has system; sigma, a decreasing column per block; T; T_inverse; and original.
G = checked_model(G);
L = layout(G);
[X, Y] = deal(to_table(X), to_table(Y));
if ~isequal(cellfun(@length, X), cellfun(@length, Y), L.sizes)
    error('nslpv:input', 'The blocks of X and Y must have the sizes nT, nS and nP.');
end
[sigma, T, inverse] = cellfun(@square_root_balance, X, Y, 'UniformOutput', false);
balanced = struct('system', transformed(G, T, inverse), 'sigma', to_blocks(G, sigma), ...
                  'T', to_blocks(G, T), 'T_inverse', to_blocks(G, inverse), 'original', G);
end
