function M = stack(values, which)
%STACK The block diagonal of VALUES(WHICH). A block with no rows or no columns keeps the others.
M = zeros(0, 0);
for b = which
    M(end + 1:end + size(values{b}, 1), end + 1:end + size(values{b}, 2)) = values{b};
end
end
