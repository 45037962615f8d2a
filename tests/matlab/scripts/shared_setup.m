% A script, which shares the variables of the one that runs it.
offset = k + 1;
x(2) = offset;
if k < 0, a = 0; end
