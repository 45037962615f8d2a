function result = nslpv_method2(G, varargin)
%NSLPV_METHOD2 Section 5.2 of Abou Jaoude and Farhood (2018): nslpv_reduce(G, 'ccf2', ...).
result = nslpv_reduce(G, 'ccf2', varargin{:});
end
