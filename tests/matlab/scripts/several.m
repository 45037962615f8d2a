function varargout = several()
for k = 1:max(nargout, 1)
    varargout{k} = k^2;
end
