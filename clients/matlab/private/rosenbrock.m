function trial = rosenbrock(slope_at, t, state, slope, span, options)
%ROSENBROCK Try one step of the L-stable Rosenbrock pair of orders 2 and 3, for stiff equations.
%   It is the formula of Shampine and Reichelt's ode23s, with a Jacobian by forward differences. The result
%   is as for DORMAND_PRINCE.

diagonal = 1 / (2 + sqrt(2));
count = numel(state);
jacobian = zeros(count);
for index = 1:count
    nudged = state;
    nudged(index) = state(index) + sqrt(eps()) * max(abs(state(index)), options.atol);
    jacobian(:, index) = (slope_at(t, nudged) - slope) / (nudged(index) - state(index));
end
later = t + sqrt(eps()) * max(abs(t), span);
drift = span * diagonal * (slope_at(later, state) - slope) / (later - t);

[below, above, permutation] = lu(eye(count) - span * diagonal * jacobian);
solve = @(right) above \ (below \ (permutation * right));
first = solve(slope + drift);
middle = slope_at(t + span / 2, state + span / 2 * first);
second = solve(middle - first) + first;
last = slope_at(t + span, state + span * second);
third = solve(last - (6 + sqrt(2)) * (second - middle) - 2 * (first - slope) + drift);

polynomial = span / (1 - 2 * diagonal) * [first - 2 * diagonal * second, second - first];
trial = struct('state', state + span * second, 'slope', last, 'polynomial', polynomial, ...
    'error', span / 6 * (first - 2 * second + third), 'order', 3, 'evaluations', count + 3);
end
