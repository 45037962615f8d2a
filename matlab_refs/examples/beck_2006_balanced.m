% Section 2.3.1 of Beck (2006): balanced truncation of her model (7) to one state in each block.
% The printed singular values and the bound 0.068 cannot be right. With a delay for each delta the
% third Hankel value is 0.504, and no model with two states comes closer than that.
G = nslpv_example('beck2006');
result = nslpv_reduce(G, 'bt', 'orders', [1 0 1], 'tie', false);
sigma = [result.balanced.sigma.temporal{1}; result.balanced.sigma.parameter{1}];

% The paper prints these two lists under each other's names.
fprintf('eig(X): %s\n', num2str([eig(result.X.temporal{1}); eig(result.X.parameter{1})]', 5));
fprintf('eig(Y): %s\n', num2str([eig(result.Y.temporal{1}); eig(result.Y.parameter{1})]', 5));
fprintf('Singular values: %s\nBound: %.4g\n', num2str(sigma', 5), result.bound);
