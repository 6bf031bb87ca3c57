function values = as_column(run, values, source, count)
%AS_COLUMN What a function of the block gave, as a column of COUNT doubles.

if ~(isnumeric(values) || islogical(values)) || numel(values) ~= count
    fail(run, 'model', '%s must give %d number(s), and gave a %s of size %s', source, count, class(values), ...
        mat2str(size(values)));
elseif any(imag(values(:)))
    fail(run, 'model', '%s gave a complex number', source);
end
values = full(double(real(values(:))));
end
