"""The MATLAB-language client, in GNU Octave. The plants are in blocks.m."""

import json
import math
import re
import signal
from pathlib import Path

import on_the_tick
import pytest
from native import (
    HEADERS,
    RAMP_DRIVER,
    STRICT,
    assert_completed,
    assert_example_runs,
    assert_ramp_as_builtin,
    builtin,
    events,
    library,
    meet,
    run,
    summary,
)
from support import CASES, ROOT, assert_meets, listening, need, started, table

HERE = Path(__file__).parent
CLIENT = ROOT / "clients/matlab"
OCTAVE = ["octave-cli", "--norc", "--no-history", "--quiet", "--path", CLIENT, "--path", HERE]
ONE_SECOND = "[run]\nstop = 1\n"


@pytest.fixture(scope="module")
def octave(hybridge, tmp_path_factory):
    """Makes the command that runs some code, and prints an error as its identifier and message."""
    need("octave-cli", "mkoctfile")
    built = tmp_path_factory.mktemp("octave") / "first place"
    run(*OCTAVE, "--eval", f"hybridge_build('{built}', '{library(hybridge)}')", check=True)
    gateway = built.rename(built.with_name("second place"))
    assert sorted(file.name for file in gateway.iterdir()) == ["hybridge_gateway.mex", "libhybridge.so"]
    catching = "catch problem, fprintf('%s %s\\n', problem.identifier, problem.message); exit(1); end"
    prelude = "crash_dumps_octave_core(false);"
    return lambda code: [*OCTAVE, "--path", gateway, "--eval", f"{prelude} try, {code}; {catching}"]


@pytest.fixture
def dialling(octave):
    def dialling(name, options=""):
        return lambda address: octave(f"hybridge_run(blocks('{name}'), 'connect', '{address}' {options})")

    return dialling


@pytest.fixture
def simulate(hybridge, dialling, tmp_path):
    """Runs a block against a built-in controller."""
    return lambda name, controller, options="": meet(
        builtin(hybridge, "discrete", controller, tmp_path), dialling(name, options)
    )


def assert_fails(outcome, identifier, message, code):
    assert outcome.client.stdout.startswith(f"{identifier} "), outcome
    assert message in outcome.client.stdout
    assert (outcome.code, message in outcome.error) == (code, True), outcome


@pytest.mark.parametrize(
    ("end", "raised"), [("finish", ""), ("abort", "hybridge:"), ("refusal", "hybridge:refused")]
)
def test_conforms(hybridge, dialling, end, raised):
    outcome = meet([hybridge, "conform", "continuous", "--end", end], dialling("reference"))
    assert outcome.code == 0, outcome
    assert (outcome.client.returncode, outcome.client.stdout[: len(raised)]) == (bool(raised), raised)


def test_gives_the_rows_of_the_builtin_plant(hybridge, simulate, tmp_path):
    assert_completed(simulate("reference", RAMP_DRIVER))
    assert_ramp_as_builtin(hybridge, tmp_path)


@pytest.mark.parametrize(
    ("case", "options"),
    [
        ("core/three_roots", ""),
        ("core/graze", ""),
        ("core/simultaneous", ""),
        ("core/input_jump", ""),
        ("core/short_pulse", ""),
        ("core/starts_on_guard", ""),
        ("core/elastic_ball", ""),
        ("core/graze", ", 'solver', 'stiff', 'rtol', 1e-11, 'atol', 1e-11"),
        ("hybrid/stiff_robertson", ", 'solver', 'stiff', 'rtol', 1e-8, 'atol', 1e-11"),
    ],
)
def test_meets_the_known_answer(simulate, case, options, tmp_path):
    model = CASES / f"{case}.toml"
    assert_completed(simulate(model.stem, model.read_text(), options))
    assert_meets(tmp_path / "out", model)
    tags = [event[:2] for event in events(tmp_path)]
    if model.stem == "simultaneous":
        assert len(set(tags)) == 1
    if model.stem == "input_jump":
        assert tags == [("1", 0), ("1", 1)]


