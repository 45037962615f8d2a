function feedback = nslpv_normalising_feedback(G, varargin)
%NSLPV_NORMALISING_FEEDBACK (P3) of Abou Jaoude and Farhood (2018): (7), least trace of inv(P).
%   The result has P, Q, F = Q / P and report. The options are those of nslpv_norm_bound.
feedback = solve_feedback('(P3)', G, varargin);
end
