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
        run.step.turn = first_turn(run);
        run.step.is_searched = true;
    end
    if ~isempty(run.step.turn) && run.step.turn <= goal
        run = move_to(run, run.step.turn);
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

function run = move_to(run, tick)
run.tick = tick;
run.state = states_at(run.step, double(tick - run.step.origin));
end
