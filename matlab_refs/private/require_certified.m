function require_certified(verdict)
%REQUIRE_CERTIFIED Turn any other verdict into its error.
if strcmp(verdict.finding, 'refuted')
    error('nslpv:infeasible', '%s', verdict.reason);
elseif strcmp(verdict.finding, 'undecided')
    error('nslpv:undecided', '%s', verdict.reason);
end
end
