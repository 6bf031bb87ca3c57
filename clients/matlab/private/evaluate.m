function values = evaluate(run, name, count)
%EVALUATE Call a function of the block at the present tag, and check that it gives COUNT real numbers.

t = double(run.tick) / run.ticks_per_unit;
values = as_column(run, run.plant.(name)(t, run.state, run.inputs), ['`' name '`'], count);
end
