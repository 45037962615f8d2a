function [Y, report] = nslpv_observability_gramian(G, varargin)
%NSLPV_OBSERVABILITY_GRAMIAN The Y of least trace in (6) of Abou Jaoude and Farhood (2018).
%   Otherwise like nslpv_controllability_gramian.
[Y, report] = least_trace_gramian(6, G, varargin);
end
