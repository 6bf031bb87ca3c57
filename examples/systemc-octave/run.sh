#!/usr/bin/env bash
# The glycemia day, with the controller in SystemC and the patient in Octave. The relay joins them.
source "$(dirname -- "$0")/../native.sh"

build_controller
build_gateway
listen relay
spawn "$controller" "$address"
spawn_patient
await_all
