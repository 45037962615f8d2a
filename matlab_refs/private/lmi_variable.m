function [p, V] = lmi_variable(p, kind, rows, columns)
%LMI_VARIABLE A new 'symmetric', 'diagonal' or 'full' matrix variable.
switch kind
    case 'symmetric'
        free = triu(true(rows));
    case 'diagonal'
        free = logical(eye(rows));
    case 'full'
        free = true(rows, columns);
end
V = zeros(size(free));
V(free) = p.unknowns + (1:nnz(free));
p.unknowns = p.unknowns + nnz(free);
if strcmp(kind, 'symmetric')
    V = max(V, V');
end
end
