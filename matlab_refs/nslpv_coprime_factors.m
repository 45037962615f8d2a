function factors = nslpv_coprime_factors(G, F, varargin)
%NSLPV_COPRIME_FACTORS Plain factors: (26) and (27) of Farhood and Dullerud (2007).
%   F is an N x K cell, which is checked; [] or none means Theorem 27's. The result has H, whose
%   stages put N above M; F; and Z. They are coprime if G is strongly detectable.
if nargin < 2
    F = [];
end
G = checked_model(G);
Z = each(@(D) full(eye(size(D, 2))), G.D);
factors = scaled_factors(G, chosen_feedback(G, F, varargin), Z);
end
