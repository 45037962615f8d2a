function save_variables(file, variables) %#ok<INUSD>
%SAVE_VARIABLES Write a struct's fields as a version 7 file, and move it into place when complete.
file = as_text(file);
[folder, name, extension] = fileparts(file);
if isempty(extension)
    file = fullfile(folder, [name, '.mat']);
end
[~, suffix] = fileparts(tempname());
partial = fullfile(folder, [name, '.', suffix, '.mat']);
try
    save(partial, '-struct', 'variables', '-v7');
    [moved, message] = movefile(partial, file, 'f');
    assert(moved == 1, 'nslpv:input', 'Cannot write %s: %s', file, message);
catch failure
    if exist(partial, 'file')
        delete(partial);
    end
    rethrow(failure);
end
end
