function yes = is_positive(M)
%IS_POSITIVE Whether a symmetric matrix is positive definite, whatever the units of its rows.
d = diag(M);
yes = all(isfinite(M(:))) && all(d > 0);
if yes && ~isempty(M)
    yes = min(eig(symmetric(M ./ sqrt(d * d')))) > numel(d) * eps;
end
end
