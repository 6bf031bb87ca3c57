function tick = first_turn(run)
%FIRST_TURN The first tick in the rest of the step at which a guard begins or ceases to hold, or [].
%   Signs at the ends of a step would miss two crossings within it. So a range is sampled nine times, and a
%   quartic through five samples is checked against the other four. A range is dismissed if each guard's
%   quartic stays clear of zero, and is otherwise split. The built-in simulator treats an FMU likewise.

% No two gaps are alike, so that no periodic guard looks flat.
POSITIONS = [0, 0.061, 0.163, 0.317, 0.487, 0.673, 0.849, 0.947, 1];
% A range of up to this many ticks is tested at each. A longer one has nine different samples.
SHORT = 20;
% Only a noisy guard is split this often within a step. The samples' signs alone then decide.
RANGE_LIMIT = 2000;

tick = [];
step = run.step;
if isempty(run.holds)
    return
end
% A stack of rows [first, last], with the earliest on top. uint64 stops at 0 where run.tick is the earlier.
ranges = [double(run.tick - step.origin) + 1, floor(step.to)];
tested = 0;
while ~isempty(ranges)
    first = ranges(end, 1);
    last = ranges(end, 2);
    ranges(end, :) = [];
    tested = tested + 1;
    is_short = last - first < SHORT;
    if is_short
        offsets = first:last;
    else
        offsets = first + floor(POSITIONS * (last - first));
    end
    [margins, turned] = sample(run, offsets);
    if turned == 1 || (turned > 0 && is_short)
        tick = step.origin + uint64(offsets(turned));
        return
    elseif turned > 0
        ranges = [offsets(turned - 1) + 1, offsets(turned); first, offsets(turned - 1)];
    elseif ~is_short && tested <= RANGE_LIMIT && ~stays_clear((offsets - first)' / (last - first), margins)
        ranges = [ranges; offsets(5) + 1, last; first, offsets(5)]; %#ok<AGROW>
    end
end
end

% A row of distances from zero for each offset, and the first offset at which a guard has turned, or 0. A
% guard that is no number counts as turned, so that it is reported if time really gets there.
function [margins, turned] = sample(run, offsets)
guards = run.plant.guards;
zero_crossings = run.plant.zero_crossings;
states = states_at(run.step, offsets);
times = (double(run.step.origin) + offsets) / run.ticks_per_unit;
crossings = zeros(guards.crossing_count, numel(offsets));
for index = 1:numel(offsets)
    crossings(:, index) = zero_crossings(times(index), states(:, index), run.inputs);
end
values = guards.sign .* crossings(guards.crossing, :);
has_turned = (real(values) >= 0) ~= run.holds | isnan(values) | imag(values) ~= 0;
turned = max([0, find(any(has_turned, 1), 1)]);
margins = abs(values)';
end

% A polynomial lies between its Bernstein coefficients.
function is_clear = stays_clear(positions, margins)
% How many times its worst misfit a quartic must stay clear of zero.
SAFETY = 4;
basis = [1, 4, 6, 4, 1] .* positions .^ (0:4) .* (1 - positions) .^ (4:-1:0);
margins = margins(:, all(isfinite(margins), 1));
coefficients = basis(1:2:9, :) \ margins(1:2:9, :);
misfit = max(abs(basis(2:2:8, :) * coefficients - margins(2:2:8, :)), [], 1);
is_clear = all(min(coefficients, [], 1) >= SAFETY * misfit);
end
