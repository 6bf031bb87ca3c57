#!/usr/bin/env bash
# The glycemia day, with the controller in SystemC and the built-in patient.
source "$(dirname -- "$0")/../native.sh"

build_controller
listen continuous "$root/examples/glycemia/glycemia.toml"
spawn "$controller" "$address"
await_all
