"""The SystemC adapter, on the real kernel. The models are in the .cpp files, and their tick is 1 ps."""

import re
import shutil
import signal
from pathlib import Path

import pytest
from native import (
    ALARM,
    PATIENCE,
    STRICT,
    assert_completed,
    assert_example_runs,
    builtin,
    events,
    library,
    linking,
    meet,
    run,
    summary,
)
from support import GLYCEMIA, ROOT, assert_meets, listening, need, started, table

HERE = Path(__file__).parent
ADAPTER = ROOT / "clients/systemc"
MS = 10**9


@pytest.fixture(scope="module", autouse=True)
def toolchain():
    need("cc", "c++", "cmake", "make", "/usr/include/systemc.h")


@pytest.fixture(scope="module")
def models(hybridge, tmp_path_factory):
    program = tmp_path_factory.mktemp("systemc") / "models"
    flags = [*STRICT, f"-I{ADAPTER}/include", *linking(hybridge), "-lsystemc", "-pthread"]
    run("c++", "-std=c++17", HERE / "models.cpp", HERE / "outside.cpp", "-o", program, *flags, check=True)
    return program


@pytest.fixture(scope="module")
def echo(hybridge, tmp_path_factory):
    program = tmp_path_factory.mktemp("systemc") / "echo"
    run("cc", HERE / "echo.c", "-o", program, *STRICT, *linking(hybridge), check=True)
    return program


@pytest.fixture
def simulate(hybridge, models, tmp_path):
    """Runs a model against a built-in plant."""

    def simulate(name, variant="", plant=ALARM):
        command = builtin(hybridge, "continuous", plant, tmp_path)
        return meet(command, lambda address: [models, name, address, variant])

    return simulate


def said(outcome):
    return outcome.client.stdout.splitlines()


def assert_fails(outcome, kind, message, code):
    assert outcome.client.returncode == 1
    assert f"Error: /hybridge/{kind}: " in outcome.client.stdout
    assert message in outcome.client.stdout
    assert (outcome.code, message in outcome.error) == (code, True), outcome


@pytest.mark.parametrize("end", ["finish", "abort", "refusal", "failure"])
def test_conforms(hybridge, models, end):
    outcome = meet(
        [hybridge, "conform", "discrete", "--end", end], lambda address: [models, "reference", address]
    )
    assert outcome.code == 0, outcome
    assert ("Error: /hybridge/" in outcome.client.stdout) == (end != "finish")


def test_processes_wake_on_the_tick_and_read_fresh_inputs(simulate):
    plant = """
    [continuous.states]
    x = { init = 5, der = "10" }
    [continuous.signals]
    high = "x >= 20"
    [continuous.events]
    alarm = { when = "t * t >= 7" }
    """
    outcome = simulate("waking", plant=plant)
    assert_completed(outcome)
    root = 2_645_751_311_065  # The square root of 7 is 2.6457513110645906.
    expected = ["0 timer 5 0", f"{1000 * MS} timer 15 0", f"{2000 * MS} timer 25 1", f"{2000 * MS} edge 1"]
    expected += [f"{root} method 31.4575", f"{root} thread 31.4575", f"{3000 * MS} timer 35 1"]
    assert said(outcome) == expected


def test_a_trace_file_has_each_input_at_its_time(simulate, tmp_path):
    assert_completed(simulate("waking", tmp_path / "waves", ALARM + '[continuous.signals]\nhigh = "x > 99"'))
    changes = re.findall(r"^#(\d+)\nr(\S+)", (tmp_path / "waves.vcd").read_text(), re.MULTILINE)
    found = [(int(ticks) / MS, float(x)) for ticks, x in changes]
    assert found[:3] == [pytest.approx((time, time / 100)) for time in (1000, 2000, 2500)]


def test_only_settled_values_are_sent(simulate, tmp_path):
    plant = """
    [continuous.states]
    x = { init = 0, der = "level + glitchy" }
    [continuous.events]
    above = { when = "level > 1" }
    below = { when = "level < 0 or glitchy > 0" }
    """
    assert_completed(simulate("deltas", plant=plant))
    assert events(tmp_path) == [("1", 1, "above", "")]
    assert float(table(tmp_path / "out/signals.csv")[-1]["x"]) == pytest.approx(0.5)


def test_every_kind_of_binding_in_both_directions(models, echo):
    outcome = meet([echo], lambda address: [models, "kinds", address])
    assert_completed(outcome)
    assert sorted(said(outcome)) == [
        f"{1 * MS} count 0",
        f"{1 * MS} sized 7",
        f"{2 * MS} pure",
        f"{3 * MS} count 0",
        f"{4 * MS} -2.25 1 5 -2048 15 {2**53}",
    ]


