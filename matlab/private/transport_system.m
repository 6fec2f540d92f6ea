function reply = transport_system(request)
%TRANSPORT_SYSTEM   Answer REQUEST in a Python process of its own.

folder = private_folder();
cleanup = onCleanup(@() remove_folder(fileparts(folder)));
write_raw(fullfile(folder, 'request'), write_frame(request, folder));
[succeeded, output] = launch('system', folder, find_pythons());
if ~succeeded
    python_died(output);
end
frame = read_raw(fullfile(folder, 'reply'), Inf, 'uint8');
if isempty(frame)
    no_room(folder);
end
reply = read_frame(frame, folder);
end
