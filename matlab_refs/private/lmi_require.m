function p = lmi_require(p, kind, f, varargin)
%LMI_REQUIRE Add a constraint on f(V1, V2, ...), which is affine in the variables that follow.
%   'definite' is f >= margin * I, 'semidefinite' is f >= 0, and 'entrywise' is a column f >= 0.
%   f is called with YALMIP's variables, or with numbers to find its coefficients for SDPA.
origin = each(@(V) zeros(size(V)), varargin);
constant = f(origin{:});
if ~isempty(constant)
    p.constraints{end + 1} = struct('kind', kind, 'f', f, 'variables', {varargin}, ...
        'constant', constant, 'margin', p.margin * strcmp(kind, 'definite'), ...
        'is_matrix', ~strcmp(kind, 'entrywise') && numel(constant) > 1);
end
end
