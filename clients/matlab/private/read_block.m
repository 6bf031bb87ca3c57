function plant = read_block(block)
%READ_BLOCK Check a block, and fill in what it leaves out.
%   The result also has:
%     ports    what to declare to the library
%     events   the output events and then the input events; `port` is 0 for all that are not sent
%     guards   one for each direction that is watched: its event, its zero crossing, and the sign that makes
%              it hold where it is not negative

if ~(isstruct(block) && isscalar(block))
    error('hybridge:argument', 'a block is one struct; in struct(...), cell arrays need double braces');
end
nothing = @(varargin) zeros(0, 1);
defaults = struct('name', 'matlab', 'time_unit', 1, 'input_signals', {{}}, 'output_signals', {{}}, ...
    'input_events', {{}}, 'output_events', {{}}, 'initialize', nothing, 'derivatives', nothing, ...
    'outputs', nothing, 'zero_crossings', nothing, 'update', @(t, x, u, name, value) x);
plant = read_pairs(defaults, [fieldnames(block), struct2cell(block)]', 'the block');

% The kinds are those of hybridge_port_kind.
signal = struct('unit', '', 'type', 'real');
inputs = read_ports(plant, 'input_signals', 1, signal);
outputs = read_ports(plant, 'output_signals', 2, signal);
arrivals = read_ports(plant, 'input_events', 3, struct('unit', '', 'type', 'any'));
own = read_ports(plant, 'output_events', 4, struct('unit', '', 'type', '', 'direction', 'rising', 'on', '', ...
    'value', @(t, x, u) 0, 'terminal', false, 'port', true));
is_sent = cellfun(@(event) logical(event.port), own);

plant.ports = struct('name', {}, 'kind', {}, 'type', {}, 'unit', {});
for port = [inputs, outputs, arrivals, own(is_sent)]
    plant.ports(end + 1) = declaration(port{1});
end
plant.output_count = numel(outputs);
plant.first_arrival = numel(own) + 1;
plant.events = list_events(own, is_sent, arrivals);
plant.guards = list_guards(own);
end

function ports = read_ports(plant, field, kind, defaults)
ports = reshape(plant.(field), 1, []);
for index = 1:numel(ports)
    entry = ports{index};
    if ~iscell(entry)
        entry = {entry};
    end
    if isempty(entry) || ~(ischar(entry{1}) || isstring(entry{1}))
        error('hybridge:argument', 'entry %d of `%s` must be a name, or {name, ...}', index, field);
    end
    name = char(entry{1});
    [port, given] = read_pairs(defaults, entry(2:end), sprintf('the port `%s`', name));
    if isempty(port.type)
        types = {'pure', 'real'};
        port.type = types{1 + any(strcmp(given, 'value'))};
    end
    if any(strcmp(given, 'direction')) && ~isempty(port.on)
        warning('hybridge:ignored', '`%s` fires on `%s`, so its direction has no effect', name, port.on);
    end
    port.name = name;
    port.kind = kind;
    ports{index} = port;
end
end

function declared = declaration(port)
% The order is that of hybridge_type.
type = choose(port.type, {'any', 'real', 'integer', 'boolean', 'pure'}, ['the type of `' port.name '`']) - 1;
declared = struct('name', port.name, 'kind', port.kind, 'type', type, 'unit', port.unit);
end

function list = list_events(own, is_sent, arrivals)
list = struct('name', {}, 'port', {}, 'value', {}, 'terminal', {}, 'cause', {});
causes = cellfun(@(event) event.name, arrivals, 'UniformOutput', false);
for index = 1:numel(own)
    event = own{index};
    cause = 0;
    if ~isempty(event.on)
        cause = choose(event.on, causes, ['the input event that `' event.name '` is on']);
    end
    list(index) = struct('name', event.name, 'port', is_sent(index) * nnz(is_sent(1:index)), ...
        'value', event.value, 'terminal', event.terminal, 'cause', cause);
end
for name = causes
    list(end + 1) = struct('name', name{1}, 'port', 0, 'value', [], 'terminal', false, 'cause', 0);
end
end

function guards = list_guards(own)
SIGNS = {1, -1, [1; -1]};
none = zeros(0, 1);
guards = struct('event', none, 'crossing', none, 'sign', none, 'crossing_count', 0);
for index = find(cellfun(@(event) isempty(event.on), own))
    subject = ['the direction of `' own{index}.name '`'];
    signs = SIGNS{choose(own{index}.direction, {'rising', 'falling', 'either'}, subject)};
    guards.crossing_count = guards.crossing_count + 1;
    guards.event = [guards.event; repmat(index, size(signs))];
    guards.crossing = [guards.crossing; repmat(guards.crossing_count, size(signs))];
    guards.sign = [guards.sign; signs];
end
end
