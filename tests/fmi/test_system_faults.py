"""What a system of SSP is refused for. Each refusal names the file, the line and the cause."""

import re

import pytest
from systems import (
    binding,
    component,
    connection,
    connector,
    description,
    entry,
    linear,
    mapped,
    package,
    run,
    system,
    tag,
    write,
)

A, B, KINDS = component("a"), component("b"), component("k", source="kinds.fmu")
THROUGH = system("s", connector("i", "input"), connector("o", "output"), connection("i", "o"))
REFUSED = [
    ("is not a relative reference", 'source="', [component("a", source=source)])
    for source in ("http://127.0.0.1:1/a.fmu", "file:lag.fmu", "/lag.fmu", "%2Flag.fmu", "C:\\lag.fmu", "a?b")
] + [
    ("is not a relative reference", 'source="//', [A, binding(source="//127.0.0.1/v.ssv")]),
    ("gone.fmu: cannot read it", "gone", [component("a", source="gone.fmu")]),
    ("cannot read gone.ssv", "gone", [A, binding(source="gone.ssv")]),
    ("no `source`", "<ssd:Component", [component("a", source=None)]),
    ("`text/x-modelica` are not supported", "modelica", [component("a", type="text/x-modelica")]),
    ("`ScheduledExecution` is not", "Sched", [component("a", implementation="ScheduledExecution")]),
    ("does not offer Co-Simulation", "CoSim", [component("a", implementation="CoSimulation")]),
    ("<SignalDictionaryReference> is not", "Dict", [tag("ssd:SignalDictionaryReference", name="bus")]),
    ("two elements are named `a`", "<ssd:Component", [A, A]),
    ("nested deeper than the limit", "system.ssd", [component("a", source="system.ssd")]),
    ("no system has the id", "#x", [component("a", source="#x")]),
    ("no element `c`", '"c"', [A, connection("a:y", "c:u")]),
    ("did you mean `direct`", "dirct", [A, B, connection("a:dirct", "b:u")]),
    ("both give a value", "<ssd:Connection ", [A, B, connection("a:y", "b:y")]),
    (
        "two connections lead to `b.u`",
        "direct",
        [A, B, connection("a:y", "b:u"), connection("a:direct", "b:u")],
    ),
    ("form a circle", "<ssd:Connector ", [THROUGH, connection("s:o", "s:i")]),
    ("`startIndices` is not", "Indices", [KINDS, A, connection("k:y", "a:u", startIndices=1)]),
    (
        "is an array of size [3], but `a.u` is a scalar",
        "<ssd:Connection ",
        [KINDS, A, connection("k:y", "a:u")],
    ),
    ("second of type integer", "<ssd:Connection ", [KINDS, A, connection("a:y", "k:whole")]),
    ("a parameter cannot follow `a.y`", "<ssd:Connection ", [A, B, connection("a:y", "b:tau")]),
    ("dimensions differ", "<ssd:Connection ", [connector("o", "output", "m"), A, connection("a:y", "o")]),
    ("<Linear> is not supported", "<ssc:Linear", [A, B, connection("a:y", "b:u", tag("ssc:Linear"))]),
    ("`1,5` is not a number", "1,5", [A, B, connection("a:y", "b:u", linear("1,5"))]),
    (
        "did you mean `factor`",
        "factr",
        [A, B, connection("a:y", "b:u", linear(2).replace("factor", "factr"))],
    ),
    (
        "cannot give a value of type real",
        "<ssd:Connection ",
        [A, B, connection("a:y", "b:u", mapped("Integer", {1: 2}))],
    ),
    ("is of type boolean, but `a.tau`", "Boolean", [A, binding({"a.tau": ("Boolean", "true")})]),
    ("binary, which is not supported", "Binary", [A, binding({"a.tau": ("Binary", "00")})]),
    ("dimensions differ", 'unit="m"', [A, binding({"a.tau": ("Real", 1, "m")})]),
    ("no item `fifth`", "fifth", [KINDS, binding({"k.gear": ("Enumeration", "fifth")})]),
    ("is no whole number", "2.5", [KINDS, binding({"k.offset": 2.5})]),
    (
        "`s.i` has no unit",
        '"i"',
        [
            system(
                "s",
                connector("i", "input"),
                A,
                component("b", connector("u", "input", "kV")),
                connection("i", "a:u"),
                connection("i", "b:u"),
            )
        ],
    ),
    ("cannot be 300", "300", [KINDS, binding({"k.tiny": ("Int32", 300)})]),
    ("has 3 values, and not 2", "1 2", [KINDS, binding({"k.weights": "1 2"})]),
    ("one element of an array", "77", [KINDS, binding({"k.weights[1]": 77})]),
    (
        "two parameters are mapped",
        '"q"',
        [A, binding({"p": 1, "q": 2}, [entry(name, "a.tau") for name in "pq"])],
    ),
    ("the type `text/csv` is not", "csv", [A, binding(source="v", type="text/csv")]),
    (
        "has no unit, and is connected to values in `mV` and in `V`",
        '"i"',
        [
            connector("i", "input"),
            A,
            connector("o", "output", "mV"),
            connection("i", "a:u"),
            connection("i", "o"),
        ],
    ),
]


