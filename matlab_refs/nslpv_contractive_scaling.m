function scaling = nslpv_contractive_scaling(G, F, varargin)
%NSLPV_CONTRACTIVE_SCALING (P6) of Abou Jaoude and Farhood (2018): any solution of (13) for F.
%   F is an N x K cell, or [] for the feedback of Theorem 27 of Farhood and Dullerud (2007).
%   The result has T, Z, F and report. The options are those of nslpv_norm_bound.
G = checked_model(G);
F = chosen_feedback(G, F, varargin);
L = layout(G);
[p, T] = lmi_blocks(lmi_problem(read_options(varargin)), 'symmetric', L.sizes);
[p, W] = lmi_blocks(p, 'symmetric', cellfun(@(D) size(D, 2), G.D));  % W is inv(Z)
p = lmi_positive(lmi_positive(p, T), W);
for s = 1:numel(G.A)
    [ny, nu] = size(G.D{s});
    closed = [G.A{s} + G.B{s} * F{s}; G.C{s} + G.D{s} * F{s}; F{s}];
    driven = [G.B{s}; G.D{s}; eye(nu)];
    gap = zeros(ny + nu, size(G.A{s}, 1));
    slack = @(now, next, W) two_by_two(next, gap, eye(ny + nu)) ...
                            - closed * now * closed' - driven * W * driven';
    p = lmi_require(p, 'definite', slack, stack(T, L.reads{s}), stack(T, L.writes{s}), W{s});
end
[x, report] = lmi_solve(p, '(P6)');
scaling.T = to_blocks(G, lmi_value(T, x));
scaling.Z = each(@(W) symmetric(inv(W)), lmi_value(W, x));
scaling.F = F;
scaling.report = report;
end
