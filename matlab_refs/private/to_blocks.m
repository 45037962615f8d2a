function blocks = to_blocks(G, values)
%TO_BLOCKS The inverse of TO_TABLE.
K = size(G.nT, 2);
E = size(G.edges, 1);
blocks.temporal = values(:, 1:K);
blocks.spatial = values(:, K + 1:K + E);
blocks.parameter = reshape(values(:, K + E + 1:end), size(G.nP));
end
