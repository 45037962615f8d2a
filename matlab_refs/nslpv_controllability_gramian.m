function [X, report] = nslpv_controllability_gramian(G, varargin)
%NSLPV_CONTROLLABILITY_GRAMIAN The least-trace X in (5) of Abou Jaoude and Farhood (2018), (P4).
%   X is a struct of three cells: temporal, spatial and parameter. Besides those of
%   nslpv_norm_bound, the options are:
%     'plant'                 the plant whose factors G holds, to add Remark 5.2's inequality
%     'constant_over_period'  true for Remark 21 of Farhood and Dullerud (2007)
[X, report] = least_trace_gramian(5, G, varargin);
end
