function run = visit_instant(run, inputs, arrivals)
%VISIT_INSTANT Go to the first tag, or to the next microstep.
%   The events of the tag before make their updates, with the inputs as they were there. The new inputs then
%   take effect, and any guard that these jumps have turned fires. ARRIVALS has a column [index; value] for
%   each input event.

plant = run.plant;
if ~run.has_started
    state = plant.initialize(inputs);
    run.state = as_column(run, state, '`initialize`', numel(state));
end
before = run.state;
for event = run.present
    state = plant.update(run.time, run.state, run.inputs, plant.events(event(1)).name, event(2));
    run.state = as_column(run, state, '`update`', numel(run.state));
end
% The solver's step stands unless something has changed, so a controller that only looks changes no result.
if ~isequal(before, run.state) || ~isequal(inputs, run.inputs)
    run.step = [];
end
run.inputs = inputs;
run = fire_events(run, arrivals);
if ~run.has_started
    check_event_outputs(run);
end
run.has_started = true;
end