@pytest.mark.parametrize(("cause", "on_the_line", "children"), REFUSED, ids=[case[0] for case in REFUSED])
def test_a_refusal_names_its_line(bench, cause, on_the_line, children):
    bench.fmu("kinds")
    message = run(bench, *children, code=2).stderr
    assert cause in message
    line = int(re.search(r"system\.ssd:(\d+):", message)[1])
    assert on_the_line in (bench.folder / "system.ssd").read_text().splitlines()[line - 1]


@pytest.mark.parametrize(
    ("cause", "entries"),
    [
        (
            "would leave the package",
            {"SystemStructure.ssd": description(component("a", source="../lag.fmu"))},
        ),
        (
            "would leave the package",
            {"SystemStructure.ssd": description(component("a", source="%2e%2e/lag.fmu"))},
        ),
        ("the archive has no such file", {"SystemStructure.ssd": description(A)}),
        ("would leave the folder", {"SystemStructure.ssd": description(), "../x": ""}),
        ("zip the folder's content", {"folder/SystemStructure.ssd": description()}),
        ("is no ZIP archive", {"SystemStructure.ssd": description(A), "lag.fmu": "text"}),
        ("version 3.0 of SSP", {"SystemStructure.ssd": description(version="3.0")}),
        ("stops before it starts", {"SystemStructure.ssd": description(start=3)}),
        ("SystemStructure.ssd:4:", {"SystemStructure.ssd": "\n\n<a>\n</b>"}),
        ("nests deeper than the limit", {"SystemStructure.ssd": "<a>" * 100_000}),
        ("DTD", {"SystemStructure.ssd": '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>'}),
        ("entries, and the limit", dict.fromkeys(map(str, range(100_001)), "")),
    ],
)
def test_a_package_is_guarded(bench, cause, entries):
    bench.fmu("lag")
    package(bench.folder / "p.ssp", entries)
    assert cause in bench.command("check", "p.ssp", code=2).stderr


def test_systems_that_multiply_are_refused(bench):
    for level in range(20):
        inner = [component(name, source=f"{level + 1}.ssd") for name in "abcd"] if level < 19 else []
        (bench.folder / f"{level}.ssd").write_text(description(*inner))
    assert "limit of 20000 systems" in bench.command("check", "0.ssd", code=2).stderr


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("parameters.a.taw = 1", "did you mean `tau`"),
        ("parameters.tau = 1", "has no parameter `tau`"),
        ("parameters.o = 1", "does not let `o` be set"),
        ('connect.b.u = "x"', "has a connection to `b.u` already"),
        ('connect.u = "x"', "has no numeric input `u`"),
        ('connect.i = "x"', "has the unit V, but `x` is in m"),
        ('connect.i = "nothing"', "`nothing` is not defined"),
        ("step = 1", "`step` is for Co-Simulation"),
    ],
)
def test_the_keys_of_a_part_are_checked(bench, keys, cause):
    ports = connector("i", "input"), connector("o", "output")
    write(bench, *ports, A, B, connection("i", "a:u"), connection("a:y", "b:u"), connection("b:y", "o"))
    model = f'units.x = "m"\ncontinuous.signals.x = "1"\n[continuous.parts.p]\nssp = "system.ssd"\n{keys}'
    message = bench.run(model, code=2).stderr
    assert cause in message
    assert "model.toml:6:" in message
