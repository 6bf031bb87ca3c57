function options = read_options(pairs, time_unit)
%READ_OPTIONS Check the options of a run. `of_library` has a column {name; text} for each of libhybridge's.

own = struct('connect', '', 'listen', '', 'solver', 'rk45', 'rtol', 1e-8, 'atol', 1e-10, 'max_step', Inf);
defaults = own;
for name = {'stop', 'record', 'peer_timeout', 'connect_timeout'}
    defaults.(name{1}) = [];
end
for name = {'tls_cert', 'tls_key', 'tls_ca', 'tls_name', 'token_file'}
    defaults.(name{1}) = '';
end
defaults.insecure = false;

[options, given] = read_pairs(defaults, pairs, 'the run');
if isempty(options.connect) == isempty(options.listen)
    error('hybridge:argument', 'give an address with either ''connect'' or ''listen''');
end
solvers = {@dormand_prince, @rosenbrock};
options.method = solvers{choose(options.solver, {'rk45', 'stiff'}, 'the solver')};
options.of_library = cell(2, 0);
for name = given(~isfield(own, given))
    value = as_text(name{1}, options.(name{1}), time_unit);
    options.of_library(:, end + 1) = {strrep(name{1}, '_', '-'); value};
end
end

function value = as_text(name, value, time_unit)
if strcmp(name, 'insecure')
    value = mat2str(logical(value));
elseif ~ischar(value)
    if any(strcmp(name, {'stop', 'record'}))
        value = value * time_unit;
    end
    % Fifteen digits give back the decimal that was typed, without the double's rounding.
    value = sprintf('%.15g', value);
end
end
