"""The MATLAB-language functions, their options and the options' values, as GNU Octave sees them."""

import os
import shutil
from pathlib import Path

import pytest
from compatibility.releases import edit
from native import run
from support import ROOT, need

CLIENT = "clients/matlab"


def interface(client):
    need("octave-cli")
    octave = ["octave-cli", "--norc", "--no-history", "--quiet", "--path", Path(__file__).parent]
    code, environment = "matlab_interface(getenv('CLIENT'))", {**os.environ, "CLIENT": str(client)}
    return set(run(*octave, "--eval", code, env=environment, check=True).stdout.splitlines())


def lost(released, today):
    return interface(released) - interface(today)


def test_the_client_keeps_what_was_released(release):
    assert lost(release / CLIENT, ROOT / CLIENT) == set()


@pytest.mark.parametrize(
    ("file", "old", "new", "fact"),
    [
        ("hybridge_build.m", "(folder, library)", "(folder)", "hybridge_build with 2 arguments"),
        ("hybridge_run.m", "function varargout = ", "function ", "hybridge_run with 1 results"),
        ("private/read_options.m", "'max_step'", "'longest_step'", "a run takes max_step"),
        ("private/read_options.m", "'stiff'", "'rosenbrock'", "solver takes stiff"),
        ("private/read_block.m", "'zero_crossings'", "'guards'", "a block takes zero_crossings"),
        ("private/read_block.m", "terminal", "last", "output_events takes terminal"),
        ("private/read_block.m", "'either'", "'both'", "direction takes either"),
    ],
)
def test_a_break_is_found(first_release, file, old, new, fact, tmp_path):
    changed = shutil.copytree(first_release / CLIENT, tmp_path / "matlab")
    edit(changed / file, old, new)
    assert fact in lost(first_release / CLIENT, changed)
