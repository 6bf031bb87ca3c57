"""A release's SystemC, Octave and Python programs, unchanged, against today's build."""

import os
import shutil
import sys
from pathlib import Path

import pytest
from compatibility.releases import edit
from native import HEADERS, run
from support import ROOT, assert_meets, need

# Each runs the glycemia day. examples/systemc-octave is left out, as it has no code of its own.
EXAMPLES = ["systemc", "fmu", "octave", "python-discrete", "python-continuous"]
GLYCEMIA = "tests/cases/core/glycemia.toml"


def with_clients(release, source, folder):
    """Makes a tree with the examples of `release`, and the clients and the C header of `source`."""
    shutil.copytree(release / "examples", folder / "examples")
    shutil.copytree(source / "clients", folder / "clients")
    shutil.copytree(source / "crates/capi/include", folder / "crates/capi/include")
    # The SystemC adapter reads its version there.
    shutil.copy(source / "Cargo.toml", folder)
    return folder


def run_example(hybridge, tree, name, out):
    need("cc", "c++", "cmake", "make", "/usr/include/systemc.h", "octave-cli", "mkoctfile")
    environment = {
        **os.environ,
        "HYBRIDGE": str(hybridge),
        "CARGO_TARGET_DIR": str(tree / "target"),
        # This Python has what the examples import, so they install nothing.
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
    }
    return run(tree / "examples" / name / "run.sh", out, env=environment)


@pytest.fixture(scope="module", params=["released clients", "today's clients"])
def tree(request, release, tmp_path_factory):
    """A user may update the binary and the C library alone, or the clients too."""
    source = release if request.param == "released clients" else ROOT
    return with_clients(release, source, tmp_path_factory.mktemp("examples"))


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_released_example_meets_the_known_day(hybridge, release, tree, name, tmp_path):
    done = run_example(hybridge, tree, name, tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr
    assert_meets(tmp_path, release / GLYCEMIA)


def test_an_example_fails_on_a_broken_client(hybridge, first_release, tmp_path):
    tree = with_clients(first_release, first_release, tmp_path)
    edit(tree / "clients/python/src/hybridge/simpy.py", "def output(", "def signal(")
    done = run_example(hybridge, tree, "python-discrete", tmp_path / "out")
    assert done.returncode != 0
    assert "has no attribute 'output'" in done.stderr


def compile_systemc_models(release, adapter):
    """The release's tests of the adapter use more of its functions than the example does."""
    need("c++", "/usr/include/systemc.h")
    source = release / "tests/systemc/models.cpp"
    return run("c++", "-std=c++17", "-fsyntax-only", f"-I{adapter}/include", f"-I{HEADERS}", source)


def test_released_systemc_models_compile(release):
    done = compile_systemc_models(release, ROOT / "clients/systemc")
    assert done.returncode == 0, done.stderr


def test_a_break_of_the_systemc_adapter_is_found(first_release, tmp_path):
    adapter = shutil.copytree(first_release / "clients/systemc", tmp_path / "systemc")
    edit(adapter / "include/hybridge/systemc.hpp", "void port_period(", "void period(")
    assert "port_period" in compile_systemc_models(first_release, adapter).stderr
