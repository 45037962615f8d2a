function verdict = nslpv_strong_detectability(G, varargin)
%NSLPV_STRONG_DETECTABILITY Corollary 28 of Farhood and Dullerud (2007).
%   The verdict is as for nslpv_strong_stability. Its gain L makes A + L*C strongly stable.
G = checked_model(G);
verdict = stability_verdict('detectable', G, varargin);
if strcmp(verdict.finding, 'certified')
    L = layout(G);
    Q = to_table(verdict.certificate);
    verdict.gain = cell(size(G.A));
    for s = 1:numel(G.A)
        R = chol(stack(Q, L.reads{s}));
        inverse = reshape(pinv(G.C{s} / R), size(G.C{s}'));
        verdict.gain{s} = -(G.A{s} / R) * inverse;
    end
end
end
