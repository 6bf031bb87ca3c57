"""The releases that today's code must stay compatible with. docs/compatibility.md explains the guards."""

import json
import os
import subprocess
from pathlib import Path

import pytest
from support import ROOT, need

# One line for each release: its commit.
RELEASES = [
    "d1a342d",
]

# The crates that are outside the promise, except for the items that another crate re-exports.
INTERNAL_CRATES = {
    "hybridge_equations",
    "hybridge_master",
    "hybridge_run",
    "hybridge_sparse",
    "hybridge_ssp",
    "hybridge_text",
}

TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")).resolve()
# A bound on a hang, far above the time of a build from nothing on a busy machine.
BUILD_PATIENCE = 1800


def unpack(commit, folder):
    """Writes the files of a commit into `folder`. Skips the test if the checkout lacks that history."""
    need("git", "tar")
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True)
    if archive.returncode != 0:
        pytest.skip(f"the release {commit} needs a full git clone: {archive.stderr.decode().strip()}")
    # The files get the present time (-m), so that cargo takes no earlier build for theirs.
    subprocess.run(["tar", "-xm", "-C", folder], input=archive.stdout, check=True)
    return folder


def cargo(*arguments, tree=ROOT, **variables):
    """Runs cargo on a whole workspace, and returns the artifacts that it reports."""
    need("cargo")
    done = subprocess.run(
        ["cargo", *arguments, "--workspace", "--locked", "--message-format=json-render-diagnostics"],
        cwd=tree,
        env={**os.environ, **variables},
        capture_output=True,
        text=True,
        timeout=BUILD_PATIENCE,
    )
    assert done.returncode == 0, done.stderr
    messages = [json.loads(line) for line in done.stdout.splitlines()]
    return [message for message in messages if message["reason"] == "compiler-artifact"]


def build_release(commit, folder, *arguments, **variables):
    """Runs cargo on a release, reusing today's compiled dependencies. Returns the release's target folder."""
    cargo(
        *arguments,
        tree=unpack(commit, folder),
        # Binaries and docs go here, and so do not replace today's.
        CARGO_TARGET_DIR=str(folder / "target"),
        CARGO_BUILD_BUILD_DIR=str(TARGET),
        # Cargo would give a released crate and today's the same files, and then take one for the other. It
        # keeps apart what is compiled under a wrapper, and `env` is a wrapper that does nothing.
        RUSTC_WORKSPACE_WRAPPER="env",
        **variables,
    )
    return folder / "target"


def edit(file, old, new):
    """Changes a file, for a test that shows that a guard can fail."""
    text = file.read_text()
    assert old in text, f"{file} lacks {old!r}"
    file.write_text(text.replace(old, new))
