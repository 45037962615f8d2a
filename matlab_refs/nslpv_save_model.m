function nslpv_save_model(file, G)
%NSLPV_SAVE_MODEL Write a model in format 1. The file is replaced only once it is complete.
variables = checked_model(G);
variables.format_version = 1;
save_variables(file, variables);
end
