function [x, report] = lmi_solve(p, name, minimised, weights)
%LMI_SOLVE Minimise sum(weights .* x(minimised)), and check the strict inequalities at the result.
%   It raises nslpv:infeasible if the solver reports that, and nslpv:undecided if the solver
%   stops anywhere else without a point that passes the check.
if nargin < 3
    minimised = [];
end
if nargin < 4
    weights = 1;
end
cost = full(sparse(minimised(:), 1, weights(:), p.unknowns, 1));
solver = p.solver;
if strcmp(solver, 'auto')
    solver = 'sdpa';
    if exist('sdpsettings', 'file') && exist('sqlp', 'file')
        solver = 'sdpt3';
    end
end
accept = @(point) is_strictly_feasible(p, point);
switch solver
    case 'sdpt3'
        [x, gap, infeasible, message] = solve_with_yalmip(p, cost);
    case 'sdpa'
        [x, gap, infeasible, message] = solve_with_sdpa(p, cost, accept);
    otherwise
        error('nslpv:input', 'The solver must be auto, sdpt3 or sdpa.');
end
if ~accept(x)
    if infeasible
        error('nslpv:infeasible', '%s is infeasible, according to %s (%s).', name, solver, message);
    end
    error('nslpv:undecided', ['%s is undecided: %s gave no strictly feasible point (%s). ', ...
          'Try another margin, or rescale the model.'], name, solver, message);
end
if gap > 1e-3
    warning('nslpv:stalled', ['%s: the solver stalled with a relative gap of %.1e. ', ...
            'The solution is valid, but may not be the least.'], name, gap);
end
rows = cellfun(@(c) size(c.constant, 1), p.constraints);
matrices = cellfun(@(c) c.is_matrix, p.constraints);
report = struct('objective', cost' * x, 'gap', gap, 'sdp_dim', sum(rows(matrices)), ...
    'linear_dim', sum(rows(~matrices)), 'constraints', p.unknowns, 'blocks', nnz(matrices), ...
    'solver', solver, 'message', message, 'seconds', toc(p.started));
end

function yes = is_strictly_feasible(p, x)
yes = all(isfinite(x));
for i = 1:numel(p.constraints)
    c = p.constraints{i};
    if yes && strcmp(c.kind, 'definite')
        values = lmi_value(c.variables, x);
        yes = is_positive(c.f(values{:}));
    end
end
end
