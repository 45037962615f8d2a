function verdict = nslpv_strong_stabilisability(G, varargin)
%NSLPV_STRONG_STABILISABILITY Theorem 27 of Farhood and Dullerud (2007): is there a P > 0 in (24)?
%   The verdict is as for nslpv_strong_stability. Its gain is that theorem's F, with a
%   pseudo-inverse so that B may be rank-deficient.
G = checked_model(G);
verdict = stability_verdict('stabilisable', G, varargin);
if strcmp(verdict.finding, 'certified')
    L = layout(G);
    P = to_table(verdict.certificate);
    verdict.gain = cell(size(G.A));
    for s = 1:numel(G.A)
        R = chol(stack(P, L.writes{s}))';
        inverse = reshape(pinv(R \ G.B{s}), size(G.B{s}'));
        verdict.gain{s} = -inverse * (R \ G.A{s});
    end
end
end
