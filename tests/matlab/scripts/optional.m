function [total, count] = optional(first, second, varargin)
%OPTIONAL Later inputs and outputs may be left out.
if nargin < 2
    second = 10;
end
unused = 1;
total = first + second + sum([varargin{:}]) + helper();
if nargout > 1
    count = nargin;
end
end

function one = helper()
one = 1;
end
