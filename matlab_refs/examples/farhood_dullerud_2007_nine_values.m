% Section IV-B of Farhood and Dullerud (2007): four bounds for one sequence of truncated values.
omega = [1, 0.75, 2, 1.25, 3, 1.75, 4, 2.25, 5];
cost = @(groups) 2 * sum(cellfun(@(steps) nslpv_max_min_ratio(omega(steps)), groups));
bounds = [cost(num2cell(1:9)), cost({1:9}), cost({1:4, 5:8, 9}), cost({1:2:9, 2:2:8})];

fprintf('Theorem 13:                  %.4g (paper: 42)\n', bounds(1));
fprintf('Theorem 17:                  %.4g (paper: 65)\n', bounds(2));
fprintf('Theorem 17 on three runs:    %.4g (paper: 29)\n', bounds(3));
fprintf('Theorem 15 on two sequences: %.4g (paper: 14.5)\n', bounds(4));
