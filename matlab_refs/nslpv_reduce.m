function result = nslpv_reduce(G, method, varargin)
%NSLPV_REDUCE The papers' steps in a row, in the coordinates given.
%   RESULT = nslpv_reduce(G, METHOD, 'orders', [T S P]) or nslpv_reduce(G, METHOD, 'a1', A1).
%   METHOD is 'bt', or 'cfr', 'ccf1' or 'ccf2' for plain factors, Method 1 or Method 2 of Abou
%   Jaoude and Farhood (2018), each with Remark 5.2. Besides those of nslpv_norm_bound:
%     'orders'  the sizes to keep, as for nslpv_truncate
%     'a1'      instead, the weight with which (P2) chooses them
%     'F'       a stabilising feedback for 'cfr' or 'ccf2'; by default Theorem 27's
%     'tie'     false to skip nslpv_tied_gramians, which lowers the bound
%   The result has method, full, reduced, bound, bound_source, factors, reduced_factors, the
%   gramians X and Y, and the balanced realisation that was truncated. The bound is on G - Gred
%   for 'bt', and otherwise on H - Hred. nslpv_save_result writes it to a file.
method = as_text(method);
[options, solving] = read_options(varargin, 'orders', [], 'a1', [], 'F', [], 'tie', true);
if isempty(options.orders) == isempty(options.a1)
    error('nslpv:input', 'Give either orders or a1.');
end
if ~isempty(options.F) && ~any(strcmp(method, {'cfr', 'ccf2'}))
    error('nslpv:input', 'Only the methods cfr and ccf2 take a feedback F.');
end
G = checked_model(G);
switch method
    case 'bt'
        factors = [];
    case 'cfr'
        factors = nslpv_coprime_factors(G, options.F, solving{:});
    case 'ccf1'
        factors = nslpv_method1_factors(G, [], solving{:});
    case 'ccf2'
        factors = nslpv_method2_factors(G, options.F, solving{:});
    otherwise
        error('nslpv:input', 'The method must be bt, cfr, ccf1 or ccf2.');
end
[H, plant] = deal(G, []);
if ~isempty(factors)
    require_certified(nslpv_strong_detectability(G, 'solver', options.solver));
    [H, plant] = deal(factors.H, G);
end
[X, report] = nslpv_controllability_gramian(H, 'plant', plant, solving{:});
if strcmp(method, 'ccf1')
    Y = factors.Y;
else
    Y = nslpv_observability_gramian(H, solving{:});
end
balanced = nslpv_balance(H, X, Y);
orders = options.orders;
if isempty(orders)
    cut = nslpv_cutoff_gramian(balanced, options.a1, solving{:});
    [balanced, orders] = deal(cut.balanced, cut.orders);
end
truncation = nslpv_truncate(balanced, orders);
if options.tie && truncation.bound > 0
    tied = nslpv_tied_gramians(balanced, orders, solving{:});
    candidate = nslpv_truncate(tied, orders);
    if candidate.bound < truncation.bound
        [balanced, truncation] = deal(tied, candidate);
    end
end
result = struct('method', method, 'full', G, 'reduced', truncation.system, ...
    'bound', truncation.bound + rounding(balanced), 'bound_source', truncation.bound_source, ...
    'groups', truncation.groups, 'factors', factors, 'reduced_factors', [], 'X', X, 'Y', Y, ...
    'balanced', balanced, 'margin', options.margin, 'solver', report.solver);
if ~isempty(factors)
    result.reduced_factors = struct('H', truncation.system);
    result.reduced = nslpv_recover_plant(truncation.system);
end
end

function allowance = rounding(balanced)
% The theorems speak of the balanced realisation, which is the model's only to within rounding.
% nslpv verify expects a stated bound to allow for that.
magnitudes = balanced.original;
magnitudes.A = each(@abs, magnitudes.A);
magnitudes = transformed(magnitudes, each(@abs, to_table(balanced.T)), ...
                         each(@abs, to_table(balanced.T_inverse)));
sigma = to_table(balanced.sigma);
growth = max([1; cellfun(@(A) norm(A, Inf), magnitudes.A(:))]);
allowance = 32 * eps * growth * max([0; vertcat(sigma{:})]);
end
