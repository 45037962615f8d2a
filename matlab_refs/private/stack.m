function M = stack(values, which)
%STACK The block diagonal of VALUES(WHICH). A block with no rows or no columns keeps the others.
rows = cumsum([0, cellfun('size', reshape(values(which), 1, []), 1)]);
columns = cumsum([0, cellfun('size', reshape(values(which), 1, []), 2)]);
M = zeros(rows(end), columns(end));
for i = 1:numel(which)
    M(rows(i) + 1:rows(i + 1), columns(i) + 1:columns(i + 1)) = values{which(i)};
end
end
