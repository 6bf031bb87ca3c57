function [watch, verdict] = watch_zeno(watch, event, tick, stop)
%WATCH_ZENO Notice events that accumulate.
%   WATCH = WATCH_ZENO(COUNT) begins to watch COUNT events. WATCH_ZENO(WATCH, EVENT, TICK, STOP) enters a
%   firing, and VERDICT is then empty or says what is wrong.
%
%   It has to speak before the gaps shrink to a tick. A ball's bounce would then be too small to lift it
%   back over its guard, and it would fall through the floor in silence.

% Gaps that shrink this often in a row, and by this factor in all, toward less than FEW_TICKS.
SHRINKINGS = 4;
SHRINKAGE = 100;
FEW_TICKS = 100;
% This many firings in a row within FEW_TICKS, as in a sliding mode. With a coarse tick that can be an honest
% oscillation, so the rate must also be one at which the run would never end.
CHATTER_LIMIT = 200;
HOPELESS_EVENTS = 1e7;

if nargin == 1
    watch = repmat(struct('tick', [], 'gap', 0, 'first_gap', 0, 'shrinkings', 0, 'chatter', 0), watch, 1);
    return
end
verdict = '';
past = watch(event);
gap = double(tick - past.tick);
% Endless microsteps are for the library to find.
if gap > 0
    if gap < past.gap
        past.shrinkings = past.shrinkings + 1;
    else
        past.shrinkings = 0;
        past.first_gap = gap;
    end
    past.chatter = (past.chatter + 1) * (gap <= FEW_TICKS && gap * HOPELESS_EVENTS < double(stop));
    if past.shrinkings >= SHRINKINGS && gap * SHRINKAGE < past.first_gap && gap ^ 2 / past.gap < FEW_TICKS
        verdict = 'comes ever faster, so time cannot pass. Give the block a state in which it rests';
    elseif past.chatter >= CHATTER_LIMIT
        verdict = 'fires every few ticks, as in a sliding mode. Add hysteresis, a delay or sampling';
    end
    past.gap = gap;
end
past.tick = tick;
watch(event) = past;
end
