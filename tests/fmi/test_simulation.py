"""FMUs of both versions and interfaces, against closed forms."""

import subprocess
from itertools import pairwise
from math import cos, exp, log, pi, sin, sqrt

import pytest
from pytest import approx
from support import listening, table

EXCHANGE = ["fmi2 me rewind", "fmi3 me rewind", "fmi2 me", "fmi3 me"]
REWINDING = ["fmi2 cs rewind", "fmi3 cs rewind", "fmi3 cs rewind events", "fmi3 cs rewind events early"]
EXACT = EXCHANGE + REWINDING
LATE = ["fmi2 cs", "fmi3 cs events", "fmi3 cs events early", "fmi2 cs fixed", "fmi3 cs fixed rewind events"]

THERMOSTAT = """
[continuous.parts.room]
fmu = "lag.fmu"
[continuous.events]
hot = { when = "room.y >= 0.8" }
cold = { when = "room.y <= 0.4" }
[discrete.control]
outputs = { u = 1, seen = 0 }
rules = [{ on = "hot", do = "u = 0" }, { on = "cold", do = "u = 1" }, { every = 0.37, do = "seen = room.y" }]
"""
BALL = '[continuous.parts.ball]\nfmu = "ball.fmu"\n'
TICKER = '[continuous.parts.it]\nfmu = "ticker.fmu"\n'
FALL = sqrt(2 / 9.81)
IMPACTS = [FALL * (1 + 2 * sum(0.7**k for k in range(1, n + 1))) for n in range(4)]


def changes(rows, name):
    return [b for a, b in pairwise(rows) if a[name] != b[name]]


@pytest.mark.parametrize("kind", EXACT)
def test_a_thermostat_switches_on_time(bench, kind):
    bench.fmu("lag", kind)
    run = bench.run(THERMOSTAT, stop=5)
    assert run.times("hot") == approx([log(5), log(30)], abs=1e-7)
    assert run.times("cold") == approx([log(10), log(60)], abs=1e-7)
    assert run.at(1.11)["seen"] == approx(1 - exp(-1.11), abs=1e-8)
    assert "event_lateness" not in run.summary and run.stderr == ""


@pytest.mark.parametrize("kind", LATE)
def test_an_fmu_that_cannot_be_searched_says_how_late_it_is(bench, kind):
    bench.fmu("lag", kind)
    run = bench.run(THERMOSTAT.replace('.fmu"', '.fmu"\nstep = "10 ms"') + "[run]\nstop = 2\nrecord = 1")
    assert run.summary["event_lateness"] == 0.01 and run.stderr.count("up to 10 ms late") == 1
    assert run.times("hot") == [1.61]
    assert run.at(1.11)["seen"] == approx(1 - exp(-1.11))
    assert run.at(2)["room.y"] == approx((1 - exp(-1.61)) * exp(-0.39))


@pytest.mark.parametrize("kind", [kind for kind in EXACT + LATE if "rewind" in kind])
def test_every_mode_of_synchronization_gives_the_same_bytes(bench, kind):
    for model in ("lag", "ball", "ticker"):
        bench.fmu(model, kind)
    text = THERMOSTAT + BALL + "parameters.e = 0.9\n" + TICKER
    text += "[discrete.poke]\noutputs = { u2 = 0 }\n"
    text += 'rules = [{ every = 0.013, do = "u2 = floor(3 * ball.h + 0.5)" }]\n'
    text += '[continuous.parts.other]\nfmu = "lag.fmu"\nconnect.u = "u2"\n'
    results = set()
    for flags in (["canonical"], ["lookahead", "--transport=shm"], ["optimistic", "--transport=inproc"]):
        run = bench.run(text, "--sync", *flags, stop=5)
        results.add((run.out / "signals.csv").read_text() + (run.out / "events.csv").read_text())
    assert len(results) == 1 and run.summary["rollbacks"] > 0


def test_optimism_gives_way_to_an_fmu_that_cannot_rewind(bench):
    bench.fmu("lag", "fmi2 me")
    run = bench.run(THERMOSTAT, "--sync=optimistic")
    assert run.summary["rollbacks"] == 0 and run.times("hot") == approx([log(5)], abs=1e-7)


