function [reply, transport, problem, resume] = exchange(request)
%EXCHANGE   Carry a REQUEST to Python by the best TRANSPORT, and return its REPLY.
%   PROBLEM says why the slow system transport had to be used, if it was. If the reply is a
%   product request, RESUME(answer) returns the next reply. Clearing RESUME ends the computation.

forced = lower(getenv('RSVDPACK_TRANSPORT'));
transport = forced;
problem = '';
resume = [];
if isempty(forced)
    transport = 'worker';
    if ~in_octave() && isempty(py_obstacle()) && fits_py(request)
        transport = 'py';
    end
end
if strcmp(transport, 'py') && py_busy()
    transport = 'worker';
end

switch transport
    case 'py'
        if ~isempty(forced) && ~isempty(py_obstacle())
            refuse(forced, py_obstacle());
        end
        [reply, resume] = transport_py(request);
    case 'worker'
        [reply, resume] = transport_worker(request);
        if isempty(reply)
            obstacle = ['Could not start a background Python process. Python must be able to ', ...
                        'see this process, and to leave one running. RSVD_RESET tries again.'];
            if ~isempty(forced)
                refuse(forced, obstacle);
            end
            problem = ['Each call starts a new Python, which takes a moment. ', obstacle];
            transport = 'system';
            reply = transport_system(request);
        end
    case 'system'
        reply = transport_system(request);
    otherwise
        error('rsvdpack:badTransport', ['RSVDPACK_TRANSPORT is ''%s''. ', ...
              'Set it to py, worker or system, or unset it.'], forced);
end
end

function refuse(transport, obstacle)
error('rsvdpack:badTransport', 'RSVDPACK_TRANSPORT is %s. %s Unset it, and run rsvd_status.', ...
      transport, obstacle);
end

function fits = fits_py(request)
% Out of process, MATLAB passes at most 2 GB.
[~, widths] = part_classes(request);
fits = sum(widths .* cellfun('prodofsize', request)) < 2e9;
if ~fits
    environment = pyenv();
    fits = strcmp(char(environment.ExecutionMode), 'InProcess');
end
end
