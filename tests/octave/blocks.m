function block = blocks(name)
%BLOCKS The plants of the tests. One that is named after a case in tests/cases is that case's plant.

block.name = name;
block.outputs = @(t, x, u) x;
[kind, argument] = strtok(name);
switch kind
    case 'on_the_tick'
        block = on_the_tick(block, str2double(argument));
    case 'after_the_tick'
        % The large, slow state could move for a quarter of a tick within its rounding, but the other cannot.
        block.output_signals = {'fast', 'slow'};
        block.output_events = {'after'};
        block.initialize = @(u) [0; 1e6];
        block.derivatives = @(t, x, u) [1; 1e-6];
        block.zero_crossings = @(t, x, u) x(1) - 0.005000001;
    case 'reference'
        block.input_signals = {{'rate', 'unit', 'm/s'}, 'level'};
        block.input_events = {{'add', 'type', 'real'}};
        block.output_signals = {'x'};
        block.output_events = {'full'};
        block.initialize = @(u) 0;
        block.derivatives = @(t, x, u) u(1);
        block.zero_crossings = @(t, x, u) x - u(2);
        block.update = @(t, x, u, event, value) strcmp(event, 'add') * (x + value);
    case 'three_roots'
        block = scalar(block, 'y', -10.5, @(t, x, u) 3 * t ^ 2 - 19 * t + 19);
        block = up_and_down(block, 0);
    case 'graze'
        block = up_and_down(scalar(block, 'x', 0, @(t, x, u) cos(t)), 0.9999);
    case 'simultaneous'
        block.output_signals = {'a', 'b', 'c'};
        block.output_events = {'a_half', 'b_half', 'c_half'};
        block.initialize = @(u) [1, 1, 1];
        block.derivatives = @(t, x, u) -x';
        block.zero_crossings = @(t, x, u) 0.5 - x;
    case 'input_jump'
        block = scalar(block, 'x', 0, @(t, x, u) u);
        block.input_signals = {'u'};
        block.output_signals = {'x', 'y'};
        block.outputs = @(t, x, u) [x; 2 * u];
        block.output_events = {'high'};
        block.zero_crossings = @(t, x, u) 2 * u - 0.5;
    case 'short_pulse'
        block = scalar(block, 'x', 0, @(t, x, u) u);
        block.input_signals = {'u'};
    case 'starts_on_guard'
        block = ball(block, 'landed', [0; 4.905], -1);
    case 'elastic_ball'
        block = ball(block, 'bounce', [1; 0], 1);
    case 'ball_zeno'
        block = ball(block, 'bounce', [1; 0], 0.7);
    case 'blow_up'
        block = scalar(block, 'speed', 1, @(t, x, u) x ^ 2);
    case 'sliding'
        block = scalar(block, 'x', 1, @(t, x, u) -sign(x));
    case 'stiff_robertson'
        block.output_signals = {'a', 'b', 'c'};
        block.output_events = {'half'};
        block.initialize = @(u) [1; 0; 0];
        block.derivatives = @(t, x, u) [-1, 1, 0; 1, -1, -1; 0, 0, 1] * ...
            [0.04 * x(1); 1e4 * x(2) * x(3); 3e7 * x(2) ^ 2];
        block.zero_crossings = @(t, x, u) 0.5 - x(1);
    case 'clocks'
        % No state. The guard of `ring` turns 40 times within each of the solver's steps.
        block.output_events = {{'root', 'value', @(t, x, u) t ^ 2}, {'ring', 'direction', 'either'}, ...
            {'done', 'terminal', true}};
        block.zero_crossings = @(t, x, u) [t ^ 2 - 2; sin(20 * pi * t + 0.1); t - 2.5];
    case 'chain'
        % An event with no port resets x, and that jump fires another.
        block = scalar(block, 'x', 0, @(t, x, u) 1);
        block.output_events = {{'hidden', 'port', false}, 'echo'};
        block.zero_crossings = @(t, x, u) [t - 0.75; x - 5];
        block.update = @(t, x, u, event, value) 10 * x;
    case 'chattering'
        % x(2) is the slope, which always points back at the guard.
        block.output_signals = {'x', 'slope'};
        block.output_events = {{'flip', 'direction', 'either', 'port', false}};
        block.initialize = @(u) [0; 1];
        block.derivatives = @(t, x, u) [x(2); 0];
        block.zero_crossings = @(t, x, u) x(1) - 0.5 - pi * 1e-10;
        block.update = @(t, x, u, event, value) [x(1); -x(2)];
    case 'dry_tank'
        % x(2) is a mode: 1 while the tank drains.
        block.output_signals = {'level', 'draining'};
        block.output_events = {{'dry', 'direction', 'falling'}};
        block.initialize = @(u) [1; 1];
        block.derivatives = @(t, x, u) [-x(2) * (1 + sqrt(x(1))); 0];
        block.zero_crossings = @(t, x, u) x(1);
        block.update = @(t, x, u, event, value) [0; 0];
    case 'throwing'
        block = scalar(block, 'x', 0, @(t, x, u) 1);
        block.outputs = @burn;
    case 'wrong_size'
        block = scalar(block, 'x', 0, @(t, x, u) [1; 2]);
    case 'wrong_type'
        block = scalar(block, {'x', 'type', 'boolean'}, 0.5, @(t, x, u) 0);
    case 'bad_guard'
        block = scalar(block, 'x', 0, @(t, x, u) 1);
        block.output_events = {'never'};
        block.zero_crossings = @(t, x, u) -1 - sqrt(0.5 - x);
end
end

function block = scalar(block, name, start, derivative)
block.output_signals = {name};
block.initialize = @(u) start;
block.derivatives = derivative;
end

function block = up_and_down(block, level)
block.output_events = {'up', {'down', 'direction', 'falling'}};
block.zero_crossings = @(t, x, u) [x; x] - level;
end

% The plant of tests/on_the_tick.py.
function block = on_the_tick(block, spacing)
k = (1:20)';
block.input_signals = {'rate', 'count'};
block.output_signals = {'x', 'y', 'clock'};
block.output_events = {};
for kind = {'up', 'down', 'late'; 'rising', 'falling', 'either'}
    for number = 1:20
        block.output_events{end + 1} = {sprintf('%s%d', kind{1}, number), 'direction', kind{2}};
    end
end
block.initialize = @(u) [0; 20 * spacing];
block.derivatives = @(t, x, u) [u(1); -u(1)];
block.outputs = @(t, x, u) [x; 3 * t];
block.zero_crossings = @(t, x, u) [x(1) - k * spacing; x(2) - (20 - k) * spacing; 3 * t - 3 * k * spacing];
end

function block = ball(block, event, start, restitution)
block.output_signals = {'h', 'v'};
block.output_events = {{event, 'direction', 'falling'}};
block.initialize = @(u) start;
block.derivatives = @(t, x, u) [x(2); -9.81];
block.zero_crossings = @(t, x, u) x(1);
block.update = @(t, x, u, event, value) [x(1); -restitution * x(2)];
end

function x = burn(t, x, ~)
if t > 0.5
    error('pump:fire', 'the pump is 100%% on fire');
end
end
