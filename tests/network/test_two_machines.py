"""Two hosts as network namespaces of this test's own, joined by a cable that can be cut."""

import json
import os
import subprocess
import time

import pytest
from support import GLYCEMIA, assert_meets, listening, need, started, table

PLANT = "10.77.0.1"
PATIENCE = 60
SERVER = ["--tls-cert", "plant.pem", "--tls-key", "plant.key"]
TRUST = ["--tls-ca", "plant.pem"]
TOKEN = ["--token-file", "token"]


def ip(line):
    subprocess.run(["ip", *line.split()], check=True)


@pytest.fixture
def hosts(hybridge, tmp_path, monkeypatch):
    """How to run the command on the plant's host and on the controller's, in a folder with credentials."""
    need("ip", "openssl")
    if os.geteuid() != 0:
        pytest.skip("network namespaces need root")
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("HYBRIDGE_TOKEN", raising=False)
    for name in ["plant", "controller", "stranger"]:
        request = (
            "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 "
            f"-keyout {name}.key -out {name}.pem -subj /CN={name} "
            f"-addext subjectAltName=IP:{PLANT} -addext basicConstraints=CA:FALSE"
        )
        subprocess.run(request.split(), check=True, capture_output=True)
    (tmp_path / "token").write_text("sesame\r\n", encoding="utf-16")
    (tmp_path / "wrong").write_text("barley")
    names = [f"hybridge{os.getpid()}{side}" for side in "ab"]
    try:
        for name in names:
            ip(f"netns add {name}")
        ip(f"-n {names[0]} link add cable type veth peer name cable netns {names[1]}")
        for number, name in enumerate(names, 1):
            ip(f"-n {name} address add 10.77.0.{number}/30 dev cable")
            ip(f"-n {name} link set cable up")
        yield [["ip", "netns", "exec", name, hybridge] for name in names]
    finally:
        for name in names:
            subprocess.run(["ip", "netns", "delete", name], check=False)


def run(*command):
    return subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE, check=False)


def credentials(name):
    return ["--tls-cert", f"{name}.pem", "--tls-key", f"{name}.key"]


def test_neither_side_leaves_loopback_unprotected(hosts):
    for flags in [[], TOKEN, SERVER]:
        refused = run(*hosts[0], "continuous", GLYCEMIA, "--listen", f"{PLANT}:5000", *flags)
        assert refused.returncode == 2 and "--insecure" in refused.stderr
    for flags in [[], TOKEN, TRUST]:
        refused = run(*hosts[1], "discrete", GLYCEMIA, "--connect", f"{PLANT}:5000", *flags)
        assert refused.returncode == 2 and "--insecure" in refused.stderr


@pytest.mark.parametrize(
    ("listener", "right", "wrong"),
    [
        (["--insecure"], ["--insecure"], [[*TRUST, *TOKEN]]),
        (
            [*SERVER, *TOKEN],
            [*TRUST, *TOKEN],
            [
                [*TRUST, "--token-file", "wrong"],
                [*TRUST, "--insecure"],
                [*TRUST, *TOKEN, "--tls-name", "elsewhere.test"],
                ["--tls-ca", "stranger.pem", *TOKEN],
                ["--insecure", *TOKEN],
            ],
        ),
        (
            [*SERVER, "--tls-ca", "controller.pem"],
            [*TRUST, *credentials("controller")],
            [[*TRUST, *credentials("stranger")], [*TRUST, *TOKEN]],
        ),
    ],
    ids=["insecure", "token", "client certificate"],
)
def test_only_the_right_caller_gets_the_run(hosts, tmp_path, listener, right, wrong):
    with listening(*hosts[0], "continuous", GLYCEMIA, *listener, address=f"{PLANT}:0") as (plant, address):
        dial = [*hosts[1], "discrete", GLYCEMIA, "--connect", address, "--connect-timeout", "1"]
        for flags in wrong:
            turned_away = run(*dial, *flags)
            assert turned_away.returncode == 4 and address in turned_away.stderr, flags
        assert (run(*dial, *right, "--out", "out").returncode, plant.wait(PATIENCE)) == (0, 0)
    assert_meets(tmp_path / "out", GLYCEMIA)


def test_both_sides_notice_a_cut_cable_and_keep_their_results(hosts, tmp_path, monkeypatch):
    monkeypatch.setenv("HYBRIDGE_TOKEN", "sesame")
    flags = [GLYCEMIA, "--stop", "10000 d", "--peer-timeout", "2"]
    with (
        listening(*hosts[0], "continuous", *flags, *SERVER, "--out", "a", address=f"{PLANT}:0") as (
            plant,
            address,
        ),
        started(*hosts[1], "discrete", *flags, *TRUST, "--out", "b", "--connect", address) as controller,
    ):
        deadline, rows = time.monotonic() + PATIENCE, tmp_path / "b/signals.csv"
        while not (rows.exists() and rows.stat().st_size > 10_000):
            assert time.monotonic() < deadline
            time.sleep(0.01)
        ip(f"-n {hosts[0][3]} link set cable down")
        for process, out in [(plant, "a"), (controller, "b")]:
            assert process.wait(PATIENCE) == 4
            assert "no sign of life" in process.stderr.read()
            summary = json.loads((tmp_path / out / "summary.json").read_text())
            assert 0 < float(table(tmp_path / out / "signals.csv")[-1]["time"]) <= summary["error"]["time"]
