function verdict = stability_verdict(question, G, given)
%STABILITY_VERDICT Seek X > 0 for 'stable' (3), or for Theorem 27 and Corollary 28 of Farhood
%   and Dullerud (2007). The first is homogeneous in X, and the others hold with any multiple of
%   B*B' or C'*C, so that multiple is an unknown too and a margin of 1 loses nothing.
L = layout(G);
[p, X] = lmi_blocks(lmi_problem(read_options(given, 'margin', 1)), 'symmetric', L.sizes);
p = lmi_positive(p, X);
[p, multiple] = lmi_variable(p, 'full', 1, 1);
p = lmi_positive(p, {multiple});
for s = 1:numel(G.A)
    [A, B, C] = deal(G.A{s}, G.B{s}, G.C{s});
    switch question
        case 'stable'
            slack = @(now, next, m) now - A' * next * A;
        case 'stabilisable'
            slack = @(now, next, m) next - A * now * A' + m * (B * B');
        case 'detectable'
            slack = @(now, next, m) now - A' * next * A + m * (C' * C);
    end
    p = lmi_require(p, 'definite', slack, stack(X, L.reads{s}), stack(X, L.writes{s}), multiple);
end
verdict = struct('finding', 'certified', 'reason', ['The model is strongly ', question, '.'], ...
                 'certificate', [], 'gain', []);
try
    % Least trace keeps the solution bounded, and the gain made from it moderate.
    x = lmi_solve(p, ['The inequality for a strongly ', question, ' model'], ...
                  [diagonal_of(X); multiple]);
    verdict.certificate = to_blocks(G, lmi_value(X, x / x(multiple)));
catch failure
    switch failure.identifier
        case 'nslpv:infeasible'
            verdict.finding = 'refuted';
        case 'nslpv:undecided'
            verdict.finding = 'undecided';
        otherwise
            rethrow(failure);
    end
    verdict.reason = failure.message;
end
end