@pytest.mark.parametrize(
    ("variant", "solver"), [(variant, "rk45") for variant in on_the_tick.VARIANTS] + [("sampled", "stiff")]
)
def test_a_crossing_on_a_tick_fires_on_that_tick(simulate, variant, solver, tmp_path):
    spacing, tick, rule = on_the_tick.VARIANTS[variant]
    controller = on_the_tick.controller(spacing, tick, rule)
    assert_completed(simulate(f"on_the_tick {spacing}", controller, f", 'solver', '{solver}'"))
    on_the_tick.assert_on_their_ticks(tmp_path / "out", spacing)


def test_a_crossing_just_after_a_tick_waits_for_the_next(simulate, tmp_path):
    assert_completed(simulate("after_the_tick", on_the_tick.controller(0.001, "1 ms", "")))
    assert [event[:2] for event in events(tmp_path)] == [("0.006", 0)]


@pytest.mark.parametrize(
    ("name", "message"), [("ball_zeno", "`bounce` comes ever faster"), ("blow_up", "x(1)")]
)
def test_fails_when_the_builtin_plant_does(simulate, name, message, tmp_path):
    model = CASES / f"hybrid/{name}.toml"
    known = json.loads(model.with_suffix(".expect.json").read_text())["error"]
    assert_fails(simulate(name, model.read_text()), f"hybridge:{known['kind']}", message, 3)
    assert summary(tmp_path)["error"]["time"] == pytest.approx(known["time"], abs=known["tol"])
    assert float(table(tmp_path / "out/signals.csv")[-1]["time"]) > 0.99 * known["time"]


def test_events_fall_on_the_first_tick_that_holds(simulate, tmp_path):
    assert_completed(simulate("clocks", '[run]\nstop = 100\nresolution = "1 ps"'))
    found = events(tmp_path)
    # The square root of 2 is 1.4142135623730951.
    (root,) = [event for event in found if event[2] == "root"]
    assert (root[0], float(root[3])) == ("1.414213562374", pytest.approx(2, abs=1e-11))
    rings = [float(event[0]) for event in found if event[2] == "ring"]
    assert rings == pytest.approx([(k * math.pi - 0.1) / (20 * math.pi) for k in range(1, 51)], abs=1.1e-12)
    assert found[-1][:3] == ("2.5", 0, "done")
    assert table(tmp_path / "out/signals.csv")[-1]["time"] == "2.5"


def test_events_a_few_coarse_ticks_apart_are_no_chatter(simulate, tmp_path):
    controller = (
        '[run]\nstop = 2.5\nresolution = "1 ms"\n[discrete.a]\noutputs = { rate = 1, level = 0.0095 }'
    )
    assert_completed(simulate("reference", controller + '\nrules = [{ at = 9, do = "emit add(0)" }]'))
    assert len(events(tmp_path)) == 250


def test_a_reset_shows_and_fires_at_the_next_microstep(simulate, tmp_path):
    assert_completed(simulate("chain", ONE_SECOND))
    assert events(tmp_path) == [("0.75", 1, "echo", "")]
    rows = [float(row["x"]) for row in table(tmp_path / "out/signals.csv") if row["time"] == "0.75"]
    assert rows == pytest.approx([0.75, 7.5, 75])


def test_an_event_at_the_edge_of_the_domain(simulate, tmp_path):
    assert_completed(simulate("dry_tank", ONE_SECOND))
    assert [float(event[0]) for event in events(tmp_path)] == pytest.approx([2 - 2 * math.log(2)], abs=1e-7)


def test_results_do_not_depend_on_the_controllers_clock(simulate, tmp_path):
    looking = '[discrete.looker]\nvariables = { seen = 0 }\nrules = [{ every = 0.013, do = "seen = x" }]'
    results = []
    for controller in ("", looking):
        assert_completed(simulate("graze", f"[run]\nstop = 3\nrecord = 0.1\n{controller}"))
        results.append([(tmp_path / "out" / name).read_bytes() for name in ("signals.csv", "events.csv")])
    assert results[0] == results[1]


