function values = to_table(blocks)
%TO_TABLE A struct of temporal, spatial and parameter cells as one cell, laid out as in LAYOUT.
N = size(blocks.temporal, 1);
values = reshape([blocks.temporal(:); blocks.spatial(:); blocks.parameter(:)], N, []);
end
