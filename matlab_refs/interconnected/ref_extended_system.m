function Se = ref_extended_system(diagram, point)
%REF_EXTENDED_SYSTEM  S_e of Sootla and Rantzer (2012), at one value of z or s.
%   SE = REF_EXTENDED_SYSTEM(DIAGRAM, POINT) takes a struct in the layout that save_diagram
%   writes. Algorithm 2: add w to every subsystem input, read every output z, and drop those that
%   u and y make redundant. The inputs are [u; w] and the outputs [y; z].
%
%   Where there is a choice, the last w and the first z go, as in Section III. The Python code
%   drops the best determined ones, which are the same when the gains in u and y are equal.

G = [];
for k = 1:numel(diagram.subsystems)
    s = diagram.subsystems{k};
    G = blkdiag(G, s.D + s.C * ((point * eye(size(s.A)) - s.A) \ s.B));
end
[p, m] = size(G);
K = diagram.wiring(1:m, 1:p);
E = diagram.wiring(1:m, p + 1:end);
F = diagram.wiring(m + 1:end, 1:p);
H = diagram.wiring(m + 1:end, p + 1:end);

feed = independent(E', 1:m)';
read = independent(F, p:-1:1);
Se = read * ((eye(p) - G * K) \ (G * feed));
Se(1:size(H, 1), 1:size(H, 2)) = Se(1:size(H, 1), 1:size(H, 2)) + H;
end

function M = independent(known, candidates)
% Append to KNOWN the rows of the identity that raise its rank, trying CANDIDATES in turn.
I = eye(size(known, 2));
kept = [];
for k = candidates
    if rank([known; I([kept, k], :)]) > rank([known; I(kept, :)])
        kept = [kept, k]; %#ok<AGROW>
    end
end
M = [known; I(sort(kept), :)];
end
