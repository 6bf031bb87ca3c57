"""The .proto, as `buf breaking` judges it."""

import json
import shutil

import pytest
from compatibility.releases import edit
from native import run
from support import ROOT, need

# FILE is buf's strictest category: it protects generated code as well as the bytes on the wire.
RULES = json.dumps({"version": "v2", "breaking": {"use": ["FILE"]}})
# buf's exit code when it has compared the files and found a break.
FOUND = 100


def compare(released, today):
    need("buf")
    return run("buf", "breaking", ".", "--against", released, "--config", RULES, cwd=today)


def test_the_proto_keeps_what_was_released(release):
    done = compare(release / "proto", ROOT / "proto")
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.fixture
def compare_changed(first_release, tmp_path):
    def compare_changed(old, new):
        changed = shutil.copytree(first_release / "proto", tmp_path / "proto")
        edit(changed / "hybridge/v1/cosim.proto", old, new)
        return compare(first_release / "proto", changed)

    return compare_changed


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("uint64 ticks = 1;", "uint64 ticks = 99;", "was deleted"),
        ("uint64 ticks = 1;", "uint32 ticks = 1;", "changed type"),
        ("uint64 ticks = 1;", "uint64 time = 1;", "changed name"),
        ("ERROR_KIND_ZENO =", "ERROR_KIND_CHATTER =", "ERROR_KIND_ZENO"),
    ],
)
def test_a_break_is_found(compare_changed, old, new, named):
    done = compare_changed(old, new)
    assert done.returncode == FOUND
    assert named in done.stdout


def test_a_new_field_passes(compare_changed):
    assert compare_changed("uint64 ticks = 1;", "uint64 ticks = 1; bool more = 99;").returncode == 0
