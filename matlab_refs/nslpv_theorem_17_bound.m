function [bound, groups] = nslpv_theorem_17_bound(balanced, orders)
%NSLPV_THEOREM_17_BOUND Theorem 17 of Farhood and Dullerud (2007): twice each max-min ratio.
%   It raises nslpv:infeasible if a sequence varies within the period, and so never settles.
omega = truncated_entries(balanced, orders);
[bound, groups] = grouped_bound(balanced, omega, [omega.family, omega.layer], omega.counts);
end
