"""The package as a user gets it: its wheel, its examples, and the first run in its manual."""

import math
import os
import re
import subprocess
import sys
import zipfile

import pytest
from conform.raw import PATIENCE
from python.peers import built_in
from support import GLYCEMIA, ROOT, assert_meets, listening, started, table

PACKAGE = ROOT / "clients/python"
SCRIPTS = [ROOT / "examples/python-discrete/regulator.py", ROOT / "examples/python-continuous/patient.py"]


def test_the_generated_code_is_current(tmp_path):
    protoc = [sys.executable, "-m", "grpc_tools.protoc", f"-I{ROOT / 'proto'}", "hybridge/v1/cosim.proto"]
    subprocess.run([*protoc, f"--python_out={tmp_path}", f"--pyi_out={tmp_path}"], check=True)
    for name in ("hybridge/v1/cosim_pb2.py", "hybridge/v1/cosim_pb2.pyi"):
        assert (PACKAGE / "src" / name).read_text() == (tmp_path / name).read_text(), "see docs/python.md"
    needed = re.search(r"Python Version: (\S+)", (tmp_path / "hybridge/v1/cosim_pb2.py").read_text())[1]
    assert f'"protobuf>={needed}"' in (PACKAGE / "pyproject.toml").read_text()


@pytest.mark.parametrize("example", ["python-discrete", "python-continuous"])
def test_the_example_meets_the_known_day(hybridge, tmp_path, example):
    subprocess.run([ROOT / "examples" / example / "run.sh", "the results"], cwd=tmp_path, check=True)
    assert_meets(tmp_path / "the results", GLYCEMIA)


def test_an_example_whose_listener_cannot_start_fails(hybridge, tmp_path):
    (tmp_path / "file").touch()
    command = [ROOT / "examples/python-discrete/run.sh", tmp_path / "file/out"]
    assert subprocess.run(command, capture_output=True).returncode == 2


def join(hybridge, python, scripts, out, **options):
    """Runs two Python models through the relay."""
    with (
        listening(hybridge, "relay", "--out", out) as (relay, address),
        started(python, scripts[0], address, **options) as controller,
        started(python, scripts[1], address, **options) as plant,
    ):
        for process in (controller, plant, relay):
            errors = process.communicate(timeout=PATIENCE)[1]
            assert (process.returncode, errors) == (0, "")


def test_the_wheel_runs_the_examples_in_a_fresh_environment(hybridge, tmp_path):
    subprocess.run([sys.executable, "-m", "venv", tmp_path / "venv"], check=True)
    pip = [tmp_path / "venv/bin/pip", "--quiet", "--disable-pip-version-check"]
    subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, PACKAGE], check=True)
    (wheel,) = tmp_path.glob("hybridge-*-py3-none-any.whl")
    with zipfile.ZipFile(wheel) as archive:
        assert {"hybridge/py.typed", "hybridge/v1/cosim_pb2.pyi"} <= set(archive.namelist())
    subprocess.run([*pip, "install", "--no-compile", f"{wheel}[simpy,scipy]"], check=True)
    join(hybridge, tmp_path / "venv/bin/python", SCRIPTS, tmp_path / "out", cwd=tmp_path, env={})
    assert_meets(tmp_path / "out", GLYCEMIA)


SLOW_MODEL = """
import ctypes, sys, grpc, simpy
from hybridge import Link
from hybridge.simpy import Controller

env = simpy.Environment()
# A call through PyDLL holds the GIL.
env.timeout(1).callbacks.append(lambda _: ctypes.PyDLL(None).sleep(6))
Controller(env).run(Link(sys.argv[1], peer_timeout=3))
print(grpc.__version__)
"""


def test_the_oldest_grpcio_answers_pings_while_a_call_holds_the_gil(hybridge, tmp_path):
    oldest = re.search(r'"grpcio>=([\d.]+)"', (PACKAGE / "pyproject.toml").read_text())[1]
    pip = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check", "install", "--no-compile"]
    subprocess.run([*pip, "--target", tmp_path / "oldest", f"grpcio=={oldest}"], check=True)
    environment = {**os.environ, "PYTHONPATH": f"{tmp_path / 'oldest'}:{PACKAGE / 'src'}"}
    plant = '[run]\nstop = 2\n[continuous.states]\nx = { init = 0, der = "1" }'
    with built_in(hybridge, tmp_path, "continuous", plant, "--peer-timeout", "3") as peer:
        command = [sys.executable, "-c", SLOW_MODEL, peer.address]
        done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=PATIENCE)
    assert (peer.code, done.stdout.startswith(oldest)) == (0, True), done.stderr + peer.errors


def test_the_first_run_of_the_manual(hybridge, tmp_path):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL)
    scripts = [tmp_path / "thermostat.py", tmp_path / "room.py"]
    for script, block in zip(scripts, blocks, strict=False):
        script.write_text("import sys\n" + block.replace('"127.0.0.1:5000"', "sys.argv[1]"))
    join(
        hybridge, sys.executable, scripts, tmp_path / "out", env={**os.environ, "PYTHONPATH": PACKAGE / "src"}
    )
    # The room tends to 10 degrees unheated and to 30 heated, so each swing between 18 and 22 takes as long.
    start, swing = 10 * math.log(10 / 8), 10 * math.log(12 / 8)
    times = [float(event["time"]) for event in table(tmp_path / "out/events.csv")]
    assert times == pytest.approx([start + count * swing for count in range(15)], rel=1e-6)