@pytest.mark.parametrize(
    ("variant", "message"),
    [
        ("huge", "`big` is 9007199254740993, and no integer beyond 2^53 can be sent"),
        ("narrow", "`re_word` is 300, which its signal cannot hold"),
        ("twice", "`count` is emitted twice at one tag, with 0 and with 1"),
    ],
)
def test_no_value_is_lost_in_silence(models, echo, variant, message):
    assert_fails(meet([echo], lambda address: [models, "kinds", address, variant]), "model", message, 1)


def test_sc_stop_ends_the_run_in_order(simulate, tmp_path):
    outcome = simulate("ending", "stop")
    assert_completed(outcome)
    assert said(outcome)[-1] == f"{1000 * MS} returned"
    assert events(tmp_path) == [("1", 0, "ack", "43"), ("1", 0, "bye", "")]
    last = table(tmp_path / "out/signals.csv")[-1]
    assert (last["time"], last["held"]) == ("1", "42")


@pytest.mark.parametrize("variant", ["throw", "report"])
def test_an_error_of_the_model_aborts_the_plant(simulate, variant, tmp_path):
    outcome = simulate("ending", variant)
    assert (outcome.client.returncode, outcome.code) == (1, 3)
    assert "the pump is on fire" in outcome.client.stdout
    assert "thread_0.run failed at 1 s" in outcome.error
    assert "the pump is on fire" in outcome.error


def test_an_interrupt_ends_both_sides(simulate):
    assert_fails(simulate("ending", "interrupt"), "interrupted", "interrupted", 130)


def test_run_does_not_follow_sc_start(simulate):
    assert_fails(simulate("ending", "started"), "refused", "takes the place of sc_start", 2)


def test_a_port_period_saves_exchanges_and_changes_no_result(simulate, tmp_path):
    runs = []
    for variant in ("canonical", "lookahead"):
        outcome = simulate("clocked", variant, ALARM.replace("25", "25.0025"))
        assert_completed(outcome)
        assert said(outcome) == [f"{3000 * MS} 3001"]
        files = [(tmp_path / "out" / name).read_bytes() for name in ("signals.csv", "events.csv")]
        runs.append((summary(tmp_path)["exchanges"], files))
    assert runs[0][1] == runs[1][1]
    assert runs[0][0] > 6000
    # The first tag, six samples, the alarm, and the stop time.
    assert runs[1][0] == 9


@pytest.mark.parametrize(
    ("variant", "deed"),
    [
        ("read", "read `x`"),
        ("write", "wrote `held`"),
        ("emit", "emitted `early`"),
        ("stop", "called sc_stop"),
    ],
)
def test_touching_a_port_early_is_a_causality_error(simulate, variant, deed):
    message = f"{deed} at 1234 ms, but its port period had let the plant run on to 1600 ms"
    assert_fails(simulate("clocked", variant), "causality_loop", message, 3)


def test_a_model_needs_no_process(simulate):
    assert said(simulate("empty")) == [f"{10_000 * MS} 100"]


# `clock` tells the model where the plant stands.
DRIVEN = """
[run]
stop = 1
[continuous.states]
x = { init = 0, der = "1 + u" }
[continuous.signals]
clock = "t"
"""


def readings(outcome):
    """The time in ms and the value of each line that the model has printed."""
    assert_completed(outcome)
    lines = [line.split() for line in said(outcome) if line[:1].isdigit()]
    return [(int(ticks) / MS, pytest.approx(float(value), abs=1e-6)) for ticks, value in lines]


@pytest.mark.parametrize(
    ("variant", "expected"),
    [
        ("detach", [(0, 0), (100, 0.2), (1000, 2)]),
        ("stop", [(0, 0), (100, 0.2), (100, 0.2)]),
        ("stay", [(0, 0), (100, 0.2), (1000, 2)]),
        ("late", [(300, 0.3), (400, 0.5), (1000, 1.7)]),
        ("delay", [(50, 0.05), (150, 0.25), (1000, 1.95)]),
        ("period", [(0, 0), (100, 0.2), (1000, 2)]),
        ("private", [(100, 0.1), (200, 0.3), (1000, 1.9)]),
        ("unanswered", [(1000, 1)]),
        ("cancel", [(200, 0.2), (300, 0.4), (1000, 1.8)]),
    ],
)
def test_the_plant_waits_for_an_outside_thread(simulate, variant, expected):
    plant = DRIVEN + '[continuous.events]\nalarm = { when = "t >= 0.2" }'
    assert readings(simulate("awaiting", variant, plant)) == expected


def test_an_outside_thread_in_lockstep_gives_the_closed_form(simulate):
    # Each 10 ms, the thread answers x with u = -10 x. So x tends to 0.1, and each step leaves 0.9 of the gap.
    expected = [(10 * step, 0.1 * (1 - 0.9**step)) for step in range(100)]
    assert readings(simulate("lockstep", plant=DRIVEN)) == expected


