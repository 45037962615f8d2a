function [peak, poles] = ref_diagram_error(file)
%REF_DIAGRAM_ERROR  The error in a diagram's result file, rebuilt with no toolbox.
%   PEAK is the largest gain of Wo (S_e(full) - S_e(reduced)) Wi that a frequency search finds,
%   so it cannot exceed the file's bound. POLES are those of the reduced loop.

result = load(file);
poles = loop_poles(result);
both = [poles; loop_poles(result.full_diagram)];
if result.Ts == 0
    speeds = logspace(log10(min(abs(both))) - 3, log10(max(abs(both))) + 6, 500);
    frequencies = [0, speeds, abs(imag(both))'];
else
    frequencies = [linspace(0, pi, 300), logspace(-4, 0, 100), abs(angle(both))'];
end
frequencies = unique(frequencies);
gains = arrayfun(@(w) error_gain(result, w), frequencies);

% An optimised error has many peaks of nearly one height, so refine each of them.
padded = [-1, gains, -1];
peak = max(gains);
for k = find(gains >= padded(1:end - 2) & gains >= padded(3:end) & gains > peak / 2)
    low = frequencies(max(k - 1, 1));
    high = frequencies(min(k + 1, numel(frequencies)));
    [~, least] = fminbnd(@(t) -error_gain(result, low + t * (high - low)), 0, 1);
    peak = max(peak, -least);
end
end

function gain = error_gain(result, frequency)
point = 1i * frequency;
if result.Ts ~= 0
    point = exp(point);
end
difference = ref_extended_system(result.full_diagram, point) - ref_extended_system(result, point);
gain = norm(weight(result, 'Wo', point) * difference * weight(result, 'Wi', point));
end

function W = weight(result, name, point)
W = 1;
if isfield(result, name)
    s = result.(name);
    W = s.D + s.C * ((point * eye(size(s.A)) - s.A) \ s.B);
end
end

function poles = loop_poles(diagram)
[A, B, C, D] = deal([]);
for k = 1:numel(diagram.subsystems)
    s = diagram.subsystems{k};
    A = blkdiag(A, s.A);
    B = blkdiag(B, s.B);
    C = blkdiag(C, s.C);
    D = blkdiag(D, s.D);
end
[p, m] = size(D);
K = diagram.wiring(1:m, 1:p);
poles = eig(A + B * K * ((eye(p) - D * K) \ C));
end
