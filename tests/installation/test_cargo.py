"""A binary that cargo has installed needs nothing from the checkout.

Both installs are debug builds in one target folder, so the dependencies are built only once.
"""

import os
import subprocess
import tarfile
from pathlib import Path

import pytest
from support import GLYCEMIA, ROOT, assert_meets, need

TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target"))


def install_and_use(tmp_path, *source):
    root, elsewhere = tmp_path / "root", tmp_path / "elsewhere"
    elsewhere.mkdir()
    install = ["cargo", "install", "--debug", "--root", root, "--target-dir", TARGET / "installed", *source]
    # A packaged crate lacks the workspace's profile. With this, both build the dependencies alike.
    install.append("--config=profile.dev.debug=false")
    subprocess.run(install, cwd=elsewhere, check=True)
    for command in ["demo", "verify"]:
        subprocess.run([root / "bin/hybridge", command], cwd=elsewhere, check=True)
    assert_meets(elsewhere / "results/glycemia", GLYCEMIA)


def test_an_install_from_git(tmp_path):
    need("git")
    if not (ROOT / ".git").exists():
        pytest.skip("this is no git checkout")
    install_and_use(tmp_path, "--locked", "--git", ROOT.as_uri(), "hybridge")


def test_an_install_from_the_packaged_crates(tmp_path):
    package = ["cargo", "package", "--workspace", "--no-verify", "--allow-dirty", "--exclude-lockfile"]
    subprocess.run([*package, "--target-dir", tmp_path], cwd=ROOT, check=True)
    patches = []
    for archive in (tmp_path / "package").glob("*.crate"):
        with tarfile.open(archive) as crate:
            crate.extractall(tmp_path / "crates")
        name, folder = archive.stem.rpartition("-")[0], tmp_path / "crates" / archive.stem
        if name == "hybridge":
            command = folder
        else:
            patches.append(f'--config=patch.crates-io.{name}.path="{folder}"')
    # The versions of the dependencies are those that the other tests ran with.
    (command / "Cargo.lock").write_bytes((ROOT / "Cargo.lock").read_bytes())
    install_and_use(tmp_path, "--locked", "--path", command, *patches)
