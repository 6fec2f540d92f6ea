function obstacle = py_obstacle(~)
%PY_OBSTACLE   Why MATLAB's own Python cannot answer calls; '' if it can.
%   The answer is kept until PYENV changes or is terminated, or until PY_OBSTACLE('forget').
%   The user's PYENV setting outlives MATLAB, so it is read and never changed.

persistent known known_for
obstacle = '';
if nargin
    known_for = '';
    return
end
try
    environment = pyenv();
catch failure
    obstacle = sprintf('There is no pyenv to use (%s).', failure.message);
    return
end
if ~strcmp(known_for, state_of(environment))
    known = examine(environment);
    known_for = state_of(pyenv());
end
obstacle = known;
end

function state = state_of(environment)
state = sprintf('%s\n', getenv('RSVDPACK_PYTHON'), char(environment.Executable), ...
                char(environment.ExecutionMode), char(environment.Status), ...
                char(environment.ProcessID));
end

function obstacle = examine(environment)
obstacle = '';
executable = char(environment.Executable);
if isempty(executable)
    obstacle = 'MATLAB''s pyenv names no Python.';
    return
end
try
    % Once MATLAB has loaded a Python it cannot unload it, so try it in another process first.
    if ~strcmp(char(environment.Status), 'Loaded') || ~isempty(getenv('RSVDPACK_PYTHON'))
        probe(executable);
    end
    import_package(strcmp(char(environment.ExecutionMode), 'InProcess'));
catch failure
    obstacle = ['MATLAB''s pyenv cannot be used: ', failure.message];
end
end

function probe(executable)
folder = private_folder();
cleanup = onCleanup(@() remove_folder(fileparts(folder)));
[succeeded, output] = launch('probe', folder, {executable});
assert(succeeded, '%s crashed as it imported rsvdpack_py. %s', executable, output);
end

function import_package(in_process)
if in_process && isunix() && ~ismac()
    % RTLD_NOW and RTLD_DEEPBIND: NumPy and SciPy must find their own BLAS, not MATLAB's.
    % bridge/embedded.py notes these flags, and uses them again during each call.
    before = int32(double(py.sys.getdlopenflags()));
    restore = onCleanup(@() py.sys.setdlopenflags(before));
    py.sys.setdlopenflags(int32(10));
end
found = char(py.getattr(py.importlib.import_module('rsvdpack_py'), '__version__'));
assert(strcmp(found, toolbox_version()), 'It has rsvdpack-py %s, not %s.', ...
       found, toolbox_version());
py.importlib.import_module('rsvdpack_py.bridge.embedded');
end
