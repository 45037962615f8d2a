function results = each(f, varargin)
%EACH Apply a function to every element of some cells, and give a cell.
results = cellfun(f, varargin{:}, 'UniformOutput', false);
end
