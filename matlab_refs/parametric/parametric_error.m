function [worst, point] = parametric_error(result, side)
%PARAMETRIC_ERROR Re-measure the error of a reduced polynomial model on a grid.
%   [WORST, POINT] = PARAMETRIC_ERROR(RESULT, SIDE) takes the struct that LOAD gives for a result
%   file, and returns the largest H-infinity norm of Gfull - Gred over SIDE values of each
%   parameter (default 11): the error in (3) and (7) of Farokhi, Sandberg and Johansson (2013).
%   Each norm comes from bisection on a Hamiltonian matrix, so no frequency grid is involved.
%   If the result is for the relative error (4), so is WORST. It needs no toolbox.

if nargin < 2, side = 11; end
full_model = result.Gfull;
limits = full_model.enclosure;
count = size(limits, 1);
worst = 0;
point = [];
for index = 0:side^count - 1
    place = mod(floor(index ./ side .^ (0:count - 1)), side) / (side - 1);
    alpha = limits(:, 1)' + place .* (limits(:, 2) - limits(:, 1))';
    if ~is_member(full_model.inequalities, alpha), continue; end
    [A1, B1, C1, D1] = frozen(full_model, alpha);
    [A2, B2, C2, D2] = frozen(result, alpha);
    A = blkdiag(A1, A2); B = [B1; B2]; C = [C1, -C2]; D = D1 - D2;
    if isfield(full_model, 'relative_to')
        [A, B, C, D] = divided(A, B, C, D, full_model);
    end
    gain = hinf_norm(A, B, C, D, full_model.Ts == 0);
    if gain >= worst
        worst = gain;
        point = alpha;
    end
end
end

function [A, B, C, D] = divided(A, B, C, D, model)
% The system, followed by the inverse of the nominal model. A delay changes no gain.
[a, b, c, d] = frozen(model, model.relative_to);
for k = 1:size(a, 1)
    delayed = ~any(d, 2);
    d(delayed, :) = c(delayed, :) * b;
    c(delayed, :) = c(delayed, :) * a;
end
A = [A, zeros(size(A, 1), size(a, 2)); b * (d \ C), a - b * (d \ c)];
B = [B; b * (d \ D)];
C = d \ [C, -c];
D = d \ D;
end

function inside = is_member(inequalities, alpha)
inside = true;
for k = 1:numel(inequalities)
    terms = inequalities{k}(:, 1) .* monomials(inequalities{k}(:, 2:end), alpha);
    inside = inside && sum(terms) >= -1e-12 * sum(abs(terms));
end
end

function values = monomials(exponents, alpha)
values = prod(repmat(alpha, size(exponents, 1), 1) .^ exponents, 2);
end

function [A, B, C, D] = frozen(model, alpha)
weights = monomials(model.exponents, alpha);
A = 0; B = 0; C = 0; D = 0;
for k = 1:numel(weights)
    A = A + weights(k) * model.A{k};
    B = B + weights(k) * model.B{k};
    C = C + weights(k) * model.C{k};
    D = D + weights(k) * model.D{k};
end
end

function high = hinf_norm(A, B, C, D, continuous)
if ~continuous
    % z = (1 + s) / (1 - s) keeps the norm.
    R = inv(A + eye(size(A)));
    D = D - C * R * B;
    A = R * (A - eye(size(A)));
    B = sqrt(2) * R * B;
    C = sqrt(2) * C * R;
end
if any(real(eig(A)) >= 0)
    high = Inf;
    return
end
low = norm(D);
high = 2 * low + 1e-6;
while is_exceeded(A, B, C, D, high)
    high = 2 * high;
end
while high - low > 1e-8 * high + 1e-14
    middle = (low + high) / 2;
    if is_exceeded(A, B, C, D, middle), low = middle; else, high = middle; end
end
end

function exceeded = is_exceeded(A, B, C, D, gamma)
% The gain reaches gamma at some frequency exactly when this matrix has an imaginary eigenvalue.
R = gamma^2 * eye(size(D, 2)) - D' * D;
F = A + B * (R \ (D' * C));
poles = eig([F, B * (R \ B'); -C' * (eye(size(D, 1)) + D * (R \ D')) * C, -F']);
exceeded = any(abs(real(poles)) < 1e-9 * max(abs(poles)));
end
