function [x, gap, infeasible, message] = solve_with_sdpa(p, cost, accept)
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
% SDPA has no scaling of its own, and measures the gap of a small objective absolutely. So when
% it stalls, start further out, with the best objective so far scaled to a target.
[x, gap, scale] = deal(nan(size(cost)), Inf, 1);
starts = [1e2, 1e4, 1e4, 1e4, 1e6];
targets = [NaN, 1e2, 2e3, 3e3, 1e2];
for attempt = 1:numel(starts)
    if isfinite(gap)
        scale = targets(attempt) / max(abs(cost' * x), 1e-12);
    end
    [point, lower, phase] = minimise(A, scale * cost, c, cone, starts(attempt));
    if accept(point) && ~(cost' * point > cost' * x)
        [x, message] = deal(point, phase);
        gap = any(cost) * abs(cost' * x - lower / scale) / max(abs(cost' * x), realmin);
    end
    if gap < 1e-6 || (gap < 1e-4 && scale * abs(cost' * x) > 1)
        break
    end
end
infeasible = false;
if ~isfinite(gap)
    % SDPA seldom reports infeasibility, so ask for the least t >= -1 with every f + t*I >= 0.
    identities = each(@(n) reshape(eye(n), 1, []), num2cell(cone.s'));
    shift = [1, ones(1, cone.l), identities{:}];
    cone.l = cone.l + 1;
    [~, lower, ~, residual] = minimise([sparse(p.unknowns, 1), A; -shift], ...
                                       [zeros(size(cost)); 1], [1; c], cone, 1e2);
    infeasible = residual < 1e-6 * lower && lower > p.margin / 2;
    message = phase;
    if infeasible
        message = sprintf('the inequalities miss by %.2g', lower);
    end
end
end

function [x, lower, phase, residual] = minimise(A, cost, c, cone, start) %#ok<INUSL>
settings = struct('print', 'no', 'NumThreads', 1, 'epsilonStar', 1e-8, 'epsilonDash', 1e-8, ...
    'lambdaStar', start, 'omegaStar', 1e4, 'lowerBound', -1e12, 'upperBound', 1e12); %#ok<NASGU>
[multipliers, x, info] = deal([]);
evalc('[multipliers, x, info] = sedumiwrap(A, -cost, c, cone, [], settings);');
lower = -c' * multipliers;
residual = norm(A * multipliers + cost, Inf);
phase = info.phasevalue;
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
