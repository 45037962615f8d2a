function run_case(model_file, stem, plan)
%RUN_CASE Put one model through matlab_refs, and save what the Python tests compare with.
%   It writes STEM.mat, and a result file STEM_METHOD.mat for each method. See recording.py.
G = nslpv_load_model(model_file);
solving = {'margin', plan.margin, 'solver', plan.solver};
out = struct();
if plan.table1
    out.table1 = nslpv_table1(G, solving{:});
end
for name = plan.problems
    out.problems.(name{1}) = nslpv_solve_problem(name{1}, G, solving{:});
end
if ~isempty(plan.methods)
    verdicts = {nslpv_strong_stability(G, 'solver', plan.solver), ...
                nslpv_strong_stabilisability(G, 'solver', plan.solver), ...
                nslpv_strong_detectability(G, 'solver', plan.solver)};
    out.findings = cellfun(@(verdict) verdict.finding, verdicts, 'UniformOutput', false);
    out.L = verdicts{3}.gain;
    % Signals with no pattern that could hide a fault, and no random generator.
    chirp = @(shape) reshape(sin((1:prod(shape)) .^ 2), shape);
    T = G.h + 2 * G.q + 12;
    out.u = chirp([T, sum(max(cellfun(@(D) size(D, 2), G.D), [], 1))]);
    out.delta = -chirp([T, size(G.nP, 2), size(G.nP, 3)]);
    respond = @(model) nslpv_simulate(model, out.u, out.delta);
    out.response = respond(G);
end
for method = plan.methods
    result = nslpv_reduce(G, method{1}, 'orders', plan.orders, 'tie', false, solving{:});
    nslpv_save_result([stem, '_', method{1}, '.mat'], result);
    out.(method{1}) = steps(result, plan, solving, respond);
end
save([stem, '.mat'], '-v7', '-struct', 'out');
end

function out = steps(result, plan, solving, respond)
G = result.full;
out = struct('X', result.X, 'Y', result.Y, 'response', respond(result.reduced));
if ~isempty(result.factors)
    out.factors = rmfield(result.factors, 'H');
end
cut = nslpv_cutoff_gramian(result.balanced, plan.a1, solving{:});
out.cut = rmfield(cut, {'balanced', 'sigma'});
[~, out.tied] = nslpv_tied_gramians(result.balanced, plan.orders, solving{:});
% Truncating at fewer steps makes the sequences settle, and then makes them monotonic.
windows = {1:G.h + G.q, 1:G.h, max(G.h - 1, 1):G.h};
for w = 1:1 + 2 * (G.h > 0)
    orders = struct('nT', G.nT, 'nS', G.nS, 'nP', G.nP);
    for name = {'nT', 'nS', 'nP'}
        orders.(name{1})(windows{w}, :, :) = result.reduced.(name{1})(windows{w}, :, :);
    end
    out.windows{w}.orders = orders;
    for theorem = {'theorem_4_1', 'theorem_13', 'theorem_15', 'theorem_17', 'theorem_20'}
        try
            bound = feval(['nslpv_', theorem{1}, '_bound'], result.balanced, orders);
        catch failure
            assert(strcmp(failure.identifier, 'nslpv:infeasible'), failure.message);
            bound = NaN;
        end
        out.windows{w}.(theorem{1}) = bound;
    end
end
end
