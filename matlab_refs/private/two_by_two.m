function M = two_by_two(top, below, corner)
%TWO_BY_TWO [top, below'; below, corner]. Octave's brackets refuse a row with no YALMIP variable.
if size(top, 1) == 0
    M = corner;
elseif size(corner, 1) == 0
    M = top;
else
    M = vertcat(horzcat(top, below'), horzcat(below, corner));
end
end
