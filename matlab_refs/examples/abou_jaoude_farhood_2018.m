% Section 7 of Abou Jaoude and Farhood (2018): Table 1, and the three coprime methods.
% The paper does not print its matrices. network28 has the same sizes, so the counts are the
% paper's and the bounds are not. Set model_name = 'network4' first for a quick run.
if ~exist('model_name', 'var')
    model_name = 'network28';
end
G = nslpv_example(model_name);

reports = nslpv_table1(G);
fprintf('    SDP dim  linear dim  constraints  blocks  seconds\n');
for name = fieldnames(reports)'
    r = reports.(name{1});
    fprintf('%s %8d %11d %12d %7d %8.1f\n', name{1}, r.sdp_dim, r.linear_dim, r.constraints, ...
            r.blocks, r.seconds);
end

states = @(model) sum(model.nT(:)) + sum(model.nS(:)) + sum(model.nP(:));
a1 = 740 * states(G) / 1428;
results = {nslpv_reduce(G, 'cfr', 'a1', a1), nslpv_method1(G, 'a1', a1), ...
           nslpv_method2(G, 'a1', a1)};
for i = 1:numel(results)
    fprintf('%-4s keeps %d of %d states, with H - Hred below %.3g\n', results{i}.method, ...
            states(results{i}.reduced), states(G), results{i}.bound);
end
