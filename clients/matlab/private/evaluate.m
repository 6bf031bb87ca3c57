function values = evaluate(run, name, count)
%EVALUATE Call a function of the block at the present tag, and check that it gives COUNT real numbers.

values = as_column(run, run.plant.(name)(run.time, run.state, run.inputs), ['`' name '`'], count);
end
