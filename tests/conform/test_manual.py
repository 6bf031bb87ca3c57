"""Clients that are written from the pseudo-code of the manual are right."""

import contextlib
import re
import subprocess
from pathlib import Path

import pytest
from conform import outlined
from conform.raw import MANUAL, PATIENCE, dial, reference_model
from support import listening, table

CLIENTS = {"discrete": outlined.controller, "continuous": outlined.plant}


def join(role, *listener):
    with listening(*listener) as (process, address):
        with dial(address, role) as raw:
            with contextlib.suppress(outlined.Aborted):
                CLIENTS[role](raw)
            raw.close()
        output = process.communicate(timeout=PATIENCE)
    assert process.returncode == 0, output


def test_the_clients_follow_the_manual_line_by_line():
    blocks = re.findall(r"```text\n(.*?)```", MANUAL.read_text(), re.DOTALL)
    quoted = re.findall(r"^    ( *)# > (.*)", Path(outlined.__file__).read_text(), re.MULTILINE)
    assert ["".join(line) for line in quoted] == "".join(blocks).splitlines()


@pytest.mark.parametrize("end", ["finish", "abort", "refusal"])
@pytest.mark.parametrize("role", CLIENTS)
def test_they_conform(hybridge, role, end):
    join(role, hybridge, "conform", role, "--end", end)


DRIVER = """
[run]
stop = 4
record = 0.5
resolution = "1 ms"
[discrete.driver]
outputs = { rate = 1, level = 3.0005 }
rules = [
  { at = [1, 4], do = "emit add(5)" },
  { on = "full", do = "emit add(0.25)" },
]
"""


def test_the_plant_has_the_events_and_the_last_value_of_the_built_in_one(hybridge, tmp_path):
    model = tmp_path / "model.toml"
    model.write_text(DRIVER + reference_model("continuous"))
    join("continuous", hybridge, "discrete", model, "--out", tmp_path / "out")
    subprocess.run([hybridge, "run", model, "-q", "--out", tmp_path / "known"], check=True)
    events = table(tmp_path / "out/events.csv")
    assert events == table(tmp_path / "known/events.csv")
    fills = [(event["time"], event["microstep"]) for event in events if event["event"] == "full"]
    assert fills == [("1", "2"), ("3.751", "0"), ("4", "2")]
    assert float(table(tmp_path / "out/signals.csv")[-1]["x"]) == pytest.approx(0.25)
