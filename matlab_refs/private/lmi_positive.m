function p = lmi_positive(p, X)
%LMI_POSITIVE Require every variable in the cell X to be positive definite.
for b = 1:numel(X)
    p = lmi_require(p, 'definite', @(V) V, X{b});
end
end
