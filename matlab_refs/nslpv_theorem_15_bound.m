function [bound, groups] = nslpv_theorem_15_bound(balanced, orders)
%NSLPV_THEOREM_15_BOUND Theorem 15 of Farhood and Dullerud (2007): monotonic sequences.
%   A block that loses several distinct values loses them one at a time, smallest first.
%   It raises nslpv:infeasible if a sequence is not monotonic.
omega = truncated_entries(balanced, orders);
[bound, groups] = grouped_bound(balanced, omega, [omega.family, omega.layer], omega.counts, true);
end
