function [p, X] = lmi_blocks(p, kind, sizes)
%LMI_BLOCKS One square variable for each entry of SIZES.
X = cell(size(sizes));
for b = 1:numel(sizes)
    [p, X{b}] = lmi_variable(p, kind, sizes(b));
end
end
