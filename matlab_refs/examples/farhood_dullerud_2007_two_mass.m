% Section V of Farhood and Dullerud (2007): two masses lose both parameters and two states.
G = nslpv_example('two_mass');
% The model is badly scaled: a margin of 1e-6 would swamp its small singular values.
X = nslpv_controllability_gramian(G, 'margin', 1e-12);
Y = nslpv_observability_gramian(G, 'margin', 1e-12);
balanced = nslpv_balance(G, X, Y);

% As in the paper, raise each parameter's four values to their largest, and add 1.5e-7 to all.
% The bounds check that (5) and (6) still hold.
balanced.sigma.temporal = cellfun(@(values) values + 1.5e-7, balanced.sigma.temporal, ...
                                  'UniformOutput', false);
balanced.sigma.parameter = cellfun(@(values) repmat(max(values) + 1.5e-7, 4, 1), ...
                                   balanced.sigma.parameter, 'UniformOutput', false);
sizes = @(states, first, second) struct('nT', states, 'nS', 0, 'nP', cat(3, first, second));
bounds = [nslpv_theorem_20_bound(balanced, sizes(4, 4, 0)), ...
          nslpv_theorem_20_bound(balanced, sizes(4, 0, 4)), ...
          nslpv_theorem_20_bound(balanced, sizes(2, 4, 4))];
truncation = nslpv_truncate(balanced, [2 0 0]);

fprintf('Second parameter: %.4e (paper: 1.8551e-5)\n', bounds(1));
fprintf('First parameter:  %.4e (paper: 1.7569e-4)\n', bounds(2));
fprintf('States 3 and 4:   %.4e (paper: 5.3885e-6)\n', bounds(3));
fprintf('All together:     %.4e (paper: 1.9963e-4)\n', truncation.bound);
