"""A SciPy right-hand side against built-in controllers."""

import math
import subprocess

import numpy as np
import on_the_tick
import pytest
from conform.raw import PATIENCE
from hybridge import Error, ErrorKind
from hybridge.scipy import Plant
from hybridge.v1 import cosim_pb2
from python.peers import built_in, tags
from scipy.integrate import solve_ivp
from support import CASES, GLYCEMIA, assert_meets, listening, table

IDLE = "[run]\nstop = {stop}\n[discrete.idle]\noutputs = {{ unused = 0 }}\nrules = []"


def ramp(method="RK45"):
    """The reference plant."""
    plant = Plant(lambda t, y: [rate.value], [0], method=method)
    rate, level = plant.input("rate"), plant.input("level")
    plant.output("x", 0)
    plant.event("full", lambda t, y: y[0] - level.value, direction=1, reset=lambda t, y: [0])
    plant.input_event("add", lambda t, y, value: y + value)
    return plant


@pytest.mark.parametrize(
    ("end", "method", "kind"),
    [("finish", method, None) for method in ("RK45", "RK23", "DOP853", "Radau", "BDF", "LSODA")]
    + [("abort", "RK45", ErrorKind.MODEL), ("refusal", "RK45", ErrorKind.REFUSED)],
)
def test_it_conforms(hybridge, end, method, kind):
    with listening(hybridge, "conform", "continuous", "--end", end) as (conform, address):
        try:
            raised = ramp(method).run(address)
        except Error as error:
            raised = error.kind
        report = conform.communicate(timeout=PATIENCE)[0]
    assert (conform.returncode, raised) == (0, kind), report


def watching(fun, y0, **events):
    plant = Plant(fun, y0)
    for name, (function, direction) in events.items():
        plant.event(name, function, direction=direction)
    return plant


def ball(restitution):
    plant = Plant(lambda t, y: [y[1], -9.81], [1, 0])
    plant.output("h", 0)
    plant.event("bounce", lambda t, y: y[0], direction=-1, reset=lambda t, y: [y[0], -restitution * y[1]])
    return plant


def three_roots():
    plant = watching(lambda t, y: 3 * t**2 - 19 * t + 19, [-10.5], up=(first, 1), down=(first, -1))
    plant.output("y", 0)
    return plant


def first(t, y):
    return y[0]


def peak(t, y):
    return y[0] - 0.9999


KNOWN = {
    "core/graze": (3, lambda: watching(lambda t, y: np.cos(t), [0], up=(peak, 1), down=(peak, -1))),
    "core/three_roots": (10, three_roots),
    "core/starts_on_guard": (
        1.5,
        lambda: watching(lambda t, y: [y[1], -9.81], [0, 4.905], landed=(first, -1)),
    ),
    "core/elastic_ball": (90, lambda: ball(1)),
    "hybrid/fast_guard": (
        10,
        lambda: watching(lambda t, y: 1, [0], beat=(lambda t, y: math.sin(200 * y[0]) - 0.9, 1)),
    ),
}


@pytest.mark.parametrize("case", KNOWN)
def test_no_crossing_is_missed(hybridge, tmp_path, case):
    stop, make = KNOWN[case]
    with built_in(hybridge, tmp_path, "discrete", IDLE.format(stop=stop)) as peer:
        make().run(peer.address, record=stop)
    assert_meets(peer.out, CASES / f"{case}.toml")


def test_events_of_one_tick_fire_together_at_the_first_tick_that_holds(hybridge, tmp_path):
    def square(t, y):
        return y[0] ** 2 - 2

    square.direction = -1
    events = {"plain": (lambda t, y: y[0] - math.sqrt(2), 1), "either": (square, 0), "never": (square, None)}
    with built_in(hybridge, tmp_path, "discrete", IDLE.format(stop=2)) as peer:
        watching(lambda t, y: 1, [0], **events).run(peer.address)
    assert [tags(peer, name) for name in events] == [[("1.414213563", 0)]] * 2 + [[]]


