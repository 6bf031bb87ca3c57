"""A release's model files, unchanged, against today's command."""

import json
import shutil

import pytest
from compatibility.releases import edit
from native import run
from support import assert_meets


def simulate(binary, model, out):
    return run(binary, "run", model, "--out", out, "--transport", "inproc")


def assert_runs(hybridge, released_binary, model, original, folder):
    """`model` completes, with its known answer if it has one, or fails as `original` did in the release."""
    done = simulate(hybridge, model, folder / "today")
    if done.returncode != 0:
        released = simulate(released_binary, original, folder / "released")
        assert done.returncode == released.returncode, f"{model}: {done.stderr}"
        return
    answer = model.with_suffix(".expect.json")
    # An answer where there was an error is no break, and the release does not know that answer.
    if answer.exists() and json.loads(answer.read_text()).get("exit", 0) == 0:
        assert_meets(folder / "today", model)


@pytest.mark.parametrize("folder", ["examples", "tests/cases"])
def test_released_model_files_run(hybridge, released_binary, release, folder, tmp_path):
    models = sorted((release / folder).glob("*/*.toml"))
    assert models
    for model in models:
        print(model)
        assert_runs(hybridge, released_binary, model, model, tmp_path / model.parent.name / model.stem)


@pytest.mark.parametrize(("old", "new"), [("[run]", "[runs]"), ("k = 0.1", "k = 0.1001")])
def test_a_refusal_or_another_answer_is_found(hybridge, released_binary, first_release, old, new, tmp_path):
    """A changed file stands in for a command that reads the file differently."""
    cases = first_release / "tests/cases/core"
    model = shutil.copytree(cases, tmp_path / "cases") / "thermostat.toml"
    edit(model, old, new)
    with pytest.raises(AssertionError):
        assert_runs(hybridge, released_binary, model, cases / model.name, tmp_path)
