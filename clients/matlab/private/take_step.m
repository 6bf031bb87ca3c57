function run = take_step(run)
%TAKE_STEP Take the solver's next step, or its first from the present tag.
%   A double cannot hold every tick of a long run, so a step begins `from` ticks after the whole tick
%   `origin`, and is `span` ticks long. Either may have a fraction. `last` is its last whole tick.

% The controller of Hairer, Norsett and Wanner, Solving Ordinary Differential Equations I, section II.4.
SAFETY = 0.9;
SHRINK_LIMIT = 0.2;
GROWTH_LIMIT = 5;
% A step of this many ticks no longer moves a fraction of a tick.
SHORTEST = 4 * eps();
% Up to this, each tick of a step has a double of its own.
LONGEST = 2 ^ 52;
% As in Simulink, a run has at least this many steps, so that a brief forcing in a quiet spell is seen.
FEWEST_STEPS = 50;

[run, step] = next_start(run);
options = run.options;
t = (double(step.origin) + step.from) / run.ticks_per_unit;
slope_at = @(t, x) reshape(run.plant.derivatives(t, x, run.inputs), [], 1);
longest = min(options.max_step * run.ticks_per_unit, double(run.stop) / FEWEST_STEPS);
room = min(double(run.stop - step.origin), LONGEST);
growth_limit = GROWTH_LIMIT;
while true
    step.to = min(step.from + min(run.proposal, longest), room);
    step.span = step.to - step.from;
    trial = options.method(slope_at, t, step.state, step.slope, step.span / run.ticks_per_unit, options);
    run.work.evaluations = run.work.evaluations + trial.evaluations;
    excess = excess_of(trial, step.state, options);
    run.proposal = step.span * min(growth_limit, max(SHRINK_LIMIT, SAFETY * excess ^ (-1 / trial.order)));
    if run.proposal < SHORTEST && (excess > 1 || step.to < room)
        [run, step, trial] = coast(run, step);
        break
    elseif excess <= 1
        break
    end
    run.work.rejected = run.work.rejected + 1;
    growth_limit = 1;
end
step.polynomial = trial.polynomial;
step.end_state = trial.state;
step.end_slope = trial.slope;
step.last = step.origin + uint64(floor(step.to));
step.is_searched = false;
run.step = step;
run.work.steps = run.work.steps + 1;
hybridge_gateway('progress', run.work.steps, run.work.rejected, run.work.evaluations);
run = watch_pace(run, t);
end

% A brief fast phase of a long run looks the same as a hopeless one, so this only warns, and only once.
function run = watch_pace(run, t)
WINDOW = 2000;
HOPELESS_STEPS = 1e8;
if mod(run.work.steps, WINDOW) ~= 0 || isempty(run.milestone)
    return
end
covered = double(run.step.last - run.milestone);
run.milestone = run.step.last;
if covered * HOPELESS_STEPS < double(run.stop) * WINDOW
    warning('hybridge:crawling', ['at t = %g, the steps are so short that the run would need over %g. ' ...
        'Stiff equations need the solver ''stiff'', and a jump in the derivatives needs an event'], ...
        t, HOPELESS_STEPS);
    run.milestone = [];
end
end

function [run, step] = next_start(run)
if ~isempty(run.step)
    before = run.step;
    step = struct('origin', before.last, 'from', before.to - floor(before.to), 'state', before.end_state, ...
        'slope', before.end_slope);
    return
end
slope = evaluate(run, 'derivatives', numel(run.state));
run.work.evaluations = run.work.evaluations + 1;
if ~all(isfinite(slope))
    fail(run, 'solver', 'the derivative of x(%d) is not a finite number', find(~isfinite(slope), 1));
end
step = struct('origin', run.tick, 'from', 0, 'state', run.state, 'slope', slope);
if isempty(run.proposal)
    % A hundredth of the time in which the state would change by its own size, which may be 0.
    scale = run.options.atol + run.options.rtol * abs(run.state);
    run.proposal = max(1, 0.01 * norm(run.state ./ scale) / norm(slope ./ scale) * run.ticks_per_unit);
end
end

% The error as a multiple of what is allowed. Outside their domain, MATLAB's functions turn complex.
function excess = excess_of(trial, state, options)
excess = Inf;
found = [trial.error; trial.state; trial.slope; trial.polynomial(:)];
if all(isfinite(found)) && ~any(imag(found))
    excess = norm(trial.error ./ (options.atol + options.rtol * max(abs(state), abs(trial.state))), Inf);
end
end

% A solver cannot step onto the edge of its equations' domain, as where a tank runs dry under a square root.
% If a guard turns by the very next tick, the block gets its chance to deal with that.
function [run, step, trial] = coast(run, step)
step.to = 1;
step.span = 1 - step.from;
change = step.slope * step.span / run.ticks_per_unit;
trial = struct('polynomial', change, 'state', step.state + change, 'slope', step.slope);
there = run;
there.tick = step.origin + 1;
there.time = double(there.tick) / run.ticks_per_unit;
there.state = trial.state;
if all(isfinite(there.state))
    there = fire_events(there, zeros(2, 0));
end
if isempty(there.present)
    [~, index] = max(abs(step.slope) ./ (run.options.atol + run.options.rtol * abs(step.state)));
    fail(there, 'solver', 'the step vanishes: x(%d) is %.3g, and blows up or leaves its equation''s domain', ...
        index, step.state(index));
end
run.proposal = 1;
end
