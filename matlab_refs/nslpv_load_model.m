function G = nslpv_load_model(file)
%NSLPV_LOAD_MODEL Read a model in format 1: top-level variables, or the fields of one struct.
%   G = nslpv_load_model(FILE) is a struct with A, B, C, D, h, q, edges, nT, nS and nP.
%   A result file gives its reduced model.
variables = load(as_text(file));
values = struct2cell(variables);
if numel(values) == 1 && isstruct(values{1})
    variables = values{1};
end
G = checked_model(variables);
end
