#!/usr/bin/env bash
# The glycemia day, with the patient in SciPy. Usage: run.sh OUT_DIR
here=$(dirname "$0")
exec "$here/../../clients/python/run-example.sh" scipy "$here/patient.py" "$@"
