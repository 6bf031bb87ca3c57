"""A SimPy environment against built-in plants."""

import math
from decimal import Decimal

import pytest
import simpy
from conform.raw import PATIENCE
from hybridge import Error, ErrorKind
from hybridge.simpy import Controller
from python.peers import built_in, tags
from support import GLYCEMIA, listening

RAMP = """
[continuous.states]
x = { init = 0, der = "1" }
[continuous.events]
one = { when = "x >= 0.9999999995" }
also_one = { when = "2 * x >= 1.999999999" }
root = { when = "x^2 >= 2" }
"""


def watchdog(resolution):
    """The reference controller."""
    env = simpy.Environment()
    bridge = Controller(env, resolution=resolution)
    x, alarm = bridge.input("x"), bridge.input_event("alarm")
    held, ack = bridge.output("held", -1), bridge.output_event("ack", type=float)

    def sample():
        for time in (1, 2, 60):
            yield env.timeout(time - env.now)
            held.value = x.value

    def watch():
        timeout = env.event()
        while True:
            yield alarm.wait() | timeout
            if alarm.present:
                ack.emit(x.value)
                timeout = env.timeout(1.5)
            else:
                held.value, timeout = x.value, env.event()

    env.process(sample())
    env.process(watch())
    return bridge


@pytest.mark.parametrize(
    ("end", "resolution", "kind"),
    [
        ("finish", "1 ms", None),
        ("finish", "1 ns", None),
        ("finish", "10 fs", None),
        ("abort", "1 ns", ErrorKind.MODEL),
        ("failure", "1 ns", ErrorKind.SOLVER),
        ("refusal", "1 ns", ErrorKind.REFUSED),
    ],
)
def test_it_conforms(hybridge, end, resolution, kind):
    with listening(hybridge, "conform", "discrete", "--end", end) as (conform, address):
        try:
            raised = watchdog(resolution).run(address)
        except Error as error:
            raised = error.kind
        report = conform.communicate(timeout=PATIENCE)[0]
    assert (conform.returncode, raised) == (0, kind), report


@pytest.mark.parametrize(("unit", "seconds"), [("s", 1), ("min", 60), ("10 ms", 0.01)])
def test_a_process_wakes_at_the_tick_of_a_state_event(hybridge, tmp_path, unit, seconds):
    env, seen = simpy.Environment(), []
    bridge = Controller(env, time_unit=unit)
    x, root, later = bridge.input("x"), bridge.input_event("root"), bridge.output_event("later")

    def process():
        yield root.wait()
        seen.extend([env.now * seconds, x.value])
        yield env.timeout(0.5 / seconds)
        later.emit()

    env.process(process())
    with built_in(hybridge, tmp_path, "continuous", RAMP) as peer:
        bridge.run(peer.address, until="3 s")
    assert seen == pytest.approx([math.ceil(1e9 * math.sqrt(2)) / 1e9] * 2, abs=1e-13, rel=0)
    assert tags(peer, "later") == [("1.914213563", 0)]
    assert (peer.code, env.now * seconds) == (0, pytest.approx(3))


def test_events_and_a_timeout_of_one_tick_are_seen_together(hybridge, tmp_path):
    env, seen = simpy.Environment(), []
    bridge = Controller(env)
    one, also_one = bridge.input_event("one"), bridge.input_event("also_one")

    def process():
        # A tenth of a tick late, so its float is not the events'.
        awaited = [env.timeout(1 + 1e-10), one.wait(), also_one.wait()]
        woken = yield env.any_of(awaited)
        seen.extend([*(event in woken for event in awaited), one.present, also_one.present])
        yield env.timeout(0.1)
        seen.append(one.present)

    env.process(process())
    with built_in(hybridge, tmp_path, "continuous", RAMP) as peer:
        bridge.run(peer.address, until=2)
    assert seen == [True] * 5 + [False]


def test_only_settled_values_reach_the_plant(hybridge, tmp_path):
    env = simpy.Environment()
    bridge = Controller(env)
    valve, store = bridge.output("valve", 0, type=int), simpy.Store(env)

    def produce():
        yield env.timeout(1)
        for value in (100, 200, 3):
            yield store.put(value)
            yield env.timeout(0)

    def consume():
        while True:
            valve.value = yield store.get()

    env.process(produce())
    env.process(consume())
    model = """
        [continuous]
        states.x = { init = 0, der = "valve" }
        events.glitch = { when = "valve > 50" }
    """
    with built_in(hybridge, tmp_path, "continuous", model) as peer:
        bridge.run(peer.address, until=2, record=1)
    assert peer.events == []
    assert [float(row[name]) for row in peer.rows for name in ("valve", "x")] == pytest.approx(
        [0, 0, 3, 0, 3, 3]
    )


@pytest.mark.parametrize(("rate", "start"), [(10, 10**6), (60, 1000)])
def test_a_clock_does_not_drift(hybridge, tmp_path, rate, start):
    """Plain sums of floats would put the first clock many ticks off, and rounded periods the second."""
    env, period, exact, periods = simpy.Environment(), 1 / rate, Decimal(1) / rate, 300
    bridge = Controller(env)
    beat = bridge.output_event("beat")

    def clock():
        yield env.timeout(start)
        for _ in range(periods):
            yield env.timeout(period)
            beat.emit()

    with built_in(hybridge, tmp_path, "continuous", f"[run]\nstop = {2 * start}\n{RAMP}") as peer:
        bridge.run(peer.address, until=env.process(clock()))
    times = [Decimal(time) for time, _ in tags(peer, "beat")]
    assert len(times) == periods
    assert max(abs(time - start - exact * count) for count, time in enumerate(times, 1)) < Decimal("0.5e-9")
    assert (peer.code, Decimal(peer.rows[-1]["time"])) == (0, times[-1])
    assert "schedule" not in vars(env)


