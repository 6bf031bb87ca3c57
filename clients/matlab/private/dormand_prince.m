function trial = dormand_prince(slope_at, t, state, slope, span, ~)
%DORMAND_PRINCE Try one step of the explicit Runge-Kutta pair of orders 5 and 4, with its quartic dense output.
%   See Hairer, Norsett and Wanner, Solving Ordinary Differential Equations I, sections II.5 and II.6.
%   `polynomial` has the change of state's coefficients for each power from 1, over a step of length 1.

persistent nodes stages errors dense
if isempty(nodes)
    nodes = [1/5, 3/10, 4/5, 8/9, 1, 1];
    stages = [1/5, 0, 0, 0, 0, 0
        3/40, 9/40, 0, 0, 0, 0
        44/45, -56/15, 32/9, 0, 0, 0
        19372/6561, -25360/2187, 64448/6561, -212/729, 0, 0
        9017/3168, -355/33, 46732/5247, 49/176, -5103/18656, 0
        35/384, 0, 500/1113, 125/192, -2187/6784, 11/84]';
    errors = [71/57600; 0; -71/16695; 71/1920; -17253/339200; 22/525; -1/40];
    dense = [-12715105075/11282082432; 0; 87487479700/32700410799; -10690763975/1880347072
        701980252875/199316789632; -1453857185/822651844; 69997945/29380423];
end

slopes = [slope, zeros(numel(state), 6)];
for stage = 1:6
    change = slopes(:, 1:6) * (span * stages(:, stage));
    slopes(:, stage + 1) = slope_at(t + nodes(stage) * span, state + change);
end
% The cubic through both ends and their slopes, plus a bump that vanishes there.
first = span * slope;
last = span * slopes(:, 7);
bump = slopes * (span * dense);
polynomial = [first, 3 * change - 2 * first - last + bump, first + last - 2 * change - 2 * bump, bump];
trial = struct('state', state + change, 'slope', slopes(:, 7), 'error', slopes * (span * errors), ...
    'polynomial', polynomial, 'order', 5, 'evaluations', 6);
end
