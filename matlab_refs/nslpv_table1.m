function reports = nslpv_table1(G, varargin)
%NSLPV_TABLE1 Build and solve (P1) to (P6), as for Table 1 of Abou Jaoude and Farhood (2018).
%   The result has the reports P1 to P6. (P1), (P2) and (P4) are posed on Method 1's factors, and
%   (P6) for Theorem 27's feedback. Besides those of nslpv_norm_bound, the option 'a1' is the
%   weight of (P2): by default the paper's 740 for its 1428 states, in proportion.
G = checked_model(G);
L = layout(G);
[options, solving] = read_options(varargin, 'a1', 740 * sum(L.sizes(:)) / 1428);
feedback = nslpv_normalising_feedback(G, solving{:});
factors = nslpv_method1_factors(G, feedback.P);
[X, gramian] = nslpv_controllability_gramian(factors.H, solving{:});
cut = nslpv_cutoff_gramian(nslpv_balance(factors.H, X, factors.Y), options.a1, solving{:});
scaling = nslpv_contractive_scaling(G, [], solving{:});
reports = struct('P1', nslpv_solve_problem('P1', factors.H, solving{:}), 'P2', cut.report, ...
                 'P3', feedback.report, 'P4', gramian, ...
                 'P5', nslpv_solve_problem('P5', G, solving{:}), 'P6', scaling.report);
end