@pytest.mark.parametrize("variant", ["attached", "detached", "period", "events"])
def test_an_update_that_is_not_awaited_never_runs_in_the_past_of_the_plant(simulate, variant, tmp_path):
    plant = DRIVEN + '[continuous.events]\nalarm = { when = "sin(6000 * t) > 0.5" }'
    outcome = simulate("unannounced", variant, plant)
    assert_completed(outcome)
    _, wakings, stale, x = map(float, said(outcome)[-1].split())
    assert (wakings > 0, stale) == (True, 0)
    # The model has integrated its own writes, at the times at which it saw itself make them.
    assert float(table(tmp_path / "out/signals.csv")[-1]["x"]) == pytest.approx(x, abs=1e-9)


@pytest.mark.parametrize("variant", ["canonical", "private"])
@pytest.mark.parametrize(
    ("victim", "number", "kind"),
    [
        ("model", signal.SIGINT, "interrupted"),
        ("plant", signal.SIGINT, "interrupted"),
        ("plant", signal.SIGKILL, "peer"),
        ("plant", signal.SIGSTOP, "peer"),
    ],
)
def test_a_wait_for_an_outside_thread_can_be_ended(hybridge, models, tmp_path, variant, victim, number, kind):
    with (
        listening(*builtin(hybridge, "continuous", DRIVEN, tmp_path)) as (plant, address),
        started(models, "abandoned", address, variant) as model,
    ):
        assert model.stdout.readline() == f"{250 * MS} waiting\n"
        {"model": model, "plant": plant}[victim].send_signal(number)
        assert f"Error: /hybridge/{kind}: " in model.communicate(timeout=PATIENCE)[0]
        if kind == "interrupted":
            assert plant.wait(timeout=PATIENCE) == 130
            assert float(table(tmp_path / "out/signals.csv")[-1]["time"]) <= 0.25


def test_a_port_period_needs_inputs_that_can_be_watched(simulate):
    assert_fails(simulate("clocked", "plain"), "refused", "`x` must be a hybridge::input_signal", 2)


@pytest.mark.parametrize(
    ("plant", "message"),
    [
        (
            ALARM.replace("alarm", "alram"),
            "`alarm` is not offered by the continuous side; did you mean `alram`?",
        ),
        (ALARM.replace('"10"', '"hled"'), "`hled` is not offered by the discrete side; did you mean `held`?"),
        (ALARM + '[units]\nx = "ft"', "`x` has the unit m, but is offered in ft"),
        (
            ALARM.replace("x", "y") + '[continuous.signals]\nx = "y > 1"',
            "`x` is of type real, but is offered as boolean",
        ),
    ],
    ids=["name", "the peer's name", "unit", "type"],
)
def test_a_wrong_port_is_refused_on_both_sides(simulate, plant, message):
    assert_fails(simulate("reference", plant=plant), "refused", message, 2)


def test_run_returns_false_if_errors_do_not_throw(simulate):
    assert said(simulate("reference", "quiet", ALARM.replace("alarm", "bell")))[-1] == "0 failed"


def test_listens(hybridge, models, tmp_path):
    with started(models, "reference", "", "listen") as controller:
        address = controller.stdout.readline().strip()
        run(*builtin(hybridge, "continuous", ALARM, tmp_path), "--connect", address, check=True)
        assert controller.stdout.read() == f"{10_000 * MS} completed\n"


def test_the_example(hybridge, tmp_path):
    assert_example_runs(hybridge, "systemc", tmp_path)


@pytest.mark.parametrize("suffix", ["so", "a"])
def test_a_project_elsewhere_finds_the_installed_adapter(hybridge, suffix, tmp_path):
    run(
        "cmake",
        "-S",
        ADAPTER,
        "-B",
        tmp_path / "b",
        f"-DHYBRIDGE_LIBRARY={library(hybridge, suffix)}",
        check=True,
    )
    run("cmake", "--install", tmp_path / "b", "--prefix", tmp_path / "first", check=True)
    prefix = (tmp_path / "first").rename(tmp_path / "moved prefix")
    assert not any(str(ROOT) in file.read_text() for file in prefix.rglob("*.cmake"))

    project = shutil.copytree(ROOT / "examples/systemc", tmp_path / "project")
    lists = project / "CMakeLists.txt"
    finding = "find_package(Hybridge 0.1 REQUIRED COMPONENTS SystemC)"
    lists.write_text(lists.read_text().replace("add_subdirectory(../../clients/systemc hybridge)", finding))
    flags = [f"-DCMAKE_PREFIX_PATH={prefix}", f"-DCMAKE_CXX_FLAGS={' '.join(STRICT)}"]
    run("cmake", "-S", project, "-B", project / "b", *flags, check=True)
    run("cmake", "--build", project / "b", check=True)
    assert (str(prefix) in run("ldd", project / "b/controller").stdout) == (suffix == "so")
    plant = [hybridge, "continuous", GLYCEMIA, "--out", tmp_path / "out"]
    assert_completed(meet(plant, lambda address: [project / "b/controller", address]))
    assert_meets(tmp_path / "out", GLYCEMIA)
