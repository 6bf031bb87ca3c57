function matlab_interface(folder)
%MATLAB_INTERFACE Print what the MATLAB-language client in FOLDER accepts, one fact on each line.

addpath(folder);
for file = dir(fullfile(folder, '*.m'))'
    [~, name] = fileparts(file.name);
    fprintf('the function %s\n', name);
    print_counts(name, 'arguments', nargin(name));
    print_counts(name, 'results', nargout(name));
end

print_choices('a block', struct('unknown', 1));
print_choices('a run', struct(), 'unknown', 1);
print_choices('solver', struct(), 'connect', 'never dialled', 'solver', 'unknown');
for list = {'input_signals', 'output_signals', 'input_events', 'output_events'}
    print_choices(list{1}, struct(list{1}, {{{'port', 'unknown', 1}}}));
end
for option = {'type', 'direction'}
    print_choices(option{1}, struct('output_events', {{{'port', option{1}, 'unknown'}}}));
end
end

function print_counts(name, what, count)
% A negative count stands for varargin or varargout, and no call has more than this many.
MANY = 20;
if count < 0
    count = MANY;
end
for number = 0:count
    fprintf('%s with %d %s\n', name, number, what);
end
end

% The client answers an unknown word with a list of those that it knows, before it meets any peer.
function print_choices(subject, varargin)
try
    hybridge_run(varargin{:});
catch problem
    list = regexp(problem.message, 'one of \{(.*)\}', 'tokens', 'once');
    assert(~isempty(list), 'no choices for %s in: %s', subject, problem.message);
    for word = strsplit(list{1}, ', ')
        fprintf('%s takes %s\n', subject, word{1});
    end
end
end
