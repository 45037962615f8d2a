function p = lmi_problem(options)
%LMI_PROBLEM An empty SDP, for LMI_VARIABLE, LMI_REQUIRE and LMI_SOLVE.
%   The unknowns form one vector x. A matrix variable is a matrix of indices into x, with 0 for
%   an entry that is always zero. So STACK builds the papers' X and S*XS from block variables,
%   and two entries are tied by giving them one index.
p = struct('unknowns', 0, 'margin', options.margin, 'solver', options.solver, 'started', tic);
p.constraints = {};
end