def test_the_stop_time_is_inclusive(hybridge, tmp_path):
    env = simpy.Environment()
    bridge = Controller(env)
    done = bridge.output_event("done")
    env.timeout(2).callbacks.append(lambda _: done.emit())
    with built_in(hybridge, tmp_path, "continuous", RAMP) as peer:
        bridge.run(peer.address, until=2)
    assert tags(peer, "done") == [("2", 0)]


@pytest.mark.parametrize(
    ("error", "code", "kind", "text"),
    [
        (ZeroDivisionError("no gain"), 3, "model", "ZeroDivisionError: no gain"),
        (Error(ErrorKind.CAUSALITY_LOOP, "round and round"), 3, "causality_loop", "round and round"),
        (KeyboardInterrupt(), 130, "interrupted", "interrupted"),
    ],
)
def test_an_exception_in_a_process_aborts_the_run(hybridge, tmp_path, error, code, kind, text):
    env = simpy.Environment()

    def process():
        yield env.timeout(1.25)
        raise error

    env.process(process())
    with built_in(hybridge, tmp_path, "continuous", RAMP) as peer, pytest.raises(type(error)):
        Controller(env).run(peer.address, until=2)
    assert (peer.code, peer.summary["error"]["kind"], peer.summary["error"]["time"]) == (code, kind, 1.25)
    assert text in peer.errors


def test_a_failure_of_the_plant_has_its_kind_and_time(hybridge, tmp_path):
    model = '[continuous.states]\nspeed = { init = 1, der = "speed^2" }'
    with (
        built_in(hybridge, tmp_path, "continuous", model) as peer,
        pytest.raises(Error, match="speed") as caught,
    ):
        Controller(simpy.Environment(), time_unit="ms").run(peer.address, until="2 s")
    assert (caught.value.kind, caught.value.time, peer.code) == (
        ErrorKind.SOLVER,
        pytest.approx(1, abs=1e-3),
        3,
    )


def test_a_loop_of_zero_delay_ends_the_run(hybridge, tmp_path, monkeypatch):
    monkeypatch.setattr("hybridge.simpy._STEP_LIMIT", 1000)
    env = simpy.Environment()
    env.process(env.timeout(0) for _ in range(2000))
    with built_in(hybridge, tmp_path, "continuous", RAMP) as peer, pytest.raises(Error, match="without end"):
        Controller(env).run(peer.address, until=2)
    assert peer.summary["error"]["kind"] == "zeno"


def test_both_sides_list_all_ports_that_do_not_fit(hybridge, tmp_path):
    bridge = Controller(simpy.Environment())
    bridge.input("G", unit="mmol/l")
    bridge.input("I", type=bool)
    bridge.input("fell_to_normal")
    bridge.input_event("hypoglycaemia")
    bridge.output("insulin_rate", 0, unit="U/h")
    with built_in(hybridge, tmp_path, "continuous", GLYCEMIA) as peer, pytest.raises(Error) as caught:
        bridge.run(peer.address)
    assert (caught.value.kind, caught.value.time, peer.code) == (ErrorKind.REFUSED, None, 2)
    for mismatch in (
        "`G` has the unit mmol/l, but is offered in mg/dl",
        "`I` is of type boolean, but is offered as real",
        "`fell_to_normal` is of kind signal, but is offered as event",
        "did you mean `hypoglycemia`?",
        "`insulin_rate` has the unit mU/min, but is offered in U/h",
        "`glucose_rate` is not offered",
    ):
        assert mismatch in caught.value.message and mismatch in peer.errors


@pytest.mark.parametrize(
    ("misuse", "error", "text"),
    [
        (lambda bridge: [bridge.input("x"), bridge.output("x", 0)], ValueError, "two ports named `x`"),
        (lambda bridge: bridge.input("a\nb"), ValueError, "bad port"),
        (lambda bridge: bridge.input("x", type=str), TypeError, "float, int or bool"),
        (lambda bridge: bridge.input("x").value, RuntimeError, "before the run"),
        (lambda bridge: bridge.output("n", 0.5, type=int), ValueError, "of type integer"),
        (lambda bridge: bridge.output("n", math.nan, type=int), ValueError, "of type integer"),
        (lambda bridge: bridge.output("u", "1"), TypeError, "takes a number"),
        (lambda bridge: bridge.output_event("e").emit(1), TypeError, "takes no value"),
        (lambda bridge: list(map(bridge.output_event("e", type=int).emit, [1, 2])), ValueError, "twice"),
        (lambda bridge: bridge.run("unix:none", until=-1), ValueError, "not negative"),
        (lambda bridge: bridge.run("unix:none", until="1 week"), ValueError, "is no time"),
        (lambda bridge: bridge.run("unix:none", until="1e9 d"), ValueError, "64 bits"),
        (lambda bridge: bridge.run("unix:none", record="1 fs"), ValueError, "shorter than a tick"),
        (lambda _: Controller(simpy.Environment(), resolution="2 ns"), ValueError, "power of ten"),
        (lambda _: Controller(simpy.Environment(5)).run("unix:none"), ValueError, "starts at the time 0"),
    ],
)
def test_misuse_is_named(misuse, error, text):
    with pytest.raises(error, match=text):
        misuse(Controller(simpy.Environment()))
