function balanced = rebalanced(balanced, sigma, T, inverse)
%REBALANCED Follow a balancing by a further change of coordinates, whose gramian is SIGMA.
G = balanced.original;
T = each(@mtimes, T, to_table(balanced.T));
inverse = each(@mtimes, to_table(balanced.T_inverse), inverse);
balanced.system = transformed(G, T, inverse);
balanced.sigma = to_blocks(G, sigma);
balanced.T = to_blocks(G, T);
balanced.T_inverse = to_blocks(G, inverse);
end