@pytest.mark.parametrize(
    ("variant", "method"),
    [(variant, "RK45") for variant in on_the_tick.VARIANTS]
    + [("seconds in ns", method) for method in ("RK23", "DOP853", "Radau", "BDF", "LSODA")],
)
def test_a_crossing_on_a_tick_fires_on_that_tick(hybridge, tmp_path, variant, method):
    spacing, tick, rule = on_the_tick.VARIANTS[variant]
    plant = Plant(lambda t, y: [rate.value, -rate.value], [0, 20 * spacing], method=method)
    rate, _ = plant.input("rate"), plant.input("count")
    for name, source in {"x": 0, "y": 1, "clock": lambda t, y: 3 * t}.items():
        plant.output(name, source)
    for k in range(1, 21):
        plant.event(f"up{k}", lambda t, y, k=k: y[0] - k * spacing, direction=1)
        plant.event(f"down{k}", lambda t, y, k=k: y[1] - (20 - k) * spacing, direction=-1)
        plant.event(f"late{k}", lambda t, y, k=k: 3 * t - 3 * k * spacing)
    with built_in(hybridge, tmp_path, "discrete", on_the_tick.controller(spacing, tick, rule)) as peer:
        plant.run(peer.address)
    on_the_tick.assert_on_their_ticks(peer.out, spacing)


def test_a_crossing_just_after_a_tick_waits_for_the_next(hybridge, tmp_path):
    """The large, slow state could move for a quarter of a tick within its rounding, but the other cannot."""
    plant = watching(lambda t, y: [1, 1e-6], [0, 1e6], after=(lambda t, y: y[0] - 0.005000001, 1))
    with built_in(hybridge, tmp_path, "discrete", on_the_tick.controller(0.001, "1 ms", "")) as peer:
        plant.run(peer.address)
    assert tags(peer, "after") == [("0.006", 0)]


def test_a_sawtooth_keeps_its_period(hybridge, tmp_path):
    plant = Plant(lambda t, y: 1, [0])
    plant.event("full", lambda t, y: y[0] - 0.1, direction=1, reset=lambda t, y: [0])
    with built_in(hybridge, tmp_path, "discrete", IDLE.format(stop=20)) as peer:
        plant.run(peer.address, record=20)
    assert tags(peer, "full") == [(f"{k / 10:g}", 0) for k in range(1, 201)]


CHAIN = """
[run]
stop = 4
record = 0.5
[continuous]
exports = ["x", "y", "high", "full"]
[continuous.states]
x = { init = 0, der = "u" }
[continuous.signals]
y = "2 * u"
[continuous.events]
high = { when = "y >= 0.5" }
full = { when = "x >= 5", do = "x = 0" }
added = { on = "add", do = "x = x + add" }
[discrete.script]
outputs = { u = 0 }
rules = [
  { at = [0.7, 4], do = "u = u + 1" },
  { at = [2.2, 4], do = "emit add(10)" },
  { on = "high", do = "emit add(0.25)" },
]
"""


def test_jumps_and_resets_give_the_rows_of_the_built_in_plant(hybridge, tmp_path):
    plant = Plant(lambda t, y: u.value, [0])
    u = plant.input("u")
    plant.output("x", 0)
    plant.output("y", lambda t, y: 2 * u.value)
    plant.event("high", lambda t, y: 2 * u.value - 0.5, direction=1)
    plant.event("full", lambda t, y: y[0] - 5, direction=1, reset=lambda t, y: y.fill(0))
    plant.input_event("add", lambda t, y, value: y + value)
    with built_in(hybridge, tmp_path, "discrete", CHAIN) as peer:
        plant.run(peer.address)
    subprocess.run([hybridge, "run", tmp_path / "model.toml", "-q", "--out", tmp_path / "run"], check=True)
    assert tags(peer, "full") == [("2.2", 2), ("4", 2)]
    assert peer.events == table(tmp_path / "run/events.csv")
    for row, expected in zip(peer.rows, table(tmp_path / "run/signals.csv"), strict=True):
        assert {name: float(row[name]) for name in expected} == pytest.approx(
            {name: float(value) for name, value in expected.items()}
        )


