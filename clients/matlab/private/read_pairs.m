function [values, given] = read_pairs(values, pairs, owner)
%READ_PAIRS Replace defaults by name-value pairs. Each value must be of its default's sort.

if mod(numel(pairs), 2) ~= 0
    error('hybridge:argument', 'the options of %s come in pairs of a name and a value', owner);
end
names = fieldnames(values);
given = cell(1, numel(pairs) / 2);
for index = 1:numel(given)
    name = names{choose(pairs{2 * index - 1}, names, ['a setting of ' owner])};
    value = pairs{2 * index};
    if isstring(value) && isscalar(value)
        value = char(value);
    end
    [fits, expected] = is_like(value, values.(name));
    if ~fits
        error('hybridge:argument', '`%s` of %s must be %s', name, owner, expected);
    elseif isnumeric(value)
        value = double(value);
    end
    values.(name) = value;
    given{index} = name;
end
end

function [fits, expected] = is_like(value, default)
is_text = ischar(value) && size(value, 1) <= 1;
is_number = (isnumeric(value) || islogical(value)) && isscalar(value) && isreal(value);
if ischar(default)
    [fits, expected] = deal(is_text, 'text');
elseif islogical(default)
    [fits, expected] = deal(is_number && any(value == [0, 1]), 'true or false');
elseif iscell(default)
    [fits, expected] = deal(iscell(value), 'a cell array');
elseif isa(default, 'function_handle')
    [fits, expected] = deal(isa(value, 'function_handle'), 'a function handle');
elseif isempty(default)
    [fits, expected] = deal(is_text || (is_number && value >= 0), 'a number, or text such as ''1 ms''');
else
    [fits, expected] = deal(is_number && value > 0 && isfinite(value), 'a positive number');
end
end
