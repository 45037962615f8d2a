function [bound, groups] = nslpv_theorem_20_bound(balanced, orders)
%NSLPV_THEOREM_20_BOUND Theorem 20 of Farhood and Dullerud (2007).
%   Theorem 17 over the horizon, plus Theorem 13 over one period.
omega = truncated_entries(balanced, orders);
periodic = omega.step > balanced.system.h;
keys = [omega.family, omega.layer .* ~periodic, omega.value .* periodic];
[bound, groups] = grouped_bound(balanced, omega, keys, omega.counts);
end
