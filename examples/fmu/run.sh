#!/usr/bin/env bash
# The glycemia day, with the controller in SystemC and the patient as an FMU.
source "$(dirname -- "$0")/../native.sh"

build_controller
need gcc cc

# An FMU is a ZIP archive of its description and a shared library. It is left in OUT_DIR, with the model file.
here=$root/examples/fmu
platform=$([ "$(uname -m)" = x86_64 ] && echo linux64 || echo "$(uname -m)-linux")
mkdir -p -- "$scratch/binaries/$platform" "$out"
cc -std=c11 -O2 -Wall -Wextra -Werror -shared -fPIC "$here/patient.c" -o "$scratch/binaries/$platform/Patient.so"
cp "$here/modelDescription.xml" "$scratch"
(cd "$scratch" && cmake -E tar cf Patient.fmu --format=zip modelDescription.xml binaries)
cp -- "$scratch/Patient.fmu" "$here/patient.toml" "$out"

listen continuous "$(realpath -- "$out")/patient.toml"
spawn "$controller" "$address"
await_all
