"""Systems of SSP, against closed forms. The lag has x' = (u - x) / tau and y = x, and direct = gain * u."""

import re
import subprocess
from math import cos, exp, log, sin

import pytest
from pytest import approx
from systems import (
    binding,
    component,
    connection,
    connector,
    define_units,
    description,
    entry,
    linear,
    mapped,
    mapping,
    package,
    parameter_set,
    run,
    system,
    tag,
    write,
)

A, B = component("a"), component("b")
RISE = 1 - exp(-2)
# A lag between an input in mV and an output in kV, with its time constant in ms.
WRAPPED = [
    connector("drive", "input", "mV"),
    connector("level", "output", "kV"),
    connector("T", "parameter", "ms"),
    binding({"T": 500, "drive": 3000}),
    A,
    connection("drive", "a:u"),
    connection("T", "a:tau"),
    connection("a:y", "level"),
]


@pytest.mark.parametrize("version", ["1.0", "2.0"])
@pytest.mark.parametrize("kind", ["fmi2 me", "fmi3 me rewind"])
def test_a_package_runs_its_default_experiment(bench, kind, version):
    fmu = bench.fmu("lag", kind)
    parts = [component(name, source="resources/the%20lag.fmu") for name in "ab"]
    text = description(*parts, connection("b:u", "a:y"), version=version)
    package(
        bench.folder / "two.SSP", {"SystemStructure.ssd": text, "resources/the lag.fmu": fmu.read_bytes()}
    )
    fmu.unlink()
    last = bench.command("run", "two.SSP", "--out", "out").rows[-1]
    assert (last["time"], last["a.y"], last["b.y"]) == approx((2, RISE, 1 - 3 * exp(-2)), abs=1e-7)
    assert "b: two.SSP/resources/the lag.fmu" in bench.command("check", "two.SSP").stdout


def test_feedback_passes_through_nested_systems(bench):
    through = [connector("in", "input", type=None), connector("out", "output", type=None)]
    inner = system("inner", *through, B, connection("in", "b:u"), connection("b:y", "out", linear(2)))
    outer = system("outer", *through, inner, connection("in", "inner:in"), connection("inner:out", "out"))
    back = connection("outer:out", "a:u", linear(-0.5, 2))
    last = run(bench, A, outer, connection("a:y", "outer:in"), back).rows[-1]
    # b'' + 2 b' + 2 b = 2, so b = 1 - exp(-t) (cos t + sin t).
    assert last["outer.inner.b.y"] == approx(1 - exp(-2) * (cos(2) + sin(2)), abs=1e-7)


def test_systems_are_reused_from_files_packages_and_ids(bench):
    fmu = bench.fmu("lag").read_bytes()
    slow, fast = (description(A, binding({"a.tau": tau})) for tau in (4, 0.5))
    (bench.folder / "slow.ssd").write_text(slow)
    package(bench.folder / "p.ssp", {"SystemStructure.ssd": slow, "Fast.ssd": fast, "lag.fmu": fmu})
    last = run(
        bench,
        component("file", source="slow.ssd", type="application/x-ssp-definition"),
        component("packed", binding({"a.tau": 2}), source="p.ssp", type="application/x-ssp-package"),
        component("variant", source="p.ssp#Fast.ssd"),
        system("first", A, binding({"a.tau": 8}), id="shared"),
        component("again", source="#shared", type="application/x-ssp-definition"),
    ).rows[-1]
    for name, tau in {"file": 4, "packed": 2, "variant": 0.5, "first": 8, "again": 8}.items():
        assert last[f"{name}.a.y"] == approx(1 - exp(-2 / tau), abs=1e-7)


@pytest.mark.parametrize(
    ("source", "target", "children", "attributes", "expected"),
    [
        ("mV", "V", [], {}, 0.003),
        ("degC", "degF", [], {}, 37.4),
        ("degF", "K", [], {}, (3 + 459.67) * 5 / 9),
        ("kV", "V", [linear(2, 1)], {}, 6001),
        ("kV", "V", [linear(2, 1)], {"suppressUnitConversion": "true"}, 7),
        ("m", "V", [], {"suppressUnitConversion": "1"}, 3),
        (None, "V", [linear(offset=-1)], {}, 2),
    ],
)
def test_units_are_converted_before_the_transformation(bench, source, target, children, attributes, expected):
    a = component("a", connector("direct", "output", source))
    wire = connection("a:direct", "out", *children, **attributes)
    assert run(bench, connector("out", "output", target), a, wire).at(2)["out"] == approx(expected, rel=1e-14)


def test_a_connector_with_no_unit_has_that_of_what_it_stands_for(bench):
    inner = system("s", connector("in", "input"), B, connection("in", "b:u"))
    a = component("a", connector("direct", "output", "kV"))
    assert run(bench, a, inner, connection("a:direct", "s:in", linear(offset=1))).at(2)["s.b.direct"] == 9003


