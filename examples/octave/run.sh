#!/usr/bin/env bash
# The glycemia day, with the built-in controller and the patient in Octave.
source "$(dirname -- "$0")/../native.sh"

build_gateway
listen discrete "$root/examples/glycemia/glycemia.toml"
spawn_patient
await_all