@pytest.mark.parametrize(
    ("name", "identifier", "message"),
    [
        ("throwing", "pump:fire", "the pump is 100% on fire"),
        (
            "wrong_size",
            "hybridge:model",
            "`derivatives` must give 1 number(s), and gave a double of size [2 1]",
        ),
        ("chattering", "hybridge:zeno", "`flip` fires every few ticks"),
        ("wrong_type", "hybridge:model", "`x` is of type boolean, and cannot carry 0.5"),
        ("bad_guard", "hybridge:model", "`zero_crossings` gave a complex number, at t = 0.5"),
    ],
)
def test_an_error_of_the_block_reaches_both_sides(simulate, name, identifier, message):
    assert_fails(simulate(name, ONE_SECOND), identifier, message, 3)


@pytest.mark.parametrize(
    ("controller", "message"),
    [
        (
            RAMP_DRIVER.replace("rate", "rte"),
            "`rate` is not offered by the discrete side; did you mean `rte`?",
        ),
        (RAMP_DRIVER.replace("rate = 2", "rate = xx"), "`xx` is not offered by the continuous side"),
        (RAMP_DRIVER + '[units]\nrate = "km/h"', "`rate` has the unit m/s, but is offered in km/h"),
        (
            re.sub(r"rate = \d", "rate = true", RAMP_DRIVER),
            "`rate` is of type real, but is offered as boolean",
        ),
    ],
    ids=["name", "the peer's name", "unit", "type"],
)
def test_a_wrong_port_is_refused_on_both_sides(simulate, controller, message):
    assert_fails(simulate("reference", controller), "hybridge:refused", message, 2)


@pytest.mark.parametrize(
    ("port", "outputs", "is_warned"),
    [
        ("'e'", "t - 0.5", False),
        ("'e'", "for_ode45(t, 0, 1)", False),
        ("{'e', 'terminal', true, 'direction', 'either'}", "for_ode45(t, 1, [])", False),
        ("'e'", "for_ode45(t, 1, 1)", True),
        ("'e'", "for_ode45(t, 0, -1)", True),
        ("'e'", "for_ode45(t, 0, 0)", True),
        ("'e', {'f', 'on', 'add', 'direction', 'falling'}", "t - 0.5", True),
    ],
)
def test_no_setting_of_an_event_is_ignored_in_silence(hybridge, octave, tmp_path, port, outputs, is_warned):
    (tmp_path / "for_ode45.m").write_text(
        "function [value, isterminal, direction] = for_ode45(t, isterminal, direction)\nvalue = t - 0.5;\nend"
    )
    block = f"addpath('{tmp_path}'); block.input_events = {{'add'}}; block.output_events = {{{port}}};"
    block += f"block.zero_crossings = @(t, x, u) {outputs};"
    controller = ONE_SECOND + '[discrete.a]\nrules = [{ at = 9, do = "emit add" }]'
    outcome = meet(
        builtin(hybridge, "discrete", controller, tmp_path),
        lambda address: octave(f"{block} hybridge_run(block, 'connect', '{address}', 'record', 1)"),
    )
    assert_completed(outcome)
    assert ("has no effect" in outcome.client.stderr) == is_warned, outcome
    assert events(tmp_path) == [("0.5", 0, "e", "")]


def test_mistakes_in_the_call_are_named(octave, tmp_path):
    address = f"'connect', 'unix:{tmp_path}/nobody'"
    calls = {
        f"hybridge_run(struct('outputs', {{1, 2}}), {address})": "a block is one struct",
        f"hybridge_run(struct('derivative', @sin), {address})": "derivatives, outputs, zero_crossings",
        f"hybridge_run(struct('update', 3), {address})": "`update` of the block must be a function handle",
        f"hybridge_run(struct('input_signals', {{{{3}}}}), {address})": "entry 1 of `input_signals`",
        f"hybridge_run(struct('output_events', {{{{{{'e', 'direction', 'up'}}}}}}), {address})": "{rising, ",
        f"hybridge_run(struct('output_events', {{{{{{'e', 'on', 'f'}}}}}}), {address})": "and is `f`",
        f"hybridge_run(struct(), {address}, 'rtol', -1)": "`rtol` of the run must be a positive number",
        f"hybridge_run(struct(), {address}, 'stop')": "come in pairs",
        f"hybridge_run(struct(), {address}, 'stop', 'soon')": "argument `stop` must be a time",
        "hybridge_run(struct())": "either 'connect' or 'listen'",
        "hybridge_run(struct(), 'connect', 'unix:')": "argument `unix:` is no address",
        "hybridge_gateway('arrive', 1, 2, 3, 4)": "the gateway of hybridge_run",
    }
    each = "try, {}; catch problem, fprintf('%s %s\\n', problem.identifier, problem.message); end"
    nobody = f"hybridge_run(struct(), {address}, 'connect_timeout', 0.01, 'insecure', false)"
    *lines, last = run(*octave(";".join(map(each.format, calls)) + ";" + nobody)).stdout.splitlines()
    for line, message in zip(lines, calls.values(), strict=True):
        assert line.startswith("hybridge:argument ")
        assert message in line
    assert last.startswith("hybridge:peer no peer answered")


