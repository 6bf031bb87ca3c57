# What the run.sh of each example in SystemC or Octave shares. Source it with that script's arguments.
#
# It sets $root (the checkout), $out (the folder for the results) and $hybridge (the binary: $HYBRIDGE, or
# else a fresh build). Whatever `listen` and `spawn` start ends with the script.
# shellcheck shell=bash
set -euo pipefail

if [ $# -ne 1 ]; then
    echo "usage: $0 OUT_DIR" >&2
    exit 2
fi
out=$1
root=$(CDPATH='' cd -- "$(dirname -- "${BASH_SOURCE[0]}")/.." && pwd)
target=$(realpath -m -- "${CARGO_TARGET_DIR:-$root/target}")
export SYSTEMC_DISABLE_COPYRIGHT_MESSAGE=1

# need PACKAGE PROGRAM_OR_HEADER...
need() {
    local package=$1 thing
    shift
    for thing; do
        command -v "$thing" >/dev/null && continue
        [[ $thing == *.h ]] && c++ -E -x c++ -include "$thing" /dev/null &>/dev/null && continue
        echo "$0: $thing is missing. On Debian: sudo apt-get install $package" >&2
        exit 2
    done
}

# Shows a command's output only if it fails.
quietly() {
    local log
    log=$("$@" 2>&1) || {
        echo "$log" >&2
        exit 1
    }
}

cargo_build() {
    (cd "$root" && cargo build --release --locked --target-dir "$target" "$@")
}

if [ -z "${HYBRIDGE:-}" ]; then
    cargo_build --workspace
    hybridge=$target/release/hybridge
elif ! hybridge=$(command -v -- "$HYBRIDGE"); then
    echo "$0: HYBRIDGE is $HYBRIDGE, which is no program" >&2
    exit 2
fi

# Sets $library to the libhybridge beside the binary, or else to a fresh build.
find_library() {
    library=$(dirname -- "$(realpath -- "$hybridge")")/libhybridge.so
    if [ ! -f "$library" ]; then
        cargo_build --workspace --lib
        library=$target/release/libhybridge.so
    fi
}

# Sets $controller to the SystemC glycemia controller, which takes the plant's address as its argument.
build_controller() {
    local folder=$target/examples/systemc
    need "cmake make g++" cmake make c++
    [ -n "${SYSTEMC_HOME:-}" ] || need libsystemc-dev systemc.h
    find_library
    # CMake refuses a cache that was made for another checkout.
    grep -qsxF "CMAKE_HOME_DIRECTORY:INTERNAL=$root/examples/systemc" "$folder/CMakeCache.txt" ||
        rm -rf "$folder"
    quietly cmake -S "$root/examples/systemc" -B "$folder" -DHYBRIDGE_LIBRARY="$library"
    quietly cmake --build "$folder"
    controller=$folder/controller
}

octave=(octave-cli --norc --no-history --quiet --path "$root/clients/matlab")

# Builds the MEX gateway into $gateway. Paths go through the environment, which needs no quoting.
build_gateway() {
    need "octave octave-dev" octave-cli mkoctfile
    find_library
    gateway=$target/examples/octave
    quietly env GATEWAY="$gateway" LIBRARY="$library" \
        "${octave[@]}" --eval "hybridge_build(getenv('GATEWAY'), getenv('LIBRARY'))"
}

scratch=$(mktemp -d)
clean_up() {
    local running
    running=$(jobs -pr)
    # shellcheck disable=SC2086
    [ -z "$running" ] || kill $running 2>/dev/null || true
    wait
    rm -rf "$scratch"
}
trap clean_up EXIT
trap 'exit 130' INT
trap 'exit 143' TERM HUP

# Starts `hybridge ARGUMENT...` as the listener that writes the results, and sets $address.
listen() {
    mkfifo "$scratch/listener"
    "$hybridge" "$@" --listen 127.0.0.1:0 --out "$out" >"$scratch/listener" &
    listener=$!
    exec 3<"$scratch/listener"
    local line
    read -r line <&3 || wait "$listener"
    address=${line#listening on }
}

# Starts a client.
clients=()
spawn() {
    "$@" 3<&- &
    clients+=($!)
}

# Starts the patient in Octave, which dials $address.
spawn_patient() {
    spawn "${octave[@]}" --path "$gateway" --path "$root/examples/octave" \
        --eval "crash_dumps_octave_core(false); hybridge_run(patient(), 'connect', '$address')"
}

# Waits for all, and shows the listener's summary. The first client to fail ends the script, as a listener
# would wait for ever for one that never came.
await_all() {
    local client left=("${clients[@]}")
    while [ ${#left[@]} -gt 0 ]; do
        sleep 0.05
        clients=("${left[@]}")
        left=()
        for client in "${clients[@]}"; do
            if kill -0 "$client" 2>/dev/null; then left+=("$client"); else wait "$client"; fi
        done
    done
    cat <&3
    wait "$listener"
}
