function [sigma, T, inverse] = square_root_balance(X, Y)
%SQUARE_ROOT_BALANCE One block, as in Section V of Farhood and Dullerud (2007).
if ~is_positive(X) || ~is_positive(Y)
    error('nslpv:input', 'Every block of both gramians must be positive definite.');
end
[P, Q] = deal(chol(symmetric(X)), chol(symmetric(Y)));
[U, S, V] = svd(Q * P');
sigma = reshape(diag(S), [], 1);
scale = diag(1 ./ sqrt(sigma));
T = full(scale * U' * Q);
inverse = full(P' * V * scale);
end
