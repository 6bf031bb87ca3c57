function states = states_at(step, offsets)
%STATES_AT The state at each of a row of ticks within a step, counted from its origin.

position = (offsets - step.from) / step.span;
change = 0;
for power = size(step.polynomial, 2):-1:1
    change = (change + step.polynomial(:, power)) .* position;
end
states = step.state + change;
end
