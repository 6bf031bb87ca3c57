"""What the tests of the C, SystemC and Octave clients share."""

import json
import os
import subprocess
from typing import NamedTuple

import pytest
from support import GLYCEMIA, ROOT, assert_meets, listening, table

STRICT = ["-Wall", "-Wextra", "-Wpedantic", "-Werror"]
HEADERS = ROOT / "crates/capi/include"
# A bound on a hang, far above what a busy machine needs.
PATIENCE = 300

# The reference models of `hybridge conform`, for the built-in simulators.
RAMP = """
[continuous.states]
x = { init = 0, der = "rate" }
[continuous.events]
full = { when = "x >= level", do = "x = 0" }
added = { on = "add", do = "x = x + add" }
"""
RAMP_DRIVER = """
[run]
stop = 6
record = 0.25
resolution = "1 ms"
[discrete.driver]
outputs = { rate = 1, level = 1.0005 }
rules = [
  { at = 2.1, do = "emit add(0.25)" },
  { at = 3.3, do = "rate = 2; level = 0.2005" },
  { at = 3.9, do = "level = 1.501" },
]
"""
ALARM = """
[run]
stop = 10
[continuous.states]
x = { init = 0, der = "10" }
[continuous.events]
alarm = { when = "x >= 25" }
"""


class Outcome(NamedTuple):
    """How a client and the listener that it dialled have ended."""

    client: subprocess.CompletedProcess
    code: int
    output: str
    error: str


def run(*command, check=False, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE, **options)
    assert not check or done.returncode == 0, done.stdout + done.stderr
    return done


def library(hybridge, suffix="so"):
    path = hybridge.with_name(f"libhybridge.{suffix}")
    if not path.exists():
        pytest.skip(f"{path} is missing: build the whole workspace")
    return path


def linking(hybridge):
    """The compiler's flags for the shared library."""
    folder = library(hybridge).parent
    return [f"-I{HEADERS}", f"-L{folder}", f"-Wl,-rpath,{folder}", "-lhybridge"]


def meet(listener, client, address="127.0.0.1:0"):
    """Runs the command `listener`, and the command that `client` makes of its address."""
    with listening(*listener, address=address) as (process, bound):
        done = run(*client(bound))
        try:
            output, error = process.communicate(timeout=30)
        except subprocess.TimeoutExpired:
            pytest.fail(f"the listener still waits, and the client said: {done.stdout}{done.stderr}")
    return Outcome(done, process.returncode, output, error)


def builtin(hybridge, role, model, folder):
    """The command for one side of a model's text, with its results in `folder`/out."""
    (folder / "model.toml").write_text(model)
    return [hybridge, role, folder / "model.toml", "--out", folder / "out"]


def summary(folder):
    return json.loads((folder / "out/summary.json").read_text())


def events(folder):
    rows = table(folder / "out/events.csv")
    return [(row["time"], int(row["microstep"]), row["event"], row["value"]) for row in rows]


def assert_completed(outcome):
    assert (outcome.client.returncode, outcome.code) == (0, 0), outcome


def assert_ramp_as_builtin(hybridge, folder):
    """The results of RAMP_DRIVER in `folder` are those that the built-in plant gives, row for row."""
    (folder / "whole.toml").write_text(
        RAMP_DRIVER + RAMP.replace("[", '[continuous]\nexports = ["x", "full"]\n[', 1)
    )
    run(hybridge, "run", folder / "whole.toml", "--out", folder / "known", check=True)
    assert table(folder / "out/events.csv") == table(folder / "known/events.csv")
    found, known = (table(folder / name / "signals.csv") for name in ("out", "known"))
    assert len(known) > 30
    for row, known_row in zip(found, known, strict=True):
        expected = {name: pytest.approx(float(value), abs=1e-9) for name, value in known_row.items()}
        assert {name: float(value) for name, value in row.items()} == expected


def assert_example_runs(hybridge, name, folder):
    """Runs an example from another folder, into a relative path with a space."""
    environment = {**os.environ, "HYBRIDGE": str(hybridge)}
    done = run(ROOT / "examples" / name / "run.sh", "my results", cwd=folder, env=environment, check=True)
    assert "completed" in done.stdout
    assert_meets(folder / "my results", GLYCEMIA)
