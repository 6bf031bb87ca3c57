"""libhybridge, from C."""

import os
import re
import signal
from pathlib import Path

import pytest
from native import (
    ALARM,
    HEADERS,
    RAMP_DRIVER,
    STRICT,
    assert_completed,
    assert_ramp_as_builtin,
    builtin,
    events,
    library,
    linking,
    meet,
    run,
    summary,
)
from support import listening, need, started

HERE = Path(__file__).parent


def compile_c(source, program, *flags):
    need("cc")
    run("cc", "-std=c99", *STRICT, source, "-o", program, *flags, "-lm", "-pthread", check=True)
    return program


@pytest.fixture(scope="module")
def reference(hybridge, tmp_path_factory):
    return compile_c(HERE / "reference.c", tmp_path_factory.mktemp("c") / "reference", *linking(hybridge))


@pytest.fixture(scope="module")
def contract(hybridge, tmp_path_factory):
    return compile_c(HERE / "contract.c", tmp_path_factory.mktemp("c") / "contract", *linking(hybridge))


@pytest.fixture(params=["tcp", "unix", "shm"])
def address(request, tmp_path):
    forms = {"tcp": "127.0.0.1:0", "unix": f"unix:{tmp_path}/s", "shm": f"shm:test-c-{os.getpid()}"}
    return forms[request.param]


def dialling(reference, role, *options):
    return lambda address: [reference, role, "connect", address, *options]


def test_the_header_declares_what_the_library_exports(hybridge):
    need("nm")
    code = re.sub(r"/\*.*?\*/", "", (HEADERS / "hybridge.h").read_text(), flags=re.DOTALL)
    declared = set(re.findall(r"\b(hybridge_\w+)\(", code))
    symbols = run("nm", "--dynamic", "--defined-only", library(hybridge), check=True).stdout
    assert {line.split()[-1] for line in symbols.splitlines()} == declared
    # The two C programs pin each signature, by calling it.
    assert declared <= set(re.findall(r"\w+", (HERE / "contract.c").read_text()))


def test_mistakes_and_early_ends(hybridge, contract, address):
    version = run(contract, address, check=True).stdout.strip()
    assert run(hybridge, "--version").stdout.split()[-1] == version


@pytest.mark.parametrize(
    ("role", "end"),
    [("discrete", "failure")]
    + [(role, end) for role in ("discrete", "continuous") for end in ("finish", "abort", "refusal")],
)
def test_conforms(hybridge, reference, role, end):
    outcome = meet([hybridge, "conform", role, "--end", end], dialling(reference, role))
    assert outcome.code == 0, outcome
    assert outcome.client.returncode == (0 if end == "finish" else 1)


def test_the_static_library_needs_no_other_file(hybridge, tmp_path):
    flags = [f"-I{HEADERS}", library(hybridge, "a"), "-ldl"]
    program = compile_c(HERE / "reference.c", tmp_path / "static", *flags)
    assert "libhybridge" not in run("ldd", program).stdout
    assert_completed(meet([hybridge, "conform", "discrete"], dialling(program, "discrete")))


def test_a_plant_gives_the_rows_of_the_builtin_one(hybridge, reference, address, tmp_path):
    controller = builtin(hybridge, "discrete", RAMP_DRIVER, tmp_path)
    assert_completed(meet(controller, dialling(reference, "continuous"), address))
    assert_ramp_as_builtin(hybridge, tmp_path)
    # The first tag, three timers, the events and the end: rows cost none.
    state_events = sum(event[2] == "full" for event in events(tmp_path))
    assert summary(tmp_path)["exchanges"] == 1 + 3 + state_events + 1


def test_a_controller_listens(hybridge, reference, address, tmp_path):
    with started(reference, "discrete", "listen", address, "resolution", "1 us") as controller:
        bound = controller.stdout.readline().removeprefix("listening on ").strip()
        run(
            *builtin(hybridge, "continuous", ALARM.replace("25", "25.000005"), tmp_path),
            "--connect",
            bound,
            check=True,
        )
        assert controller.wait(timeout=30) == 0
    assert [event[:3] for event in events(tmp_path)] == [("2.500001", 0, "alarm"), ("2.500001", 0, "ack")]


