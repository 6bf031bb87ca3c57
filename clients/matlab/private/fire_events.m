function run = fire_events(run, arrivals)
%FIRE_EVENTS Test the guards at the present tag, and list all events there in the order of the block.

plant = run.plant;
guards = plant.guards;
crossings = evaluate(run, 'zero_crossings', guards.crossing_count);
values = guards.sign .* crossings(guards.crossing);
if any(isnan(values))
    culprit = guards.event(find(isnan(values), 1));
    fail(run, 'model', 'the zero crossing of `%s` is NaN', plant.events(culprit).name);
end
holds = values >= 0;
fired = [];
% Holding at the start is not a turn.
if run.has_started
    fired = guards.event(holds & ~run.holds)';
end
run.holds = holds;
run.present = zeros(2, 0);
if isempty(fired) && isempty(arrivals)
    return
end

for index = fired
    [run.zeno, verdict] = watch_zeno(run.zeno, index, run.tick, run.stop);
    if ~isempty(verdict)
        fail(run, 'zeno', '`%s` %s', plant.events(index).name, verdict);
    end
end
for index = sort([fired, find(ismember([plant.events.cause], arrivals(1, :)))])
    event = plant.events(index);
    value = as_column(run, event.value(run.time, run.state, run.inputs), ['the value of `' event.name '`'], 1);
    run.present(:, end + 1) = [index; value];
end
arrivals(1, :) = arrivals(1, :) + plant.first_arrival - 1;
run.present = [run.present, sortrows(arrivals')'];
end
