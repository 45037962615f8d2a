function feedback = solve_feedback(name, G, given)
%SOLVE_FEEDBACK (P3) or (P5): inequality (7), with or without the trace of U > inv(P).
G = checked_model(G);
L = layout(G);
[p, P] = lmi_blocks(lmi_problem(read_options(given)), 'symmetric', L.sizes);
Q = cell(size(G.A));
for s = 1:numel(G.A)
    [A, B, C, D] = deal(G.A{s}, G.B{s}, G.C{s}, G.D{s});
    [p, Q{s}] = lmi_variable(p, 'full', size(B, 2), size(A, 2));
    p = lmi_require(p, 'definite', @(now, next, Q) feedback_slack(A, B, C, D, now, next, Q), ...
                    stack(P, L.reads{s}), stack(P, L.writes{s}), Q{s});
end
if strcmp(name, '(P3)')
    [p, U] = lmi_blocks(p, 'symmetric', L.sizes);
    for b = 1:numel(P)
        I = eye(L.sizes(b));
        p = lmi_require(p, 'definite', @(U, P) two_by_two(U, I, P), U{b}, P{b});
    end
    [x, report] = lmi_solve(p, name, diagonal_of(U));
else
    [x, report] = lmi_solve(lmi_positive(p, P), name);
end
P = lmi_value(P, x);
feedback.P = to_blocks(G, P);
feedback.Q = lmi_value(Q, x);
feedback.F = each(@(Q, blocks) Q / stack(P, blocks), feedback.Q, L.reads);
feedback.report = report;
end
