"""Archives that cannot be used, and FMUs that fail, crash, hang or print."""

import json
import os
import signal
import struct
import zipfile

import pytest
from pytest import approx
from support import listening, started, table

WARNS, DISCARDS, FAILS, IS_FATAL, CRASHES, EXITS, HANGS, PRINTS, ABORTS, RECURSES = range(1, 11)
DESCRIPTION = "modelDescription.xml"


def faulty(how):
    return f'[continuous.parts.it]\nfmu = "faulty.fmu"\nparameters.how = {how}\n'


def binary(entries):
    return next(name for name in entries if name.endswith(".so"))


def for_windows(entries):
    entries["binaries/x86_64-windows/lag.dll"] = entries["binaries/aarch64-darwin/lag.dylib"] = "x"
    del entries[binary(entries)]


def in_a_folder(entries):
    entries[f"lag/{DESCRIPTION}"] = entries.pop(DESCRIPTION)


def rewritten(old, new):
    return lambda entries: entries.update({DESCRIPTION: entries[DESCRIPTION].replace(old, new)})


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (for_windows, "only for aarch64-darwin, x86_64-windows"),
        (lambda entries: entries.pop(binary(entries)), "nor for any other"),
        (lambda entries: entries.update({binary(entries): "text"}), "cannot load its binary"),
        (rewritten('fmiVersion="3.0"', 'fmiVersion="1.0"'), "FMI 1.0, which is not supported"),
        (rewritten("</ModelVariables>", ""), "not valid XML"),
        (rewritten('"output"', '"outlet"'), "modelDescription.xml, line 18: `outlet` is no causality"),
        (lambda entries: entries.pop(DESCRIPTION), "it has no modelDescription.xml"),
        (in_a_folder, "zip the folder's content"),
        (lambda entries: entries.update({"../../out.txt": "x"}), "`../../out.txt` would leave the folder"),
        (lambda entries: entries.update({"a\\..\\..\\out.txt": "x"}), "would leave the folder"),
    ],
)
def test_an_unusable_fmu_is_refused(bench, edit, message):
    stderr = bench.command("run", bench.fmu("lag", edit=edit), code=2).stderr
    assert message in stderr and "lag.fmu" in stderr


def test_a_link_may_only_point_down(bench):
    for target, code in [("data/answer.txt", 0), ("../../elsewhere", 2)]:
        with zipfile.ZipFile(path := bench.fmu("lag"), "a") as archive:
            link = zipfile.ZipInfo("resources/link")
            link.external_attr = 0o120777 << 16
            archive.writestr(link, target)
        assert ("would leave the folder" in bench.command("run", path, code=code).stderr) == (code == 2)


@pytest.mark.parametrize("command", ["check", "run"])
def test_a_damaged_archive_is_refused(bench, command):
    path = bench.fmu("lag")
    whole = path.read_bytes()
    middle = len(whole) // 2
    for damaged in [b"", whole[:middle], whole[:middle] + bytes(64) + whole[middle + 64 :]]:
        path.write_bytes(damaged)
        assert "damaged" in bench.command(command, path, code=2).stderr


@pytest.mark.parametrize(("size", "message"), [(2**32 - 2, "limit of 4 GiB"), (1, "damaged")])
def test_an_entry_is_held_to_the_limit_and_to_its_own_size(bench, size, message):
    path = bench.fmu("lag")
    content = bytearray(path.read_bytes())
    struct.pack_into("<I", content, content.rindex(b"PK\x01\x02") + 24, size)
    path.write_bytes(content)
    assert message in bench.command("run", path, code=2).stderr


def test_backslashes_and_other_encodings_are_read(bench):
    def from_windows(entries):
        name = binary(entries)
        entries[name.replace("/", "\\")] = entries.pop(name)
        entries[DESCRIPTION] = entries[DESCRIPTION].replace("\n", "\r\n").encode("utf-16")

    assert bench.command("run", bench.fmu("lag", edit=from_windows), "--out=out").at(2)["direct"] == 3


@pytest.mark.parametrize("kind", ["fmi2 me", "fmi3 me", "fmi2 cs", "fmi3 cs"])
@pytest.mark.parametrize(("how", "word"), [(DISCARDS, "Discard"), (FAILS, "Error"), (IS_FATAL, "Fatal")])
@pytest.mark.parametrize("ability", ["", "rewind"])
def test_a_failing_call_gives_the_fmus_own_message(bench, kind, ability, how, word):
    bench.fmu("faulty", f"{kind} {ability}")
    run = bench.run(faulty(how), code=3)
    error, arguments = run.summary["error"], " [-1 2.5 3 four 5% 6 7]" if "fmi2" in kind else ""
    assert error["kind"] == "model" and error["message"].endswith(f"returned {word}: x is past #1{arguments}")
    step = 0.05 if "cs" in kind else 0.002
    assert error["time"] == approx(1, abs=step + 0.001 if not ability else 0.15 if how == IS_FATAL else 2e-9)
    assert run.at(0.8)["it.x"] == approx(0.8)


