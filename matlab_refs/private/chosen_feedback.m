function F = chosen_feedback(G, F, given)
%CHOSEN_FEEDBACK The given feedback as an N x K cell, once checked; or else that of Theorem 27.
options = read_options(given);
if isempty(F)
    verdict = nslpv_strong_stabilisability(G, 'solver', options.solver);
    require_certified(verdict);
    F = verdict.gain;
    return
end
if ~iscell(F)
    F = repmat({F}, size(G.A));
end
fits = @(F, A, B) isequal(size(F), [size(B, 2), size(A, 2)]);
if ~isequal(size(F), size(G.A)) || ~all(all(cellfun(fits, F, G.A, G.B)))
    error('nslpv:input', 'F must hold one matrix per stage, of its inputs by the columns of A.');
end
G.A = each(@(A, B, F) A + B * F, G.A, G.B, F);
verdict = nslpv_strong_stability(G, 'solver', options.solver);
verdict.reason = ['F was not shown to stabilise the model. ', verdict.reason];
require_certified(verdict);
end
