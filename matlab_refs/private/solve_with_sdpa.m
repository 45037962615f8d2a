function [x, infeasible, message] = solve_with_sdpa(p, cost, accept)
%SOLVE_WITH_SDPA Solve with SDPA-M, in SeDuMi's dual form: maximise b'x with c - A'x in a cone.
if ~exist('sedumiwrap', 'file') && exist('/usr/share/sdpa/mex', 'dir')
    addpath('/usr/share/sdpa/mex', '/usr/lib/sdpa/mex', '-end');  % Debian's sdpam
end
if ~exist('sedumiwrap', 'file')
    error('nslpv:solver', ['No SDP solver was found. Put YALMIP and SDPT3 on the path, ', ...
          'or SDPA-M (on Debian: apt install sdpam).']);
end
matrices = cellfun(@(c) c.is_matrix, p.constraints);
ordered = [p.constraints(~matrices), p.constraints(matrices)];
[constants, slopes] = cellfun(@(c) coefficients(c, p.unknowns), ordered, 'UniformOutput', false);
rows = cellfun(@(c) size(c.constant, 1), ordered);
cone = struct('l', sum(rows(1:nnz(~matrices))), 's', rows(nnz(~matrices) + 1:end)');
A = -horzcat(slopes{:});
c = vertcat(constants{:});
if isempty(cone.s)
    cone = struct('l', cone.l - 1, 's', 1);  % SDPA needs one matrix block.
end
settings = struct('print', 'no', 'NumThreads', 1, 'maxIteration', 200, 'epsilonStar', 1e-9, ...
                  'epsilonDash', 1e-9, 'lowerBound', -1e12, 'upperBound', 1e12);
% SDPA searches a region about its starting point, lambdaStar * I, and no further.
for start = [1e2, 1e4, 1e6]
    settings.lambdaStar = start;
    [~, x, info] = run_quietly(A, -cost, c, cone, settings);
    message = info.phasevalue;
    if accept(x)
        break
    end
end
infeasible = any(strcmp(message, {'pFEAS_dINF', 'pUNBD'}));
end

function [constant, slope] = coefficients(c, unknowns)
% f is affine, so f(e_i) - f(0) is the coefficient of x(i). A long step keeps its digits when
% the constant term is the larger, and a power of two divides exactly.
step = 2 ^ 30;
indices = each(@(V) V(:), c.variables);
indices = unique(vertcat(indices{:}));
indices = indices(indices > 0);
columns = zeros(numel(c.constant), numel(indices));
values = c.variables;
for i = 1:numel(indices)
    for v = 1:numel(values)
        values{v} = step * (c.variables{v} == indices(i));
    end
    columns(:, i) = reshape(c.f(values{:}) - c.constant, [], 1) / step;
end
[entry, i, coefficient] = find(columns);
slope = sparse(indices(i(:)), entry(:), coefficient(:), unknowns, numel(c.constant));
constant = reshape(c.constant - c.margin * eye(size(c.constant)), [], 1);
end

function [primal, dual, info] = run_quietly(A, b, c, cone, settings) %#ok<INUSD,STOUT>
evalc('[primal, dual, info] = sedumiwrap(A, b, c, cone, [], settings);');
end
