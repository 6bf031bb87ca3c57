#!/usr/bin/env bash
# The glycemia day, with the controller in SimPy. Usage: run.sh OUT_DIR
here=$(dirname "$0")
exec "$here/../../clients/python/run-example.sh" simpy "$here/regulator.py" "$@"
