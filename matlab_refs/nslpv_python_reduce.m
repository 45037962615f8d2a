function result = nslpv_python_reduce(model, varargin)
%NSLPV_PYTHON_REDUCE Reduce a model with the command nslpv reduce, through .mat files.
%   RESULT = nslpv_python_reduce(MODEL, 'tol', 1e-3) takes a struct in format 1, or a file name.
%   RESULT holds the variables of the result file: the reduced model's A, B, C, D and sizes, its
%   method and bound, and the rest. The name-value options are:
%     'method', 'tol', 'a1', 'order', 'solver'  as on the command line; an order is [T S P]
%     'command'  how the shell starts nslpv, such as '"/my env/bin/python" -m nslpv_compat';
%                by default the environment variable NSLPV_COMMAND, or else 'nslpv'
%   The errors are nslpv:input, nslpv:refused if the mathematics says no or is undecided, and
%   nslpv:python if the command does not run. This file stands alone, and no other calls Python.
model = as_text(model);
varargin = cellfun(@as_text, varargin, 'UniformOutput', false);
command = getenv('NSLPV_COMMAND');
if isempty(command)
    command = 'nslpv';
end
names = {'method', 'tol', 'a1', 'order', 'solver', 'command'};
flags = '';
for i = 1:2:numel(varargin)
    if i == numel(varargin) || ~any(strcmp(varargin{i}, names))
        error('nslpv:input', 'Options are name-value pairs, from: %s.', strjoin(names, ', '));
    end
    [name, value] = deal(varargin{i:i + 1});
    if strcmp(name, 'command')
        command = value;
        continue
    elseif isnumeric(value)
        value = regexprep(sprintf('%.17g,', value), ',$', '');
    end
    if ~ischar(value) || isempty(regexp(value, '^[\w.,+-]+$', 'once'))
        error('nslpv:input', 'The option %s must be one word, or numbers.', name);
    end
    flags = sprintf('%s "--%s=%s"', flags, name, value);
end

folder = tempname();
mkdir(folder);
files = fullfile(folder, {'model.mat', 'result.mat', 'messages.txt'});
cleanup = onCleanup(@() remove(folder, files));
if isstruct(model)
    save(files{1}, '-struct', 'model', '-v7');
elseif ischar(model) && exist(model, 'file') == 2
    copy_bytes(model, files{1});
else
    error('nslpv:input', 'The model must be a struct, or the name of a file that exists.');
end
[status, output] = system(sprintf('%s reduce "%s" -o "%s" --json%s 2> "%s"', ...
                                  command, files{1}, files{2}, flags, files{3}));
messages = strtrim(fileread(files{3}));
% The shell may print first, as a start-up file or an environment's activation does.
if isempty(regexp(output, '\{"(method|error)": ', 'once'))
    error('nslpv:python', ['The command %s did not run. Install nslpv_compat, and give its ', ...
          'path as the option command.\n%s'], command, messages);
elseif status == 1
    error('nslpv:refused', '%s', messages);
elseif status ~= 0
    error('nslpv:input', '%s', messages);
elseif ~isempty(messages)
    warning('nslpv:notice', '%s', messages);
end
result = load(files{2});
end

function value = as_text(value)
if isa(value, 'string') && isscalar(value)
    value = char(value);
end
end

function copy_bytes(source, target)
% Unlike copyfile, fopen looks along the search path.
from = fopen(source, 'r');
if from < 0
    error('nslpv:input', 'Cannot read %s.', source);
end
bytes = fread(from, Inf, '*uint8');
fclose(from);
to = fopen(target, 'w');
fwrite(to, bytes);
fclose(to);
end

function remove(folder, files)
for i = 1:numel(files)
    if exist(files{i}, 'file')
        delete(files{i});
    end
end
rmdir(folder);
end