def test_an_input_event_s_reset_has_its_row_even_if_the_plant_does_not_trace(hybridge, tmp_path, monkeypatch):
    monkeypatch.setattr(cosim_pb2, "ABILITY_TRACES", cosim_pb2.ABILITY_UNSPECIFIED)
    plant = Plant(lambda t, y: [0], [1])
    plant.output("x", 0)
    plant.input_event("add", lambda t, y, value: y + value)
    model = "run = { stop = 1, record = 1 }\ndiscrete.m.rules = [{ at = 0.25, do = 'emit add(2)' }]"
    with built_in(hybridge, tmp_path, "discrete", model) as peer:
        plant.run(peer.address)
    assert [float(row["x"]) for row in peer.rows if row["time"] == "0.25"][-1] == 3


def decay():
    plant = Plant(lambda t, y: -y, [1])
    plant.output("x", 0)
    return plant


def test_rows_and_samples_cost_no_steps(hybridge, tmp_path):
    sampler = (
        '[run]\nstop = 2\n[discrete.adc]\noutputs = { seen = 0 }\nrules = [{ every = 0.01, do = "seen = x" }]'
    )
    with built_in(hybridge, tmp_path, "discrete", sampler) as sampled:
        decay().run(sampled.address, record=2)
    with built_in(hybridge, tmp_path, "discrete", IDLE.format(stop=2)) as recorded:
        decay().run(recorded.address, record="0.1 ms")
    assert sampled.summary["solver"] == recorded.summary["solver"]
    assert len(recorded.rows) == 20_001 and recorded.summary["exchanges"] < 10
    assert max(abs(float(row["x"]) - math.exp(-float(row["time"]))) for row in recorded.rows) < 1e-7


def test_an_event_can_end_the_run(hybridge, tmp_path):
    plant = decay()
    plant.event("half", lambda t, y: y[0] - 0.5, ends_run=True)
    with built_in(hybridge, tmp_path, "discrete", IDLE.format(stop=2)) as peer:
        plant.run(peer.address)
    assert (peer.code, peer.summary["end_time"]) == (0, pytest.approx(math.log(2)))


def marked(function, **attributes):
    """A copy of an event function, with attributes as for `solve_ivp`."""

    def event(t, y):
        return function(t, y)

    vars(event).update(attributes)
    return event


def spring(t, y):
    return [y[1], -y[0]]


@pytest.mark.parametrize(
    "attributes",
    [
        [{}],
        *([{"terminal": value}] for value in (None, False, 0, True, np.True_, 1, 2, 3.0, np.int64(4), 99)),
        [{"terminal": True, "direction": 1}],
        [{"terminal": 2, "direction": -1}],
        [{"terminal": 3}, {"terminal": 2, "direction": 1}],
        [{}, {"terminal": 2}],
    ],
    ids=str,
)
def test_terminal_ends_the_run_where_it_ends_solve_ivp(hybridge, tmp_path, attributes):
    functions = (first, lambda t, y: y[0] - 0.5)
    events = [marked(function, **each) for function, each in zip(functions, attributes, strict=False)]
    known = solve_ivp(spring, (0, 15), [1, 0], events=events, rtol=1e-10, atol=1e-12)
    plant = Plant(spring, [1, 0])
    for index, function in enumerate(events):
        plant.event(f"e{index}", function)
    with built_in(hybridge, tmp_path, "discrete", IDLE.format(stop=15)) as peer:
        plant.run(peer.address, record=5)
    assert (peer.code, peer.summary["end_time"]) == (0, pytest.approx(known.t[-1]))
    for index, times in enumerate(known.t_events):
        assert [float(time) for time, _ in tags(peer, f"e{index}")] == pytest.approx(times)


