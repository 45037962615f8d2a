function G = checked_model(given)
%CHECKED_MODEL The fields of format 1 alone, as full doubles, or an error that names the misfit.
names = {'A', 'B', 'C', 'D', 'h', 'q', 'edges', 'nT', 'nS', 'nP'};
missing = names(~isfield(given, names));
if ~isempty(missing)
    error('nslpv:input', 'A model in format 1 needs %s.', strjoin(missing, ', '));
end
if isfield(given, 'format_version') && ~isequal(given.format_version, 1)
    error('nslpv:input', 'Only format 1 can be read.');
end
for name = names(5:end)
    value = full(double(given.(name{1})));
    if any(value(:) < 0 | value(:) ~= round(value(:)))
        error('nslpv:input', '%s must hold whole numbers, none negative.', name{1});
    end
    G.(name{1}) = value;
end
N = G.h + G.q;
K = size(G.nT, 2);
if isempty(G.edges)
    G.edges = zeros(0, 2);
    G.nS = zeros(N, 0);
end
if isempty(G.nP)
    G.nP = zeros(N, K, 0);
end
if size(G.edges, 2) ~= 2 || any(G.edges(:) < 1 | G.edges(:) > K)
    error('nslpv:input', 'edges must be E x 2, with subsystems from 1 to %d.', K);
end
if G.q < 1 || ~isequal([size(G.nT, 1), size(G.nS), size(G.nP, 1), size(G.nP, 2)], ...
                       [N, N, size(G.edges, 1), N, K])
    error('nslpv:input', 'With N = h + q and q >= 1, nT is N x K, nS N x E and nP N x K x r.');
end
for name = names(1:4)
    if ~iscell(given.(name{1})) || ~isequal(size(given.(name{1})), [N, K])
        error('nslpv:input', '%s must be a %d x %d cell.', name{1}, N, K);
    end
    G.(name{1}) = each(@(M) full(double(M)), given.(name{1}));
end
L = layout(G);
for s = 1:N * K
    rows = sum(L.sizes(L.writes{s}));
    columns = sum(L.sizes(L.reads{s}));
    [ny, nu] = size(G.D{s});
    shapes = [rows, columns; rows, nu; ny, columns; ny, nu];
    for i = 1:4
        M = G.(names{i}){s};
        if isempty(M) && any(shapes(i, :) == 0)
            G.(names{i}){s} = zeros(shapes(i, :));
        elseif ~isequal(size(M), shapes(i, :)) || ~isreal(M) || ~all(isfinite(M(:)))
            [t, k] = ind2sub([N, K], s);
            error('nslpv:input', '%s{%d,%d} must be real, finite and %d x %d.', ...
                  names{i}, t, k, shapes(i, 1), shapes(i, 2));
        end
    end
end
if isfield(given, 'Ts')
    if isequal(given.Ts, 0)
        error('nslpv:input', 'The model is continuous. Discretise it, or use nslpv_python_reduce.');
    end
    G.Ts = given.Ts;
end
end
