function L = layout(G)
%LAYOUT Which blocks each stage reads and writes.
%   Blocks sit in a table with one row per step. Its columns are the K temporal states, the E
%   edges, and the K*r parameter channels. L.sizes is that table of sizes; L.reads{t,k} and
%   L.writes{t,k} are linear indices into it, in the order of the columns and rows of A{t,k}.
[N, K] = size(G.nT);
E = size(G.edges, 1);
r = size(G.nP, 3);
L.sizes = [G.nT, G.nS, reshape(G.nP, N, K * r)];
L.reads = cell(N, K);
L.writes = cell(N, K);
L.channels = cell(N, K);
L.next = [2:N, G.h + 1];
for k = 1:K
    into = K + reshape(find(G.edges(:, 2) == k), 1, []);
    out = K + reshape(find(G.edges(:, 1) == k), 1, []);
    parameters = K + E + k + K * (0:r - 1);
    for t = 1:N
        L.channels{t, k} = t + N * (parameters - 1);
        L.reads{t, k} = [t + N * ([k, into] - 1), L.channels{t, k}];
        L.writes{t, k} = [L.next(t) + N * ([k, out] - 1), L.channels{t, k}];
    end
end
end
