function hybridge_build(folder, library)
%HYBRIDGE_BUILD Compile the MEX gateway that HYBRIDGE_RUN needs.
%   HYBRIDGE_BUILD(FOLDER) puts the gateway and a copy of libhybridge.so into FOLDER, and adds that to the
%   path. In later sessions, ADDPATH(FOLDER) is enough. Run `cargo build --release --workspace` first.
%
%   HYBRIDGE_BUILD(FOLDER, LIBRARY) takes the libhybridge.so at LIBRARY.

narginchk(1, 2);
here = fileparts(mfilename('fullpath'));
checkout = fileparts(fileparts(here));
if nargin < 2
    library = fullfile(checkout, 'target', 'release', 'libhybridge.so');
end
if exist(library, 'file') == 0
    error('hybridge:build', '%s is missing; run `cargo build --release --workspace`', library);
end

% The compiler works on copies in a temporary folder, since Octave's mex splits paths at spaces.
scratch = tempname();
mkdir(scratch);
run_path = getenv('LD_RUN_PATH');
tidy = onCleanup(@() restore(run_path, scratch));
copyfile(library, fullfile(scratch, 'libhybridge.so'));
copyfile(fullfile(checkout, 'crates', 'capi', 'include', 'hybridge.h'), scratch);
copyfile(fullfile(here, 'hybridge_gateway.c'), scratch);
gateway = fullfile(scratch, ['hybridge_gateway.' mexext()]);
% The gateway finds the library beside itself.
setenv('LD_RUN_PATH', '$ORIGIN');
mex('-output', gateway, fullfile(scratch, 'hybridge_gateway.c'), ['-L' scratch], '-lhybridge');

if exist(folder, 'dir') == 0
    mkdir(folder);
end
% Moving, unlike overwriting, does not disturb a process that has the old files loaded.
movefile(fullfile(scratch, 'libhybridge.so'), folder, 'f');
movefile(gateway, folder, 'f');
addpath(folder);
end

function restore(run_path, scratch)
setenv('LD_RUN_PATH', run_path);
files = dir(scratch);
for file = files(~[files.isdir])'
    delete(fullfile(scratch, file.name));
end
rmdir(scratch);
end