@pytest.mark.parametrize("kind", [*EXACT, "fmi3 cs events early"])
def test_a_ball_bounces_on_time(bench, kind):
    bench.fmu("ball", kind)
    run = bench.run(BALL + '[continuous.events]\nhit = { when = "ball.bounces >= 3" }')
    assert [row["time"] for row in changes(run.rows, "ball.bounces")] == approx(IMPACTS, abs=2e-8)
    assert run.times("hit") == approx([IMPACTS[2]], abs=2e-8)
    assert min(row["ball.h"] for row in run.rows) > -1e-8


@pytest.mark.parametrize("style", ["lands = true", "lands = false", "lands = false, hysteresis = 1e-10"])
@pytest.mark.parametrize("restitution", [0.001, 0.3, 0.95])
def test_a_ball_never_falls_through_the_floor(bench, style, restitution):
    bench.fmu("ball")
    run = bench.run(BALL + f"parameters = {{ {style}, e = {restitution} }}", stop=30, code=3)
    error = run.summary["error"]
    assert error["kind"] == "zeno" and "event indicator 1 of the FMU `ball`" in error["message"]
    assert error["time"] == approx(FALL * (1 + restitution) / (1 - restitution), abs=2e-3)
    assert min(row["ball.h"] for row in run.rows) > -1e-5


@pytest.mark.parametrize("kind", EXACT)
def test_time_events_fall_on_their_ticks(bench, kind):
    bench.fmu("ticker", kind)
    rows = bench.run(TICKER + '[run]\nstop = "2.05 s"\ntime_unit = "min"').rows
    times = [row["time"] for row in changes(rows, "it.count")]
    # An FMU that hides its events is found to have had one at the first tick after it.
    slack = 0 if "me" in kind.split() or "events" in kind else 1.1e-9
    assert times == approx([n / 10 for n in range(1, 21)], abs=slack, rel=0)


@pytest.mark.parametrize("kind", ["fmi2 me", "fmi3 me", "fmi3 cs rewind events early"])
def test_each_round_of_an_event_is_a_microstep(bench, kind):
    bench.fmu("ticker", kind)
    rows = [row for row in bench.run(TICKER).rows if row["time"] == 0.1]
    assert [(row["microstep"], row["it.count"], row["it.echo"]) for row in rows] == [
        (0, 0, 0),
        (1, 2, 0),
        (2, 2, 1),
        (3, 2, 2),
    ]
    error = bench.run(TICKER + "parameters.spins = true", code=3).summary["error"]
    assert (error["kind"], error["time"]) == ("zeno", 0.1) and "`it`" in error["message"]


@pytest.mark.parametrize("kind", EXACT + LATE)
@pytest.mark.parametrize("sync", ["canonical", "optimistic"])
def test_an_fmu_can_end_the_run(bench, kind, sync):
    bench.fmu("ticker", kind)
    run = bench.run(TICKER + "parameters = { last = 6, period = 0.25 }", "--sync", sync)
    assert (run.summary["status"], run.summary["end_time"]) == ("completed", 0.75)
    assert run.rows[-1]["it.echo"] == 6


@pytest.mark.parametrize("kind", EXCHANGE[:2])
def test_a_step_event_may_change_the_states(bench, kind):
    bench.fmu("ticker", kind)
    last = bench.run(TICKER + "parameters = { speed = 10.25, period = 100 }").rows[-1]
    assert (last["it.turns"], last["it.angle"]) == (20, approx(0.5))


def test_nominals_scale_the_absolute_tolerance(bench):
    bench.fmu("lag")
    text = '[continuous.parts.it]\nfmu = "lag.fmu"\n'
    text += "parameters = { x = 1e-12, u = 0, tau = 0.1, nominal = 1e-14 }"
    assert bench.run(text).at(0.5)["it.y"] == approx(1e-12 * exp(-5), rel=1e-7, abs=0)


def test_a_stiff_fmu_takes_few_steps(bench):
    bench.fmu("lag")
    text = '[continuous]\nsignals.u = "cos(t)"\nparts.it = { fmu = "lag.fmu", parameters.tau = 1e-7 }'
    run = bench.run(text)
    assert run.at(2)["it.y"] == approx(cos(2) + 1e-7 * sin(2), abs=1e-7)
    assert run.summary["solver"]["steps"] < 2000


