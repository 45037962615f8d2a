function factors = nslpv_method2_factors(G, F, varargin)
%NSLPV_METHOD2_FACTORS Contractive factors by Theorem 5.4 of Abou Jaoude and Farhood (2018).
%   The arguments are those of nslpv_contractive_scaling, and the result that of
%   nslpv_coprime_factors, with T, the solution of (P6).
if nargin < 2
    F = [];
end
scaling = nslpv_contractive_scaling(G, F, varargin{:});
factors = scaled_factors(checked_model(G), scaling.F, scaling.Z);
factors.T = scaling.T;
end
