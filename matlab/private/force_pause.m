function force_pause(seconds)
%FORCE_PAUSE   As PAUSE, but also after PAUSE OFF, which it leaves in force.

if strcmp(pause('query'), 'off')
    restore = onCleanup(@() pause('off'));
    pause('on');
end
pause(seconds);
end