def test_fmus_and_equations_form_one_system(bench):
    """An oscillator whose loop passes through the feedthrough of two FMUs, against the file's order."""
    bench.fmu("lag", "fmi2 me")
    bench.fmu("lag", "fmi3 me rewind", name="other")
    run = bench.run(
        """
        [continuous]
        states = { p = { init = 1, der = "q" }, q = { init = 0, der = "last.direct" } }
        signals = { half = "first.direct / 2", speed = "last.der(x)" }
        events = { zero = { when = "last.direct >= 0" }, narrow = { when = "abs(first.direct + 3) < 1e-6" } }
        parts.last = { fmu = "lag.fmu", connect.u = "half", parameters.gain = -0.5 }
        parts.first = { fmu = "other.fmu", connect.u = "p", parameters.gain = 4 }
        """,
        stop=3,
    )
    assert run.at(0)["last.direct"] == -1
    assert run.at(3)["p"] == approx(cos(3), abs=1e-7)
    assert run.at(3)["first.y"] == approx((cos(3) + sin(3) - exp(-3)) / 2, abs=1e-7)
    assert run.at(3)["speed"] == approx(cos(3) - sin(3) + exp(-3), abs=1e-7)
    assert run.times("zero") == approx([pi / 2], abs=1e-7) and len(run.times("narrow")) == 1


@pytest.mark.parametrize("kind", ["fmi2 me", *REWINDING])
def test_a_switch_drives_an_fmu_that_drives_a_state(bench, kind):
    bench.fmu("lag", kind)
    run = bench.run(
        """
        [continuous]
        signals.u = "if t >= 0.333 then 1 else 0"
        states.area = { init = 0, der = "it.y + it.direct" }
        parts.it.fmu = "lag.fmu"
        """
    )
    assert run.at(2)["area"] == approx(4 * 1.667 - 1 + exp(-1.667), abs=1e-7)


@pytest.mark.parametrize("kind", ["fmi2 cs rewind", "fmi3 cs events", "fmi2 cs fixed"])
def test_co_simulation_holds_a_flowing_input_over_each_step(bench, kind):
    bench.fmu("lag", kind)
    text = '[run]\nstop = 2\nrecord = 1\n[continuous]\nsignals.u = "1 - it.y"\n'
    text += 'parts.it = { fmu = "lag.fmu", step = 0.1 }'
    assert bench.run(text).at(2)["it.y"] == approx((1 - (2 * exp(-0.1) - 1) ** 20) / 2)


def test_model_exchange_is_preferred_and_interface_chooses(bench):
    bench.fmu("lag", "fmi2 me cs")
    assert "event_lateness" not in bench.run(THERMOSTAT).summary
    assert (
        bench.run(THERMOSTAT.replace('.fmu"', '.fmu"\ninterface = "co-simulation"')).summary["event_lateness"]
        == 0.05
    )


@pytest.mark.parametrize("kind", ["fmi2 me", "fmi3 cs rewind"])
def test_an_fmu_runs_its_default_experiment(bench, kind):
    run = bench.command("run", bench.fmu("lag", kind), "--out=out", "--set", "tau=0.5", "--set", "u=2")
    assert [row["time"] for row in run.rows] == approx([n / 20 for n in range(41)])
    assert list(run.rows[0]) == ["time", "microstep", "y", "direct"]
    assert run.at(2)["y"] == approx(2 - 2 * exp(-4))


def test_an_fmu_is_served_with_no_model_file(bench):
    control = (
        '[discrete.it]\noutputs = { u = 5, seen = 0 }\nrules = [{ at = 3, do = "seen = `body.v[1]`" }]\n'
    )
    with listening(bench.hybridge, "continuous", bench.fmu("lag"), **bench.options) as (plant, address):
        command = [
            bench.hybridge,
            "discrete",
            bench.model(control, stop=4),
            "--connect",
            address,
            "--out=out",
        ]
        assert (subprocess.run(command, timeout=100, **bench.options).returncode, plant.wait(20)) == (0, 0)
    assert float(table(bench.folder / "out/signals.csv")[-1]["seen"]) == approx(10 - 10 * exp(-3))
