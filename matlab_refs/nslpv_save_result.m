function nslpv_save_result(file, result)
%NSLPV_SAVE_RESULT Write what nslpv_reduce returns as a result file, for nslpv verify and compare.
variables = checked_model(result.reduced);
variables.format_version = 1;
for name = {'method', 'bound', 'bound_source', 'groups', 'margin'}
    variables.(name{1}) = result.(name{1});
end
variables.Gfull = result.full;
variables.balanced = result.balanced.system;
variables.Sigma = result.balanced.sigma;
variables.T = result.balanced.T;
variables.Tinv = result.balanced.T_inverse;
variables.solver = struct('name', result.solver);
if ~strcmp(result.method, 'bt')
    variables.H = result.factors.H;
    variables.Hred = result.reduced_factors.H;
end
save_variables(file, variables);
end
