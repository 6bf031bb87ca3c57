function check_event_outputs(run)
%CHECK_EVENT_OUTPUTS Warn if `zero_crossings` is written for ode45, and says something else than the ports.
%   An Events function of odeset returns [value, isterminal, direction]. Only the first is used here.

plant = run.plant;
guards = plant.guards;
% An anonymous function does not tell how many outputs it has, so only a call can.
try
    [~, is_terminal, directions] = plant.zero_crossings(0, run.state, run.inputs);
catch
    return
end
is_list = @(output) (isnumeric(output) || islogical(output)) && numel(output) == guards.crossing_count;
if ~is_list(is_terminal) || ~(is_list(directions) || isempty(directions))
    return
end
% As for ode45, no directions mean that each is 0.
directions = [double(directions(:)); zeros(guards.crossing_count, 1)];
for crossing = 1:guards.crossing_count
    own = guards.crossing == crossing;
    event = plant.events(guards.event(find(own, 1)));
    % The two signs of 'either' add up to 0, which is how ode45 writes it.
    if (is_terminal(crossing) ~= 0) ~= event.terminal || sign(directions(crossing)) ~= sum(guards.sign(own))
        warning('hybridge:ignored', ['`zero_crossings` returns an isterminal or a direction for `%s` that ' ...
            'has no effect: give that event the options ''terminal'' and ''direction'''], event.name);
    end
end
end
