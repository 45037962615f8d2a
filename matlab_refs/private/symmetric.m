function M = symmetric(M)
%SYMMETRIC Remove the asymmetry that rounding leaves.
M = (M + M') / 2;
end