@pytest.mark.parametrize("kind", ["fmi2 me rewind", "fmi3 me", "fmi2 cs rewind", "fmi3 cs"])
@pytest.mark.parametrize("sync", ["canonical", "optimistic"])
def test_a_failure_that_the_controller_averts_does_not_count(bench, kind, sync):
    bench.fmu("faulty", kind)
    text = faulty(FAILS) + '[discrete.m]\noutputs.u = 1\nrules = [{ at = 0.999, do = "u = -1" }]'
    assert bench.run(text, "--sync", sync).at(2)["it.x"] == approx(-0.002)


@pytest.mark.parametrize("kind", ["fmi2 me", "fmi3 cs rewind"])
def test_a_warning_is_logged_once(bench, kind):
    bench.fmu("faulty", kind)
    assert bench.run(faulty(WARNS)).stderr.count("it: x is past #1") == 1


@pytest.mark.parametrize("transport", ["grpc", "inproc"])
def test_prints_stay_out_of_the_summary(bench, transport):
    bench.fmu("faulty")
    run = bench.run(faulty(PRINTS), "--json", "--transport", transport)
    assert json.loads(run.stdout)["status"] == "completed" and "chatter" in run.stderr


@pytest.mark.parametrize(
    ("how", "cause"),
    [(CRASHES, "SIGSEGV"), (EXITS, "it called exit"), (ABORTS, "SIGABRT"), (RECURSES, "SIGSEGV")],
)
@pytest.mark.parametrize("transport", ["grpc", "shm", "inproc"])
def test_a_crash_names_its_part_and_the_results_are_kept(bench, how, cause, transport):
    bench.fmu("faulty", "fmi2 cs")
    text = faulty(how) + '[continuous.parts.sound]\nfmu = "faulty.fmu"\nparameters.u = 0\n'
    run = bench.run(text, "--transport", transport, "--json", code=4)
    error = run.summary["error"]
    assert error["kind"] == "peer" and error["message"].startswith("the FMU `it` ")
    assert f"in fmi2DoStep ({cause}" in error["message"] and run.stderr.count("the FMU `it`") == 1
    assert run.at(0.95)["it.x"] == approx(0.95) and json.loads(run.stdout) == run.summary


def test_a_continuous_side_that_crashes_completes_its_own_results(bench):
    bench.fmu("faulty", "fmi3 cs")
    model = bench.model(faulty(CRASHES))
    with (
        listening(bench.hybridge, "continuous", model, "--out=own", **bench.options) as (plant, address),
        started(bench.hybridge, "discrete", model, "--connect", address, **bench.options) as control,
    ):
        assert "the FMU `it` crashed" in plant.communicate(timeout=60)[1]
        assert (plant.returncode, control.wait(60)) == (4, 4)
    assert (
        "the FMU `it` crashed"
        in json.loads((bench.folder / "own/summary.json").read_text())["error"]["message"]
    )
    assert float(table(bench.folder / "own/signals.csv")[-1]["it.x"]) > 0.9


def test_a_crash_after_the_run_leaves_the_run_complete(bench):
    run = bench.command("run", bench.fmu("lag", "fmi2 me dies-last"), "--out=out")
    assert "`lag` crashed in fmi2FreeInstance" in run.stderr and run.summary["status"] == "completed"


def test_ctrl_c_ends_a_run_whose_fmu_hangs(bench):
    bench.fmu("faulty")
    for transport in ("grpc", "inproc"):
        command = [bench.hybridge, "run", bench.model(faulty(HANGS)), "--transport", transport]
        with started(*command, **bench.options) as process:
            assert process.stderr.readline() == "hanging\n"
            process.send_signal(signal.SIGINT)
            process.communicate(timeout=60)
            assert process.returncode == 130 and not list(bench.temporary.iterdir())


@pytest.mark.parametrize(
    ("listener", "address"),
    [("continuous", "127.0.0.1:0"), ("discrete", "127.0.0.1:0"), ("continuous", f"shm:fmi-{os.getpid()}")],
    ids=["listening", "dialling", "shm"],
)
def test_a_side_whose_fmu_hangs_ends_after_its_peer(bench, address, listener):
    bench.fmu("faulty")
    model, caller = bench.model(faulty(HANGS)), "discrete" if listener == "continuous" else "continuous"
    with (
        listening(bench.hybridge, listener, model, address=address, **bench.options) as (first, address),
        started(bench.hybridge, caller, model, "--connect", address, **bench.options) as second,
    ):
        plant, control = (first, second) if listener == "continuous" else (second, first)
        assert plant.stderr.readline() == "hanging\n"
        control.kill()
        assert "has not returned" in plant.communicate(timeout=60)[1] and plant.returncode == 4
    assert not list(bench.temporary.glob("hybridge-fmu-*"))