def test_listens_and_returns_the_final_state(hybridge, octave, tmp_path):
    code = "disp(hybridge_run(blocks('three_roots'), 'listen', '127.0.0.1:0', 'stop', 10, 'record', '5 s'))"
    with started(*octave(code)) as plant:
        address = plant.stdout.readline().removeprefix("listening on ").strip()
        run(*builtin(hybridge, "discrete", "", tmp_path), "--connect", address, check=True)
        assert float(plant.stdout.read()) == pytest.approx(229.5)
    assert summary(tmp_path)["solver"]["steps"] >= 50


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_a_wait(hybridge, dialling, number, tmp_path):
    controller = [*builtin(hybridge, "discrete", RAMP_DRIVER, tmp_path), "--realtime", "0.001", "-v"]
    with listening(*controller) as (peer, address), started(*dialling("reference")(address)) as plant:
        assert any("joined" in line for line in peer.stderr)
        plant.send_signal(number)
        plant.wait(timeout=60)
        assert peer.wait(timeout=60) == 130


def test_a_crawling_solver_warns_and_can_be_interrupted(hybridge, dialling, tmp_path):
    controller = builtin(hybridge, "discrete", "[run]\nstop = 5\nrecord = 5", tmp_path)
    with listening(*controller) as (peer, address), started(*dialling("sliding")(address)) as plant:
        assert any("at t = 1" in line and "steps are so short" in line for line in plant.stderr)
        peer.send_signal(signal.SIGINT)
        assert plant.stdout.read().startswith("hybridge:interrupted")


def test_the_source_has_only_syntax_that_matlab_shares(octave):
    """Octave's parser warns of some of its extensions. The pattern finds the rest."""
    only_octave = (
        r'["#!]|\+\+|[-+*/^|&]=|\*\*|\bend[a-z_]+\b(?<!_state)(?<!_slope)|\b(unwind_protect|until|printf)\b'
    )
    files = [*CLIENT.rglob("*.m"), *(ROOT / "examples/octave").glob("*.m")]
    assert len(files) > 10
    for file in files:
        code = re.sub(r"(?<![\w)\]}.'])'(''|[^'\n])*'|%.*", "", file.read_text())
        assert not re.search(only_octave, code), file
    parsing = "".join(f"__parse_file__('{file}');" for file in files)
    switch = "warning('{}', 'Octave:language-extension')".format
    assert run(*octave(f"{switch('on')}; {parsing} {switch('off')}"), check=True).stderr == ""


def test_the_gateway_compiles_without_warnings():
    need("cc", "mkoctfile")
    headers = run("mkoctfile", "-p", "OCTINCLUDEDIR", check=True).stdout.strip()
    source = CLIENT / "hybridge_gateway.c"
    run("cc", "-std=c99", *STRICT, "-fsyntax-only", f"-I{HEADERS}", "-isystem", headers, source, check=True)


def test_the_example(hybridge, tmp_path):
    need("octave-cli", "mkoctfile")
    assert_example_runs(hybridge, "octave", tmp_path)


def test_the_example_with_systemc_and_the_relay(hybridge, tmp_path):
    need("octave-cli", "mkoctfile", "cmake", "make", "c++", "/usr/include/systemc.h")
    assert_example_runs(hybridge, "systemc-octave", tmp_path)
