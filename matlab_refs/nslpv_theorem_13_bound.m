function [bound, groups] = nslpv_theorem_13_bound(balanced, orders)
%NSLPV_THEOREM_13_BOUND Theorem 13 of Farhood and Dullerud (2007): distinct values, block by block.
%   Here and in Theorems 15, 17 and 20, the first step of a horizon costs nothing, except for
%   the parameter channels of a subsystem whose input drives them. See nslpv_theorem_4_1_bound.
omega = truncated_entries(balanced, orders);
[bound, groups] = grouped_bound(balanced, omega, [omega.family, omega.value], omega.counts);
end