@pytest.mark.parametrize("terminal", [-1, 1.5, math.inf, math.nan, "yes"])
def test_a_terminal_that_solve_ivp_refuses_is_refused(terminal):
    with pytest.raises(ValueError, match="`terminal` of `low` must be a boolean or a positive integer"):
        decay().event("low", marked(first, terminal=terminal))


@pytest.mark.parametrize(
    ("terminal", "ends_run", "bounces"),
    [(True, None, 5), (True, False, 5), (True, True, 1), (3, None, 3), (3, False, 5), (False, True, 1)],
)
def test_terminal_with_a_reset(hybridge, tmp_path, recwarn, terminal, ends_run, bounces):
    plant = Plant(lambda t, y: [y[1], -2], [1, 0])
    floor = marked(first, terminal=terminal, direction=-1)
    plant.event("bounce", floor, reset=lambda t, y: [y[0], -y[1]], ends_run=ends_run)
    is_warned = any("goes on from the reset" in str(each.message) for each in recwarn)
    assert is_warned == (terminal is True and ends_run is None)
    with built_in(hybridge, tmp_path, "discrete", IDLE.format(stop=10)) as peer:
        plant.run(peer.address, record=5)
    assert [float(time) for time, _ in tags(peer, "bounce")] == pytest.approx([1, 3, 5, 7, 9][:bounces])


@pytest.mark.parametrize("name", ["terminal", "direction", "t_span", "rtoll", "jac"])
def test_nothing_is_ignored_in_silence(hybridge, tmp_path, name):
    is_attribute, function = name in ("terminal", "direction"), marked(first)
    plant = Plant(spring, [1, 0], **({} if is_attribute else {name: 1}))
    plant.event("zero", function)
    if is_attribute:
        setattr(function, name, 1)
    with (
        built_in(hybridge, tmp_path, "discrete", IDLE.format(stop=1)) as peer,
        pytest.warns(UserWarning, match=f"`{name}`.*no effect|no effect.*`{name}`"),
    ):
        plant.run(peer.address, record=1)


@pytest.mark.parametrize("option", ["args", "events", "t_eval", "dense_output", "vectorized"])
def test_an_option_that_only_solve_ivp_has_is_refused(option):
    with pytest.raises(TypeError, match=f"`{option}` of solve_ivp"):
        Plant(spring, [1, 0], **{option: ()})


@pytest.mark.parametrize("closes_at", [0.9, 1.5])
def test_an_error_ahead_counts_only_if_time_gets_there(hybridge, tmp_path, closes_at):
    plant = Plant(lambda t, y: [-drain.value, math.log(y[0]) * 1e-12], [1, 0])
    drain = plant.input("drain")
    plant.output("level", 0)
    valve = f'[discrete.valve]\noutputs = {{ drain = 1 }}\nrules = [{{ at = {closes_at}, do = "drain = 0" }}]'
    with built_in(hybridge, tmp_path, "discrete", valve) as peer:
        try:
            plant.run(peer.address, until=100, record=50)
        except ValueError:
            assert closes_at > 1
    if closes_at < 1:
        assert (peer.code, float(peer.rows[-1]["level"])) == (0, pytest.approx(0.1))
    else:
        assert peer.code == 3 and "ValueError" in peer.errors


@pytest.mark.parametrize("restitution", [0.1, 0.5, 0.7, 0.95])
def test_a_ball_never_falls_through_the_floor_in_silence(hybridge, tmp_path, restitution):
    accumulation = math.sqrt(2 / 9.81) * (1 + restitution) / (1 - restitution)
    with (
        built_in(hybridge, tmp_path, "discrete", IDLE.format(stop=20)) as peer,
        pytest.raises(Error, match="`bounce` accumulates") as caught,
    ):
        ball(restitution).run(peer.address)
    assert (caught.value.kind, caught.value.time) == (ErrorKind.ZENO, pytest.approx(accumulation, abs=1e-3))
    assert peer.code == 3 and min(float(row["h"]) for row in peer.rows) > -1e-6


