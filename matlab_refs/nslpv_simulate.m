function y = nslpv_simulate(G, u, delta)
%NSLPV_SIMULATE The response from rest: equation (1) of Abou Jaoude and Farhood (2018).
%   Y = nslpv_simulate(G, U, DELTA) has one row per time, as U has. The subsystems' signals stand
%   side by side, each in as many columns as it ever needs. DELTA is T x K x r, or expands to
%   that; it defaults to 0.
if nargin < 3
    delta = 0;
end
G = checked_model(G);
L = layout(G);
K = size(G.A, 2);
inputs = cumsum([0, max(cellfun(@(D) size(D, 2), G.D), [], 1)]);
outputs = cumsum([0, max(cellfun(@(D) size(D, 1), G.D), [], 1)]);
if size(u, 2) ~= inputs(end)
    error('nslpv:input', 'u needs one row per time, and %d columns.', inputs(end));
end
delta = bsxfun(@plus, zeros(size(u, 1), K, size(G.nP, 3)), delta);
y = zeros(size(u, 1), outputs(end));
state = each(@(n) zeros(n, 1), num2cell(L.sizes));
t = 1;
for time = 1:size(u, 1)
    before = state;
    for k = 1:K
        [A, B, C, D] = deal(G.A{t, k}, G.B{t, k}, G.C{t, k}, G.D{t, k});
        channels = L.channels{t, k};
        x = vertcat(before{L.reads{t, k}(1:end - numel(channels))});
        v = u(time, inputs(k) + (1:size(D, 2)))';
        gains = each(@(d, n) d * eye(n), num2cell(reshape(delta(time, k, :), 1, [])), ...
                     num2cell(reshape(L.sizes(channels), 1, [])));
        Delta = stack(gains, 1:numel(gains));
        n = size(Delta, 1);
        rows = size(A, 1) - n + 1:size(A, 1);
        alpha = (eye(n) - A(rows, numel(x) + 1:end) * Delta) \ ...
                (A(rows, 1:numel(x)) * x + B(rows, :) * v);
        phi = [x; Delta * alpha];
        y(time, outputs(k) + (1:size(D, 1))) = (C * phi + D * v)';
        state(L.writes{t, k}) = mat2cell(A * phi + B * v, L.sizes(L.writes{t, k}), 1);
    end
    t = L.next(t);
end
end
