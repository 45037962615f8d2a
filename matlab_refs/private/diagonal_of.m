function entries = diagonal_of(X)
%DIAGONAL_OF The diagonals of a cell of square matrices, in one column.
entries = each(@(M) reshape(diag(M), [], 1), X(:));
entries = vertcat(entries{:});
end