def test_a_burst_after_a_pause_is_no_accumulation(hybridge, tmp_path):
    times = [1, 2, 3, 4, 5, *(5 + 5e-9 * count for count in range(1, 9))]
    remaining = iter([*times[1:], math.inf])
    due = [times[0]]
    plant = Plant(lambda t, y: y, [])
    plant.event(
        "pulse", lambda t, y: t - due[-1], direction=1, reset=lambda t, y: due.append(next(remaining))
    )
    with built_in(hybridge, tmp_path, "discrete", IDLE.format(stop=6)) as peer:
        plant.run(peer.address)
    assert [float(time) for time, _ in tags(peer, "pulse")] == pytest.approx(times, abs=1.5e-9, rel=0)


@pytest.mark.parametrize(
    ("fun", "time", "text"),
    [(lambda t, y: y**2, 1, r"y\[0\]"), (lambda t, y: y * math.nan, 0, "not a finite number")],
)
def test_a_solver_that_cannot_go_on_says_when(hybridge, tmp_path, fun, time, text):
    with (
        built_in(hybridge, tmp_path, "discrete", IDLE.format(stop=2)) as peer,
        pytest.raises(Error, match=text) as caught,
    ):
        Plant(fun, [1]).run(peer.address)
    assert (caught.value.kind, caught.value.time) == (ErrorKind.SOLVER, pytest.approx(time, abs=1e-3))
    assert (peer.code, peer.summary["error"]["time"]) == (3, caught.value.time)


def test_microsteps_without_end_name_their_events(hybridge, tmp_path, monkeypatch):
    monkeypatch.setattr("hybridge._hybrid._MICROSTEP_LIMIT", 50)
    plant = Plant(lambda t, y: 1, [-1])
    plant.event("flip", first, reset=lambda t, y: -1 if y[0] >= 0 else 1)
    with (
        built_in(hybridge, tmp_path, "discrete", IDLE.format(stop=2)) as peer,
        pytest.raises(Error, match="`flip`"),
    ):
        plant.run(peer.address)
    assert peer.summary["error"]["kind"] == "zeno"


def test_both_sides_list_all_ports_that_do_not_fit(hybridge, tmp_path):
    plant = decay()
    plant.input("insulin_rat")
    plant.input("glucose_rate", unit="g/h")
    plant.input_event("meal", lambda t, y, value: None, type=int)
    with built_in(hybridge, tmp_path, "discrete", GLYCEMIA) as peer, pytest.raises(Error) as caught:
        plant.run(peer.address)
    assert (caught.value.kind, peer.code) == (ErrorKind.REFUSED, 2)
    for mismatch in ("did you mean `insulin_rate`?", "unit g/h", "of type integer", "`G` is not offered"):
        assert mismatch in caught.value.message and mismatch in peer.errors


@pytest.mark.parametrize(
    ("misuse", "error", "text"),
    [
        (lambda plant: plant.event("low", lambda t, y: y[0] < 0.5), TypeError, "not a bool"),
        (lambda plant: plant.event("low", peak, reset=lambda t, y: [1, 2]), ValueError, "1 finite numbers"),
        (lambda plant: plant.output("n", 0, type=int), ValueError, "of type integer"),
        (lambda plant: plant.output("v", lambda t, y: None), TypeError, "takes a number"),
    ],
)
def test_a_wrong_function_is_named_on_both_sides(hybridge, tmp_path, misuse, error, text):
    plant = decay()
    misuse(plant)
    with (
        built_in(hybridge, tmp_path, "discrete", IDLE.format(stop=2)) as peer,
        pytest.raises(error, match=text),
    ):
        plant.run(peer.address)
    assert peer.code == 3 and text in peer.errors


def test_a_run_needs_a_stop_time(hybridge, tmp_path):
    model = IDLE.format(stop=2).replace("stop = 2", "")
    with built_in(hybridge, tmp_path, "discrete", model) as peer, pytest.raises(Error, match="stop time"):
        decay().run(peer.address)
    assert peer.code == 2
