function run = flow(run, goal)
%FLOW Integrate to the tick GOAL, or to the first event before it.
%   The solver steps freely, past the goal if it likes, and each goal is read off the step's polynomial. So
%   the results depend neither on the controller's clocks nor on the recording grid.

run.present = zeros(2, 0);
if isempty(run.step)
    run = take_step(run);
end
while true
    if ~run.step.is_searched
        [run.step.turn, run.step.nudged] = find_turn(run);
        run.step.is_searched = true;
    end
    if ~isempty(run.step.turn) && run.step.turn <= goal
        run = move_to(run, run.step.turn);
        if ~isempty(run.step.nudged)
            run.time = run.step.nudged.time;
            run.state = run.step.nudged.state;
        end
        run = fire_events(run, zeros(2, 0));
        run.step.is_searched = false;
        if ~isempty(run.present) || run.tick == goal
            return
        end
    elseif run.step.last >= goal
        run = move_to(run, goal);
        return
    else
        run = take_step(run);
    end
end
end

% The next tick of the step at which a guard turns, and the point there if it has been moved. Either may be [].
function [turn, nudged] = find_turn(run)
turn = first_turn(run);
nudged = [];
% Rounding may have put a crossing off to the turn, to the tick after it, or past the step's end.
if isempty(turn)
    suspects = run.step.last;
else
    suspects = [turn - 1, turn];
end
for tick = suspects
    if tick <= max(run.tick, run.step.origin)
        continue
    end
    nudged = nudge(run, tick);
    if ~isempty(nudged)
        turn = tick;
        return
    end
end
end

function run = move_to(run, tick)
run.tick = tick;
run.time = double(tick) / run.ticks_per_unit;
run.state = states_at(run.step, double(tick - run.step.origin));
end
