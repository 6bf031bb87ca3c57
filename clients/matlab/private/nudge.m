function point = nudge(run, tick)
%NUDGE The time and the state at a tick of the step, moved so that rounding hides no event there, or [].
%   With x' = 1, the state at 5 ms may be 0.004999999999999999, so x >= 0.005 would hold a whole tick late.
%   The cure is the least move along the flow that fires the event, if that is no more than rounding. The
%   guards and the outputs then see the same point, so the condition holds for whoever tests it.

point = [];
if all(run.holds)
    return
end
time = double(tick) / run.ticks_per_unit;
state = states_at(run.step, double(tick - run.step.origin));
% Time may never get to a point past the tick, so an error there is no fault of the block.
try
    point = least_move(run, time, state);
catch
    return
end
end

function point = least_move(run, time, state)
% Any state may move for this fraction of a tick, which serves one that is near zero.
TICK_FRACTION = 1e-9;
% A state gathers a rounding or so at each step, and may move by this many.
STATE_ROUNDINGS = 4096;
% The time is rounded once, and then only in the few operations of a step or of a guard.
TIME_ROUNDINGS = 64;
% No move is longer than this fraction of a tick, so the next tick is always well past it.
LONGEST_MOVE = 0.25;

point = [];
slope = reshape(run.plant.derivatives(time, state, run.inputs), size(state));
if ~isreal(slope) || ~all(isfinite(slope))
    return
end
longest = LONGEST_MOVE / run.ticks_per_unit;
time_reach = min(max(TICK_FRACTION / run.ticks_per_unit, TIME_ROUNDINGS * eps() * time), longest);
% Each state has a reach of its own, or else a slow one would let a fast one move far.
reaches = min(max(STATE_ROUNDINGS * eps() * abs(state ./ slope), time_reach), longest);
furthest = max([time_reach; reaches(slope ~= 0)]);

% Nearly always, this one look settles it.
limit = firings(run, time + furthest, state + slope * furthest);
if limit == 0
    return
end
most = firings(run, time, state);
move = eps() * time / 4;
while most < limit && move < 2 * furthest
    moved = struct('time', time + min(move, time_reach), 'state', state + slope .* min(move, reaches));
    count = firings(run, moved.time, moved.state);
    if count > most
        point = moved;
        most = count;
    end
    move = 2 * move;
end
end

% How many guards would fire at a point.
function count = firings(run, time, state)
guards = run.plant.guards;
crossings = reshape(run.plant.zero_crossings(time, state, run.inputs), [], 1);
values = guards.sign .* crossings(guards.crossing);
count = nnz(real(values) >= 0 & imag(values) == 0 & ~run.holds);
end
