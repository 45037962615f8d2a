function [x, gap, infeasible, message] = solve_with_yalmip(p, cost)
%SOLVE_WITH_YALMIP Call every constraint with YALMIP's variables, and solve with SDPT3.
persistent settings
if ~exist('sdpsettings', 'file') || ~exist('sqlp', 'file')
    error('nslpv:solver', 'Put YALMIP and SDPT3 on the path, or use the solver sdpa.');
end
unknowns = sdpvar(p.unknowns, 1);
constraints = [];
for i = 1:numel(p.constraints)
    c = p.constraints{i};
    variables = lmi_value(c.variables, unknowns);
    M = c.f(variables{:});
    if isnumeric(M)
        continue  % Nothing to solve for. LMI_SOLVE checks it.
    elseif c.is_matrix
        constraints = horzcat(constraints, symmetric(M) >= c.margin * eye(size(c.constant, 1)));
    else
        constraints = horzcat(constraints, M >= c.margin);
    end
end
objective = [];
if any(cost)
    objective = cost' * unknowns;
end
if isempty(settings)  % Making them can take longer than a small solve.
    settings = sdpsettings('solver', 'sdpt3', 'verbose', 0, 'savesolveroutput', 1, ...
                           'cachesolvers', 1, 'sdpt3.maxit', 100, 'sdpt3.gaptol', 1e-9);
end
outcome = optimize(constraints, objective, settings);
x = value(unknowns);
gap = 0;
if any(cost) && isfield(outcome, 'solveroutput')
    gap = abs(diff(outcome.solveroutput.obj)) / max(abs(cost' * x), realmin);
end
infeasible = outcome.problem == 1;
message = outcome.info;
end
