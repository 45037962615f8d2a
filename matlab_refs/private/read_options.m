function [options, solving] = read_options(given, varargin)
%READ_OPTIONS Name-value pairs: margin, solver, and those whose defaults follow GIVEN.
%   SOLVING holds margin and solver as pairs again, to pass on to another step.
given = cellfun(@as_text, given, 'UniformOutput', false);
options = struct('margin', 1e-6, 'solver', 'auto');
for i = 1:2:numel(varargin)
    options.(varargin{i}) = varargin{i + 1};
end
for i = 1:2:numel(given)
    if i == numel(given) || ~ischar(given{i}) || ~isfield(options, given{i})
        error('nslpv:input', 'Options are name-value pairs, from: %s.', ...
              strjoin(fieldnames(options)', ', '));
    end
    options.(given{i}) = given{i + 1};
end
if ~(isnumeric(options.margin) && isscalar(options.margin) && options.margin > 0)
    error('nslpv:input', 'The margin must be a positive number.');
end
solving = {'margin', options.margin, 'solver', options.solver};
end
