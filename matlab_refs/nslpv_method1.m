function result = nslpv_method1(G, varargin)
%NSLPV_METHOD1 Algorithm 1 of Abou Jaoude and Farhood (2018): nslpv_reduce(G, 'ccf1', ...).
result = nslpv_reduce(G, 'ccf1', varargin{:});
end
