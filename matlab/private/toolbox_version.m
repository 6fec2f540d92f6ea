function number = toolbox_version()
%TOOLBOX_VERSION   The version of these files. The Python package must have the same.

number = '0.3.0';
end
