function feedback = nslpv_feasible_feedback(G, varargin)
%NSLPV_FEASIBLE_FEEDBACK (P5) of Abou Jaoude and Farhood (2018): any solution of (7).
%   Otherwise like nslpv_normalising_feedback.
feedback = solve_feedback('(P5)', G, varargin);
end