def test_a_difference_is_converted_without_the_offset(bench):
    def edit(entries):
        text = entries["modelDescription.xml"]
        entries["modelDescription.xml"] = text.replace(
            'name="direct"', 'name="direct" relativeQuantity="true"'
        )

    bench.fmu("lag", edit=edit)
    a = component("a", connector("direct", "output", "degC"))
    assert run(bench, connector("out", "output", "degF"), a, connection("a:direct", "out")).at(2)[
        "out"
    ] == approx(5.4)


def test_a_unit_with_no_definition_is_warned_of(bench):
    done = run(bench, connector("out", "output", "volt"), A, connection("a:y", "out"))
    assert done.stderr.count("no conversion from `V` to `volt`") == 1
    assert done.at(2)["out"] == approx(RISE)


def test_later_and_outer_bindings_win(bench):
    def lag(name):
        return component(name, binding({"gain": 10}), binding({"gain": 20, "unknown": 1}))

    inner = system("s", *map(lag, "abc"), binding({"b.gain": 30, "c.gain": 30}))
    last = run(bench, inner, lag("s.c2"), binding({"gain": 40}, prefix="s.c.")).at(2)
    assert [last[f"s.{name}.direct"] for name in ("a", "b", "c", "c2")] == [20, 30, 40, 20]


@pytest.mark.parametrize("kind", ["fmi2 me", "fmi2 cs"])
def test_a_value_outlasts_the_setup_of_the_experiment(bench, kind):
    bench.fmu("lag", kind)
    assert run(bench, component("a", binding({"gain": 69}))).at(2)["a.direct"] == 69


def test_a_binding_reaches_only_into_its_own_system(bench):
    last = run(bench, component("s.a"), system("s", B, binding({"a.gain": 5, "b.gain": 6}))).at(2)
    assert (last["s.a.direct"], last["s.b.direct"]) == (3, 6)


@pytest.mark.parametrize("is_inline", [True, False])
def test_a_mapping_renames_converts_and_leaves_out(bench, is_inline):
    values = {"T": ("Real", 250, "ms"), "k": 2, "a.u": 100}
    entries = [
        entry("p.T", "a.tau", linear(2)),
        entry("p.T", "b.tau", linear(0.008), suppressUnitConversion="true"),
        entry("p.k", "a.gain"),
        entry("p.k", "b.gain", linear(offset=5)),
        entry("", "b.u"),
    ]
    (bench.folder / "v.ssv").write_text(parameter_set(values))
    (bench.folder / "m.ssm").write_text(mapping(*entries))
    by_file = tag(
        "ssd:ParameterBinding", tag("ssd:ParameterMapping", source="m.ssm"), source="v.ssv", prefix="p."
    )
    last = run(bench, A, B, binding(values, entries, prefix="p.") if is_inline else by_file).at(2)
    assert (last["a.direct"], last["b.direct"]) == (2, 7)
    assert (last["a.y"], last["b.y"]) == approx((1 - exp(-4), 1 - exp(-1)), abs=1e-7)


def test_a_set_may_be_within_its_component(bench):
    bench.fmu("lag", edit=lambda entries: entries.update({"resources/v.ssv": parameter_set({"gain": 9})}))
    a = component("a", binding(source="resources/v.ssv", sourceBase="component"))
    assert run(bench, a).at(2)["a.direct"] == 9


def test_bindings_without_effect_are_warned_of(bench):
    done = run(bench, component("a", binding({"a.gain": 5}), binding({"y": 5})))
    assert "has no effect" in done.stderr
    assert "no value is given to `a.y`" in done.stderr


def test_values_of_each_type_are_bound_and_mapped(bench):
    bench.fmu("kinds")
    values = {
        "offset": ("Int32", 2),
        "flag": ("Boolean", "true"),
        "gear": ("Enumeration", "high"),
        "label": ("String", "four"),
        "n": ("UInt64", 2),
    }
    last = run(
        bench,
        connector("ys", "output"),
        connector("count", "output", type="Integer"),
        component("a", binding(values | {"weights": ("Float64", "2 3")}), source="kinds.fmu"),
        component("b", binding({"n": ("UInt64", 2)}), source="kinds.fmu"),
        connection("a:whole_out", "b:whole", mapped("Integer", {6: 60, 60: 1})),
        connection("a:flag_out", "b:flag", mapped("Boolean", {"false": "true"})),
        connection("a:gear_out", "b:gear", mapped("Enumeration", {"high": "reverse"})),
        connection("a:y", "b:u", linear(10)),
        connection("b:y", "ys"),
        connection("a:letters", "count"),
    ).at(2)
    names = ["b.whole_out", "a.flag_out", "b.flag_out", "b.gear_out", "ys[1]", "ys[2]", "count"]
    assert [last[name] for name in names] == [60, 0, 0, 5, 140, 210, 4]


