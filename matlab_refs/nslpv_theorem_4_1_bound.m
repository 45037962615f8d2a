function [bound, groups] = nslpv_theorem_4_1_bound(balanced, orders)
%NSLPV_THEOREM_4_1_BOUND Theorem 4.1 of Abou Jaoude and Farhood (2018).
%   Twice the sum of the distinct truncated values; only equal values count once. ORDERS is as
%   for nslpv_truncate. It raises nslpv:infeasible unless Sigma satisfies (5) and (6).
omega = truncated_entries(balanced, orders);
[bound, groups] = grouped_bound(balanced, omega, omega.value, true(size(omega.value)));
end
