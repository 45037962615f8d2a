% Section 3.3.1 of Beck (2006): coprime factors of her model (7), with the printed feedback.
G = nslpv_example('beck2006');
F = [-0.4218, -0.7233, 0.3335, 1.2690, -3.5277
     0.6882, 0.6235, -0.6582, -1.2906, 2.8093];
factors = nslpv_coprime_factors(G, F);
balanced = nslpv_balance(factors.H, nslpv_controllability_gramian(factors.H), ...
                         nslpv_observability_gramian(factors.H));
sigma = [balanced.sigma.temporal{1}; balanced.sigma.parameter{1}];
truncation = nslpv_truncate(balanced, [2 0 2]);
reduced = nslpv_recover_plant(truncation.system);

fprintf('Singular values: %s\n', num2str(sigma', 5));
fprintf('In the paper:    3.5894 1.4760 0.0000 3.9328 2.6304\n');
fprintf('Bound with two states in each block: %.3g\n', truncation.bound);
