"""What the Python tests share."""

import contextlib
import csv
import json
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
CASES = ROOT / "tests/cases"
GLYCEMIA = CASES / "core/glycemia.toml"


def need(*programs):
    """Skips the test unless these programs, or files by absolute path, are there."""
    for program in programs:
        if not (shutil.which(program) or (program.startswith("/") and Path(program).exists())):
            pytest.skip(f"{program} is not installed")


def table(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def assert_meets(out, model):
    """Compares the results in `out` with the event times and values that are known for a case."""
    known = json.loads(model.with_suffix(".expect.json").read_text())
    tolerance = {"rel": known.get("tol", 1e-6), "abs": known.get("tol", 1e-6)}
    events, rows = table(out / "events.csv"), table(out / "signals.csv")
    assert json.loads((out / "summary.json").read_text())["status"] == "completed"
    for name, times in known.get("events", {}).items():
        assert [float(e["time"]) for e in events if e["event"] == name] == pytest.approx(times, **tolerance)
    for time, name, value in known.get("values", []):
        last = [float(row[name]) for row in rows if float(row["time"]) == time][-1]
        assert last == pytest.approx(value, **tolerance), (time, name)


@contextlib.contextmanager
def started(*command, **options):
    """A process that does not outlive the block."""
    process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options)
    with process:
        try:
            yield process
        finally:
            process.kill()


@contextlib.contextmanager
def listening(*command, address="127.0.0.1:0", **options):
    """A listener, and the address that it has taken."""
    with started(*command, "--listen", address, **options) as process:
        line = process.stdout.readline()
        assert line.startswith("listening on "), line + process.stderr.read()
        yield process, line.removeprefix("listening on ").strip()
