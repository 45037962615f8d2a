function M = lmi_value(V, x)
%LMI_VALUE A variable, or a cell of them, at x. x holds numbers or is a YALMIP vector.
if iscell(V)
    M = cell(size(V));
    for b = 1:numel(V)
        M{b} = lmi_value(V{b}, x);
    end
    return
end
free = find(V(:));
M = zeros(size(V));
if ~isempty(free)
    M = reshape(sparse(free, V(free), 1, numel(V), length(x)) * x, size(V, 1), size(V, 2));
end
if isnumeric(M)
    M = full(M);
end
end
