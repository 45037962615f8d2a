total = 0;
for k = 1:10
    if mod(k, 2) == 0, continue; elseif k > 7, break; end
    total = total + k;
end
columns = [];
for column = [1 2; 3 4], columns = [columns; column']; end
for item = {1, 'two'}, kinds{numel(item{1})} = class(item); end
count = 0;
for never = [], count = count + 1; end
clear never
while true
    count = count + 1;
    if count >= 3, break; end
end
words = {};
for probe = {2, 'b', 7, 'zz'}
    switch probe{1}
        case {1, 2}
            words{end + 1} = 'small';
        % between cases
        case {'a', 'b'}
            words{end + 1} = 'letter';
        case 7
        otherwise
            words{end + 1} = 'other';
    end
end
if [], a = 1; else, a = 2; end
if [1 1 0], b = 1; else, b = 2; end
if ~[1 0], c = 1; else, c = 2; end
if 'text', d = 1; end
try
    error('my:id', 'value %d', 3);
catch failure
    message = failure.message; identifier = failure.identifier;
end
clear failure
try
    v = [1 2 3]; v(5);
    reached = true;
catch
    reached = false;
end
grown(3) = 1; clear grown; grown(2) = 4;
known = exist('total', 'var'); unknown = exist('nowhere', 'var');
known = double(known); unknown = double(unknown);
if total > 100, late = 1; end
if ~exist('late', 'var'), late = 2; end
%{
total = 0;
%}
if total, return; end
total = -1;