@pytest.mark.parametrize("kind", ["fmi3 me", "fmi3 cs"])
def test_a_calculated_parameter_sets_a_parameter(bench, kind):
    def edit(entries):
        old = 'name="direct" valueReference="4" causality="output" variability="continuous"'
        new = 'name="direct" valueReference="4" causality="calculatedParameter" variability="fixed"'
        assert old in entries["modelDescription.xml"]
        entries["modelDescription.xml"] = entries["modelDescription.xml"].replace(old, new)

    bench.fmu("lag", kind, name="source", edit=edit)
    bench.fmu("lag", kind)
    children = component("a", source="source.fmu"), B, connection("a:direct", "b:gain", linear(2))
    assert run(bench, *children).at(2)["b.direct"] == 6
    assert run(bench, *children, flags=["--set", "b.gain=4"]).at(2)["b.direct"] == 4


def test_set_comes_before_the_file_and_that_before_the_bindings(bench):
    assert run(bench, *WRAPPED).at(2)["level"] == approx(0.003 * (1 - exp(-4)))
    assert run(bench, *WRAPPED, flags=["--set", "T=2 s", "--set", "drive=1000"]).at(2)["a.y"] == approx(
        1 - exp(-1)
    )
    model = 'continuous.parts.p = { ssp = "system.ssd", parameters = { T = 1000, a.gain = 2 } }'
    last = bench.run(model).at(2)
    assert (last["p.a.y"], last["p.a.direct"]) == approx((3 * RISE, 6))
    last = bench.run(model, "--set", "p.a.tau=4", "--set", "p.a.gain=5").at(2)
    assert (last["p.a.y"], last["p.a.direct"]) == approx((3 * (1 - exp(-0.5)), 15))


CONTROLLED = """
[continuous.parts.p]
ssp = "system.ssd"
{connect}
[continuous.events]
high.when = "p.level > 0.001"
[discrete.relay]
outputs = {{ {name} = 2000 }}
rules = [{{ on = "high", do = "{name} = 0" }}]
"""


@pytest.mark.parametrize(("name", "connect"), [("drive", ""), ("command", 'connect = { drive = "command" }')])
@pytest.mark.parametrize("sync", ["canonical", "optimistic"])
def test_a_model_file_adds_events_and_a_controller(bench, name, connect, sync):
    write(bench, *WRAPPED)
    done = bench.run(CONTROLLED.format(connect=connect, name=name), "--sync", sync)
    assert done.times("high") == approx([log(2) / 2], abs=1e-7)
    assert done.at(2)["p.a.y"] == approx(exp(-2 * (2 - log(2) / 2)), abs=1e-7)


def test_connectors_can_be_read_in_expressions(bench):
    write(bench, *WRAPPED)
    model = 'continuous.parts.p.ssp = "system.ssd"\ncontinuous.signals.sum = "p.drive + p.T"'
    assert bench.run(model).at(2)["sum"] == 3500
    assert bench.run(model + "\ndiscrete.m.outputs.drive = 7").at(2)["sum"] == 507


def test_only_connect_wires_an_open_input_of_a_component(bench):
    write(bench, A, B)
    model = 'continuous.signals.u = "5"\ncontinuous.parts.p = { ssp = "system.ssd", connect = { b.u = "u" } }'
    last = bench.run(model).at(2)
    assert (last["p.a.direct"], last["p.b.direct"]) == (3, 15)


def test_an_output_may_pass_on_an_input(bench):
    children = connector("u", "input"), connector("y", "output"), connection("u", "y", linear(2))
    assert "`u` is not defined" in run(bench, *children, code=2).stderr
    assert run(bench, *children, binding({"u": 4})).at(2)["y"] == 8
    assert bench.run('continuous.parts.p.ssp = "system.ssd"\ndiscrete.m.outputs.u = 5').at(2)["p.y"] == 10


