#!/usr/bin/env bash
# Runs a Python model against the other half of the glycemia day. The examples' run.sh call it as
#     run-example.sh (simpy | scipy) SCRIPT OUT_DIR
set -euo pipefail
if [ $# != 3 ]; then
    echo "usage: run.sh OUT_DIR" >&2
    exit 2
fi
library=$1 script=$2 out=$3
root=$(cd "$(dirname "$0")/../.." && pwd)
target=${CARGO_TARGET_DIR:-$root/target}

if [ -z "${HYBRIDGE:-}" ]; then
    cargo build --release --locked --manifest-path "$root/Cargo.toml" --target-dir "$target"
    HYBRIDGE=$target/release/hybridge
fi

# The package comes from this checkout. What it needs is installed only if python3 lacks it.
export PYTHONPATH=$root/clients/python/src PYTHONDONTWRITEBYTECODE=1
is_ready() { "$1" -c "import hybridge.$library" 2>/dev/null; }
python=python3
if ! is_ready "$python"; then
    python=$target/python-$library/bin/python
    if ! is_ready "$python"; then
        python3 -m venv --clear "$target/python-$library"
        "$python" -m pip install --quiet --disable-pip-version-check "$root/clients/python[$library]"
    fi
fi

private=$(mktemp -d)
clean_up() {
    local process
    for process in $(jobs -pr); do kill "$process" 2>/dev/null || true; done
    wait
    rm -rf "$private"
}
trap clean_up EXIT
trap 'exit 130' INT TERM

if [ "$library" = simpy ]; then half=continuous; else half=discrete; fi
"$HYBRIDGE" "$half" "$root/examples/glycemia/glycemia.toml" --listen "unix:$private/link" --out "$out" &
built_in=$!
# The client would keep dialling a listener that has failed to start.
while [ ! -S "$private/link" ] && kill -0 "$built_in" 2>/dev/null; do sleep 0.05; done
if [ -S "$private/link" ]; then
    "$python" "$script" "unix:$private/link" &
    wait $!
fi
wait "$built_in"