@pytest.mark.parametrize(
    ("role", "model", "complaint"),
    [
        (
            "discrete",
            ALARM.replace("alarm", "alram"),
            "`alarm` is not offered by the continuous side; did you",
        ),
        ("discrete", ALARM + '[units]\nx = "ft"', "`x` has the unit m, but is offered in ft"),
        ("discrete", ALARM.replace('"10"', '"hled"'), "`hled` is not offered by the discrete side; did you"),
        ("continuous", RAMP_DRIVER.replace("rate", "rte"), "`rate` is not offered by the discrete side"),
        (
            "continuous",
            RAMP_DRIVER + '[units]\nrate = "km/h"',
            "`rate` has the unit m/s, but is offered in km/h",
        ),
        (
            "continuous",
            RAMP_DRIVER.replace("add(0.25)", "add"),
            "`add` is of type real, but is offered as pure",
        ),
    ],
    ids=["name", "unit", "the peer's name", "plant's name", "plant's unit", "plant's type"],
)
def test_a_wrong_port_is_refused_on_both_sides(hybridge, reference, role, model, complaint, tmp_path):
    other = "continuous" if role == "discrete" else "discrete"
    outcome = meet(builtin(hybridge, other, model, tmp_path), dialling(reference, role))
    assert outcome.client.stderr.startswith("refused: ")
    assert complaint in outcome.client.stderr
    assert (outcome.code, complaint in outcome.error) == (2, True)


def test_gives_up_dialling(reference, tmp_path):
    done = run(reference, "discrete", "connect", f"unix:{tmp_path}/nobody", "connect-timeout", "50 ms")
    assert done.stderr.startswith("peer: no peer answered")


@pytest.mark.parametrize(("fault", "timeout"), [(signal.SIGKILL, "0"), (signal.SIGSTOP, "2 s")])
def test_notices_a_dead_or_frozen_peer(hybridge, reference, address, fault, timeout, tmp_path):
    command = [
        *builtin(hybridge, "continuous", ALARM.replace("stop = 10", "stop = 59"), tmp_path),
        "--realtime",
        "-v",
    ]
    with (
        listening(*command, address=address) as (plant, bound),
        started(reference, "discrete", "connect", bound, "peer-timeout", timeout) as controller,
    ):
        assert any("joined" in line for line in plant.stderr)
        plant.send_signal(fault)
        assert controller.wait(timeout=50) == 1
        assert controller.stderr.read().startswith("peer: ")


def test_tls_and_token(hybridge, reference, tmp_path):
    need("openssl")
    key, certificate, token, wrong = (tmp_path / name for name in ("key", "certificate", "token", "wrong"))
    run(
        *("openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes"),
        *("-subj", "/CN=plant", "-addext", "subjectAltName=DNS:plant"),
        *("-addext", "basicConstraints=critical,CA:FALSE", "-keyout", key, "-out", certificate),
        check=True,
    )
    token.write_text("sesame\n")
    wrong.write_text("barley\n")
    serving = ["tls-cert", certificate, "tls-key", key, "token-file", token]
    with started(reference, "continuous", "listen", "127.0.0.1:0", *serving) as plant:
        bound = plant.stdout.readline().removeprefix("listening on ").strip()
        trusting = ["tls-ca", certificate, "tls-name", "plant"]
        intruder = run(reference, "discrete", "connect", bound, *trusting, "token-file", wrong)
        assert intruder.returncode == 1
        assert "token" in intruder.stderr
        flags = ["--tls-ca", certificate, "--tls-name", "plant", "--token-file", token]
        run(*builtin(hybridge, "discrete", RAMP_DRIVER, tmp_path), "--connect", bound, *flags, check=True)
        assert plant.wait(timeout=30) == 0


def test_listening_beyond_loopback_must_be_asked_for(reference):
    """In a network namespace of its own, so that nothing else can reach the socket."""
    need("unshare")
    command = ["unshare", "--user", "--map-root-user", "--net", reference, "discrete", "listen", "0.0.0.0:0"]
    assert run(*command).stderr.startswith("refused: ")
    with started(*command, "insecure", "true") as controller:
        assert controller.stdout.readline().startswith("listening on 0.0.0.0:")
