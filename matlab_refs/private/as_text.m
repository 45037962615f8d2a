function value = as_text(value)
%AS_TEXT A double-quoted string of MATLAB's as characters. Anything else stays as it is.
if isa(value, 'string') && isscalar(value)
    value = char(value);
end
end
