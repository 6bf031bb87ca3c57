function fail(run, kind, varargin)
%FAIL End the run on both sides at the present tick, and raise hybridge:KIND. The rest is as for SPRINTF.

t = double(run.tick) / run.ticks_per_unit;
hybridge_gateway('abort', kind, sprintf('%s, at t = %.12g', sprintf(varargin{:}), t), run.tick);
end
