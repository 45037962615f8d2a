function M = feedback_slack(A, B, C, D, P, next, Q)
%FEEDBACK_SLACK Minus the left side of (7) of Abou Jaoude and Farhood (2018), at a stage.
[ny, nu] = size(D);
column = [A; zeros(nu, size(A, 2)); C] * P + [B; eye(nu); D] * Q;
M = two_by_two(P, -column, two_by_two(next, zeros(nu + ny, size(A, 1)), eye(nu + ny)));
end
