function report = nslpv_solve_problem(name, G, varargin)
%NSLPV_SOLVE_PROBLEM The report of 'P1', 'P3', 'P4', 'P5' or 'obs', solved on G as it stands.
%   The options are those of nslpv_norm_bound. The objective of 'P1' is gamma squared.
name = as_text(name);
switch name
    case 'P1'
        solution = nslpv_norm_bound(G, varargin{:});
    case 'P3'
        solution = nslpv_normalising_feedback(G, varargin{:});
    case 'P4'
        [~, solution.report] = nslpv_controllability_gramian(G, varargin{:});
    case 'P5'
        solution = nslpv_feasible_feedback(G, varargin{:});
    case 'obs'
        [~, solution.report] = nslpv_observability_gramian(G, varargin{:});
    otherwise
        error('nslpv:input', 'The problem must be P1, P3, P4, P5 or obs.');
end
report = solution.report;
end
