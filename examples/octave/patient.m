function block = patient()
%PATIENT Bergman's minimal model of glycemia, with an insulin pump, a glucose pump and a gut.
%   Its parameters are illustrative, and it is not for medical use. Run it with
%   hybridge_run(patient(), 'connect', ADDRESS).

p.p1 = 0.003;        % glucose effectiveness, 1/min
p.p2 = 0.025;        % decay of insulin action, 1/min
p.p3 = 1.3e-5;       % insulin sensitivity, l/(mU min^2)
p.n = 5 / 54;        % insulin clearance, 1/min
p.Vi = 12;           % insulin volume, l
p.Vg = 126;          % glucose volume, dl
p.Gb = 81;           % basal glycemia, mg/dl
p.Ib = 15;           % basal insulinemia, mU/l
p.absorption = 0.02; % gut emptying, 1/min
p.lag = 2;           % pump time constant, min

block.name = 'octave-patient';
block.time_unit = 60;
block.input_signals = {{'insulin_rate', 'unit', 'mU/min'}, {'glucose_rate', 'unit', 'mg/min'}};
block.output_signals = {{'G', 'unit', 'mg/dl'}, 'X', {'I', 'unit', 'mU/l'}, 'gut', ...
    'insulin_flow', 'glucose_flow'};
block.input_events = {{'meal', 'type', 'real'}};
block.output_events = {{'fell_to_normal', 'direction', 'falling'}, ...
    {'rose_to_normal', 'direction', 'rising'}, ...
    {'hypoglycemia', 'direction', 'falling'}, ...
    {'eaten', 'on', 'meal'}};

block.initialize = @(u) [180; 0; p.Ib; 0; p.n * p.Ib * p.Vi; 0];
block.derivatives = @(t, x, u) derivatives(x, u, p);
block.outputs = @(t, x, u) x;
block.zero_crossings = @(t, x, u) x(1) - [120; 120; 60];
block.update = @update;
end

function dx = derivatives(x, u, p)
G = x(1);
X = x(2);
I = x(3);
gut = x(4);
flows = x(5:6);
dx = [-p.p1 * (G - p.Gb) - X * G + (p.absorption * gut + flows(2)) / p.Vg
    -p.p2 * X + p.p3 * (I - p.Ib)
    -p.n * I + flows(1) / p.Vi
    -p.absorption * gut
    (u - flows) / p.lag];
end

function x = update(~, x, ~, event, grams)
if strcmp(event, 'meal')
    x(4) = x(4) + 1000 * grams;
end
end
