% Loads the MAT-files of the Go tests' fixture as users do.
t = load('out.mat');
assert(t.frame, [0; 0; 4]);
assert(t.id / 2, [2; 4.5; 0]);
assert(t.name, {'=1+1'; 'Küche 🙂, "east"'; '007'});
assert(t.delay_samples, [1.25; NaN; NaN]);
assert(t.channel, single([1+2i, 3-4i; 5, 6i; -7, 8]));
assert(t.symbols(2, :), single([-1i, 1, 1]));
assert(t.paths_channel(2, :), single([0.5, 0.25i]));
assert(t.frames_frame(strcmp(t.frames_status, 'lost')), [2; 3]);
assert(t.frames_converged, logical([1; 1; 0; 0; 1]));
assert(t.frames_time_ns(2) - t.frames_time_ns(1), int64(100000));
assert(t.cell, 'lab');
t = load('empty.mat');
assert(size(t.channel), [0, 2]);
disp('all agree');