def test_a_system_serves_a_discrete_side(bench):
    write(bench, *WRAPPED)
    bench.model(
        '[discrete.m]\noutputs = { drive = 1000, seen = 0 }\nrules = [{ at = 1, do = "seen = level" }]', 1
    )
    command = [bench.hybridge, "continuous", "system.ssd", "--listen", "127.0.0.1:0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **bench.options) as plant:
        try:
            address = plant.stdout.readline().split()[-1]
            arguments = ["discrete", "model.toml", "--connect", address, "--out", "out"]
            subprocess.run([bench.hybridge, *arguments], check=True, timeout=100, **bench.options)
            assert plant.wait(100) == 0
        finally:
            plant.kill()
    assert bench.command("--version").at(1)["seen"] == approx(0.001 * RISE)


def held(step):
    """The second of two lags at time 2, if its input is held for each step."""
    y = 0
    for k in range(round(2 / step)):
        y += (1 - exp(-k * step) - y) * (1 - exp(-step))
    return y


def test_the_interface_and_the_step_are_chosen(bench):
    bench.fmu("lag", "fmi3 me cs rewind", edit=define_units)
    wire, exact = connection("a:y", "b:u"), 1 - 3 * exp(-2)
    assert run(bench, A, B, wire).at(2)["b.y"] == approx(exact, abs=1e-7)
    stepped = component("b", implementation="CoSimulation")
    assert run(bench, A, stepped, wire).at(2)["b.y"] == approx(held(0.05), abs=1e-6)
    note = tag("ssc:Annotation", tag("FixedStepMaster", stepSize=0.25), type="org.openmodelica")
    assert run(bench, A, B, wire, note).at(2)["b.y"] == approx(held(0.25), abs=1e-6)
    part = 'continuous.parts.p = {{ ssp = "system.ssd", {} }}'.format
    assert bench.run(part("step = 0.5")).at(2)["p.b.y"] == approx(held(0.5), abs=1e-6)
    assert bench.run(part('interface = "model-exchange"')).at(2)["p.b.y"] == approx(exact, abs=1e-7)


def test_the_experiment_may_start_late_or_have_no_stop(bench):
    done = run(bench, A, start=10, stop=11)
    assert done.rows[-1]["time"] == 1
    assert "starts at its time 10" in done.stderr
    assert "pass --stop" in run(bench, A, stop=None, code=2).stderr
    assert "leaves the stop time" in bench.command("check", "system.ssd").stdout


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_description_reads_as_editors_save_it(bench, encoding):
    path = bench.folder / write(bench, component("é", binding({"gain": " +5E0 "}), source=".\\lag.fmu"))
    path.write_text("\n" + path.read_text(), encoding=encoding, newline="\r\n")
    assert bench.command("run", path.name, "--out", "out").at(2)["é.direct"] == 5


def test_the_flag_chooses_the_interface(bench):
    bench.fmu("lag", "fmi3 me cs rewind")
    done = run(bench, A, B, connection("a:y", "b:u"), flags=["--interface", "co-simulation"])
    assert done.at(2)["b.y"] == approx(held(0.05), abs=1e-6)


def test_feedback_needs_no_declared_dependencies(bench):
    def edit(entries):
        entries["modelDescription.xml"] = re.sub(' dependencies="[^"]*"', "", entries["modelDescription.xml"])

    bench.fmu("lag", edit=edit)
    last = run(bench, A, B, connection("a:y", "b:u"), connection("b:y", "a:u", linear(-1, 2))).at(2)
    assert last["b.y"] == approx(1 - exp(-2) * (cos(2) + sin(2)), abs=1e-7)


def test_systems_are_wired_to_each_other_and_to_fmus_within_parts(bench):
    write(
        bench,
        connector("i", "input"),
        connector("o", "output"),
        A,
        connection("i", "a:u"),
        connection("a:y", "o"),
    )
    (bench.folder / "inner.toml").write_text(
        'continuous.parts.s = { ssp = "system.ssd", connect.i = "feed" }'
    )
    last = bench.run("""
        [continuous.parts]
        first.ssp = "system.ssd"
        second = { use = "inner.toml", connect.feed = "first.o" }
        third = { fmu = "lag.fmu", connect.u = "second.s.o" }
    """).at(2)
    assert last["third.y"] == approx(1 - 5 * exp(-2), abs=1e-7)


@pytest.mark.parametrize("kind", ["fmi3 me", "fmi3 cs", "fmi3 cs rewind events"])
def test_a_controller_drives_arrays_integers_and_booleans(bench, kind):
    bench.fmu("kinds", kind)
    write(
        bench,
        *(connector(name, "input", type=None) for name in ("us", "n", "on")),
        connector("off", "output", type=None),
        component("k", source="kinds.fmu"),
        connection("us", "k:u", linear(2)),
        connection("n", "k:whole", mapped("Integer", {2: 20})),
        connection("on", "k:flag"),
        connection("k:flag_out", "off", mapped("Boolean", {"true": "false", "false": "true"})),
    )
    done = bench.run("""
        continuous.parts.p = { ssp = "system.ssd", connect = { "us[2]" = "n" } }
        [discrete.m]
        outputs = { n = 1, on = false }
        rules = [{ at = 1, do = "n = 2; on = true" }]
    """)
    names = ["p.k.y[1]", "p.k.y[2]", "p.k.whole_out", "p.off"]
    assert [[done.at(time)[name] for name in names] for time in (0.5, 2)] == [[7, 2, 1, 0], [7, 4, 20, 1]]
