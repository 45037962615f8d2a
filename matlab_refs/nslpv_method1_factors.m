function factors = nslpv_method1_factors(G, P, varargin)
%NSLPV_METHOD1_FACTORS Contractive factors by (9) and (10) of Abou Jaoude and Farhood (2018).
%   P solves (7), which is checked; [] or none means that (P3) is solved. The result is that of
%   nslpv_coprime_factors, with P, and Y = inv(P), an observability gramian of the factors.
G = checked_model(G);
if nargin < 2 || isempty(P)
    feedback = nslpv_normalising_feedback(G, varargin{:});
    P = feedback.P;
end
L = layout(G);
P = to_table(P);
Y = each(@(M) symmetric(inv(M)), P);
[F, Z] = deal(cell(size(G.A)));
for s = 1:numel(G.A)
    [A, B, C, D] = deal(G.A{s}, G.B{s}, G.C{s}, G.D{s});
    next = stack(Y, L.writes{s});
    Z{s} = eye(size(D, 2)) + D' * D + B' * next * B;
    F{s} = -Z{s} \ (B' * next * A + D' * C);
    now = stack(P, L.reads{s});
    if ~is_positive(feedback_slack(A, B, C, D, now, stack(P, L.writes{s}), F{s} * now))
        [t, k] = ind2sub(size(G.A), s);
        error('nslpv:input', 'P fails (7) at step %d of subsystem %d.', t, k);
    end
end
factors = scaled_factors(G, F, Z);
factors.P = to_blocks(G, P);
factors.Y = to_blocks(G, Y);
end
