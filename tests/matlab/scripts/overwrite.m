function v = overwrite(v)
v(1) = -1;
end
