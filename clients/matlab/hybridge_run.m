function varargout = hybridge_run(block, varargin)
%HYBRIDGE_RUN Run a block as the continuous side of a Hybridge co-simulation.
%   HYBRIDGE_RUN(BLOCK, 'connect', ADDRESS) dials the discrete side at HOST:PORT, unix:PATH or shm:NAME, and
%   returns at the end of the run. With 'listen' in place of 'connect', it prints the address and waits.
%   X = HYBRIDGE_RUN(...) also gives the final state.
%
%   BLOCK is a struct. Any field may be left out. States x, inputs u and results are column vectors.
%     name             what to call this side in messages
%     time_unit        the unit of t and of the derivatives, in seconds; default 1
%     input_signals    the ports, each list a cell array of names, or of cells {NAME, OPTION, VALUE, ...}
%     output_signals
%     input_events
%     output_events
%     initialize       x = f(u)
%     derivatives      dx = f(t, x, u)
%     outputs          y = f(t, x, u), with a value for each output signal
%     zero_crossings   z = f(t, x, u), with a value for each output event that has no 'on'
%     update           x = f(t, x, u, name, value), called for each input or output event
%
%   Every port takes 'unit' and 'type'. An output event also takes 'direction' ('rising', 'falling' or
%   'either'), 'on', 'value', 'terminal' and 'port'.
%
%   Further options are 'solver' ('rk45' or 'stiff'), 'rtol', 'atol', 'max_step', 'stop', 'record',
%   'peer_timeout', 'connect_timeout', 'tls_cert', 'tls_key', 'tls_ca', 'tls_name', 'token_file' and
%   'insecure'. Errors have identifiers such as hybridge:refused. See docs/matlab.md.
%
%   See also HYBRIDGE_BUILD.

plant = read_block(block);
options = read_options(varargin, plant.time_unit);
if exist('hybridge_gateway', 'file') ~= 3
    error('hybridge:build', 'the MEX gateway is not on the path; see hybridge_build');
end
hybridge_gateway('create', plant.name);
closer = onCleanup(@() hybridge_gateway('destroy'));
try
    meet(plant, options);
catch problem
    raise(problem);
end
try
    x = serve(plant, options);
catch problem
    abort(problem);
end
varargout(1:nargout) = {x};
end

function meet(plant, options)
for option = options.of_library
    hybridge_gateway('option', option{:});
end
for port = plant.ports
    hybridge_gateway('port', port.name, port.kind, port.type, port.unit);
end
if isempty(options.listen)
    hybridge_gateway('connect', options.connect);
else
    fprintf('listening on %s\n', hybridge_gateway('listen', options.listen));
    if exist('OCTAVE_VERSION', 'builtin')
        fflush(stdout);
    end
    hybridge_gateway('accept');
end
end

% Each goal is either an instant at the present time, or a later time to flow to.
function x = serve(plant, options)
run = new_run(plant, options);
while true
    [goal, inputs, arrivals] = hybridge_gateway('next_goal');
    if isempty(goal)
        break
    elseif goal == run.tick
        run = visit_instant(run, inputs, arrivals);
    else
        run = flow(run, goal);
    end
    arrive(run);
end
x = run.state;
end

function run = new_run(plant, options)
[ticks_per_second, stop] = hybridge_gateway('terms');
run.plant = plant;
run.options = options;
run.ticks_per_unit = ticks_per_second * plant.time_unit;
run.stop = stop;
run.tick = uint64(0);
% The tick's time in the block's unit, which NUDGE may have moved by a few roundings.
run.time = 0;
run.has_started = false;
run.state = [];
run.inputs = [];
% Whether each guard holds, and the events at the present tag: a column [index into plant.events; value].
run.holds = [];
run.present = zeros(2, 0);
% The solver's last step, or [] if it must start afresh, and the length in ticks that it would try next.
run.step = [];
run.proposal = [];
run.work = struct('steps', 0, 'rejected', 0, 'evaluations', 0);
run.milestone = run.tick;
run.zeno = watch_zeno(numel(plant.events));
end

function arrive(run)
% HYBRIDGE_FIRED and HYBRIDGE_LAST.
FIRED = 1;
LAST = 2;
plant = run.plant;
outputs = evaluate(run, 'outputs', plant.output_count);
emitted = zeros(2, 0);
flags = 0;
if ~isempty(run.present)
    present = plant.events(run.present(1, :));
    emitted = [present.port; run.present(2, :)];
    emitted = emitted(:, emitted(1, :) > 0);
    flags = FIRED + LAST * any([present.terminal]);
end
hybridge_gateway('arrive', run.tick, outputs, emitted, flags);
end

% Tells the peer of an error. One that the block itself raised stays as it is, with its stack.
function abort(problem)
is_own = strncmp(problem.identifier, 'hybridge:', numel('hybridge:'));
message = without_prefix(problem.message);
if ~is_own && ~isempty(problem.stack)
    message = sprintf('%s (in %s, line %d)', message, problem.stack(1).name, problem.stack(1).line);
end
try
    hybridge_gateway('abort', 'model', message, uint64(0));
catch verdict
    if is_own
        raise(verdict);
    end
end
rethrow(problem);
end

function raise(problem)
error(struct('identifier', problem.identifier, 'message', without_prefix(problem.message)));
end

% The user has called neither the gateway nor the C library.
function message = without_prefix(message)
message = regexprep(message, '^(hybridge_\w+: )+', '');
end
