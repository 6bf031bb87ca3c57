"""Builds the FMUs in `sources`, and runs models that use them."""

import functools
import json
import os
import platform
import re
import subprocess
import zipfile
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

import pytest
from support import need, table

SOURCES = Path(__file__).parent / "sources"
GEARS = {"low": 1, "high": 2, "reverse": 5}


@dataclass
class Variable:
    name: str
    role: str = "local"
    start: float | None = None
    type: str = "Float64"
    unit: str | None = None
    needs: tuple[str, ...] = ()
    is_array: bool = False
    since: int = 2
    is_clocked: bool = False

    @property
    def is_continuous(self):
        return (
            self.type.startswith("Float")
            and self.role in ("local", "output", "input")
            and not self.is_clocked
        )


def parameters(type="Float64", **starts):
    return [Variable(name, "parameter", start, type) for name, start in starts.items()]


def counters(*names):
    return [Variable(name, "output", type="Int32") for name in names]


# The states come first, and then their derivatives.
MODELS = {
    "ball": [
        Variable("h", "output", 1, unit="m"),
        Variable("v", "output", 0, unit="m/s"),
        Variable("der(h)"),
        Variable("der(v)"),
        Variable("is_below", type="Boolean"),
        *counters("bounces"),
        *parameters(g=9.81, e=0.7, hysteresis=0),
        *parameters("Boolean", lands=1),
    ],
    "lag": [
        Variable("x", start=0),
        Variable("der(x)", needs=("x", "u")),
        Variable("u", "input", 1, unit="V"),
        Variable("y", "output", unit="V", needs=("x",)),
        Variable("direct", "output", needs=("u",)),
        Variable("body.v[1]"),
        *parameters(tau=1, gain=3, nominal=1),
    ],
    "ticker": [
        Variable("angle", "output", 0),
        Variable("der(angle)"),
        *counters("count", "echo", "turns"),
        *parameters(period=0.1, speed=0, last=1e9),
        *parameters("Boolean", spins=0),
    ],
    "kinds": [
        Variable("whole", "input", 4, "Int32"),
        Variable("flag", "input", 0, "Boolean"),
        Variable("gear", "input", 1, "Enumeration"),
        Variable("whole_out", "output", type="Int32", needs=("whole",)),
        Variable("flag_out", "output", type="Boolean", needs=("flag",)),
        Variable("gear_out", "output", type="Enumeration", needs=("gear",)),
        *counters("letters", "answer"),
        *parameters("Int32", offset=0),
        *parameters("String", label=0),
        Variable("n", "structuralParameter", 3, "Int64", since=3),
        Variable("weights", "parameter", 1, is_array=True, since=3),
        Variable("u", "input", 7, is_array=True, since=3),
        Variable("y", "output", needs=("u",), is_array=True, since=3),
        Variable("narrow", "input", 60000, "UInt16", since=3),
        Variable("tiny", "parameter", -3, "Int8", since=3),
        Variable("single", "input", 0.1, "Float32", since=3),
        Variable("narrow_out", "output", type="UInt16", needs=("narrow",), since=3),
        Variable("single_out", "output", type="Float32", needs=("single",), since=3),
    ],
    "faulty": [
        Variable("x", "output", 0),
        Variable("der(x)", needs=("u",)),
        Variable("u", "input", 1),
        *parameters("Int32", how=3),
    ],
    "wave": [
        Variable("y", "output"),
        *parameters(grain=0),
        Variable("n", "structuralParameter", 3, "Int64", since=3),
    ],
    "snake": [Variable("x", start=0), Variable("der(x)"), *counters("works")],
    "sampler": [
        Variable("area", "output", 0),
        Variable("der(area)"),
        Variable("tick", "input", type="Clock"),
        Variable("u", "input", 1, is_clocked=True),
        Variable("held", "output", needs=("u",), is_clocked=True),
        Variable("sum", "output", needs=("u",), is_clocked=True),
        Variable("earlier_sum"),
        Variable("is_told", type="Boolean"),
        *counters("ticks"),
        *parameters(period=0.25, shift=0, growth=0, last=1e9),
    ],
}
INDICATORS = {"ball": ["h"], "wave": ["y"]}
CLOCK = {"intervalVariability": "constant", "intervalDecimal": 0.1}


def state_count(variables):
    return sum(variable.name.startswith("der(") for variable in variables)


def header(model):
    variables = MODELS[model]
    names = ", ".join(re.sub(r"\W+", "_", variable.name).strip("_") for variable in variables)
    rows = ",\n".join(
        f"{{{v.type.upper()}, {v.role.upper().replace('LPARAMETER', 'L')}, {v.is_continuous:d}, "
        f"{v.start is not None:d}, {v.is_clocked:d}, {v.start or 0}, {'n' if v.is_array else -1}}}"
        for v in variables
    )
    return (
        f"enum {{ {names}, VARIABLE_COUNT }};\n#define STATE_COUNT {state_count(variables)}\n"
        f"#define INDICATOR_COUNT {len(INDICATORS.get(model, []))}\n"
        f"static const Variable VARIABLES[] = {{\n{rows}}};\n"
    )


def add(parent, tag, **attributes):
    spelt = {key: json.dumps(value).strip('"') for key, value in attributes.items() if value is not None}
    return SubElement(parent, tag, spelt)


def describe_variables(root, version, variables):
    listed, states, first = add(root, "ModelVariables"), state_count(variables), int(version == 2)
    for number, variable in enumerate(variables):
        is_fixed = "arameter" in variable.role
        common = {
            "name": variable.name,
            "valueReference": number,
            "causality": variable.role,
            "variability": "fixed" if is_fixed else "continuous" if variable.is_continuous else "discrete",
            "initial": "exact" if number < states else None,
        }
        typed = {
            "start": variable.start,
            "unit": variable.unit,
            "declaredType": "Gear" if variable.type == "Enumeration" else None,
            "derivative": number - states + first if states <= number < 2 * states else None,
        }
        if version == 2:
            tag = {"Float64": "Real", "Int32": "Integer"}.get(variable.type, variable.type)
            add(add(listed, "ScalarVariable", **common), tag, **typed)
        else:
            element = add(listed, variable.type, **common, **typed)
            if variable.type == "Clock":
                element.attrib |= {key: str(value) for key, value in CLOCK.items()}
            if variable.is_clocked:
                element.set("clocks", str([v.name for v in variables].index("tick")))
            if variable.is_array:
                add(element, "Dimension", valueReference=[v.name for v in variables].index("n"))


def describe_structure(root, version, variables, indicators):
    keys = {variable.name: number + (version == 2) for number, variable in enumerate(variables)}
    structure = add(root, "ModelStructure")
    for old, new, members in [
        ("Outputs", "Output", [v for v in variables if v.role == "output"]),
        ("Derivatives", "ContinuousStateDerivative", [v for v in variables if v.name.startswith("der(")]),
    ]:
        group = add(structure, old) if version == 2 else structure
        for variable in members:
            needs = " ".join(str(keys[name]) for name in variable.needs)
            if version == 2:
                add(group, "Unknown", index=keys[variable.name], dependencies=needs)
            else:
                add(group, new, valueReference=keys[variable.name], dependencies=needs)
    for name in indicators if version == 3 else []:
        add(structure, "EventIndicator", valueReference=keys[name])


def description(model, words):
    version, indicators = 2 if "fmi2" in words else 3, INDICATORS.get(model, [])
    root = Element("fmiModelDescription", fmiVersion=f"{version}.0", modelName=model)
    root.set("guid" if version == 2 else "instantiationToken", " ".join(words))
    common = {"modelIdentifier": model, f"canGetAndSetFMU{'sS'[version - 2]}tate": "rewind" in words}
    if "me" in words:
        add(root, "ModelExchange", **common, needsCompletedIntegratorStep=version == 3 or None)
    if "cs" in words:
        offers = {"hasEventMode": "events" in words, "mightReturnEarlyFromDoStep": "early" in words}
        step = {"canHandleVariableCommunicationStepSize": "fixed" not in words}
        add(root, "CoSimulation", **common, **step, **(offers if version == 3 else {}))
    types = add(root, "TypeDefinitions")
    if version == 2:
        root.set("numberOfEventIndicators", str(len(indicators)))
        gear = add(add(types, "SimpleType", name="Gear"), "Enumeration")
    else:
        gear = add(types, "EnumerationType", name="Gear")
    for name, value in GEARS.items():
        add(gear, "Item", name=name, value=value)
    add(add(root, "LogCategories"), "Category", name="logStatusWarning")
    add(root, "DefaultExperiment", stopTime=2, stepSize=0.05)
    variables = [variable for variable in MODELS[model] if variable.since <= version]
    describe_variables(root, version, variables)
    describe_structure(root, version, variables, indicators)
    return tostring(root, encoding="unicode").replace("><", ">\n<")


@pytest.fixture(scope="session")
def library(tmp_path_factory):
    """Compiles a model once, for both versions and both interfaces."""
    need("cc")

    @functools.cache
    def compiled(model):
        folder = tmp_path_factory.mktemp(model)
        (folder / "variables.h").write_text(header(model))
        flags = ["-std=c11", "-Wall", "-Wextra", "-Werror", "-Wno-type-limits", "-shared", "-fPIC"]
        sources = [SOURCES / f"{name}.c" for name in ("core", "fmi2", "fmi3", model)]
        subprocess.run(
            ["cc", *flags, "-Wl,-Bsymbolic", "-I", folder, *sources, "-lm", "-o", folder / "so"], check=True
        )
        return (folder / "so").read_bytes()

    return compiled


@pytest.fixture
def rewritten():
    """Makes an `edit` for `Bench.fmu` that replaces a text in the model description."""

    def rewriting(old, new):
        def edit(entries):
            assert old in entries["modelDescription.xml"]
            entries["modelDescription.xml"] = entries["modelDescription.xml"].replace(old, new, 1)

        return edit

    return rewriting


@dataclass
class Run:
    code: int
    stdout: str
    stderr: str
    out: Path

    @property
    def summary(self):
        return json.loads((self.out / "summary.json").read_text())

    @property
    def rows(self):
        return [
            {name: float(value) for name, value in row.items()} for row in table(self.out / "signals.csv")
        ]

    def at(self, time):
        return [row for row in self.rows if row["time"] == time][-1]

    def times(self, event):
        return [float(row["time"]) for row in table(self.out / "events.csv") if row["event"] == event]


class Bench:
    """A folder with FMUs and a model, and a TMPDIR of its own."""

    def __init__(self, hybridge, library, folder):
        self.hybridge, self.library, self.folder = hybridge, library, folder
        self.temporary = folder / "t é#"
        self.temporary.mkdir()
        self.options = {"cwd": folder, "env": os.environ | {"TMPDIR": str(self.temporary)}}

    def fmu(self, model, kind="fmi3 me rewind", name=None, edit=lambda entries: None):
        """`kind` names the version, the interfaces, and the abilities: rewind, fixed, events and early.

        Any other word is a habit: see test_habits.py.
        """
        words, machine = kind.split(), platform.machine()
        system = "linux64" if "fmi2" in words and machine == "x86_64" else f"{machine}-linux"
        entries = {
            "modelDescription.xml": description(model, words),
            f"binaries/{system}/{model}.so": self.library(model),
            "resources/data/answer.txt": "42",
        }
        edit(entries)
        path = self.folder / f"{name or model}.fmu"
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for entry, content in entries.items():
                archive.writestr(entry, content)
        return path

    def command(self, *arguments, code=0):
        done = subprocess.run(
            [self.hybridge, *arguments], capture_output=True, text=True, timeout=100, **self.options
        )
        assert "FORBIDDEN" not in done.stderr
        assert done.returncode == code, done.stderr
        assert not list(self.temporary.iterdir())
        return Run(done.returncode, done.stdout, done.stderr, self.folder / "out")

    def model(self, text, stop=2):
        (self.folder / "model.toml").write_text(text if "[run]" in text else f"run.stop = {stop}\n{text}")
        return "model.toml"

    def run(self, text, *flags, stop=2, code=0):
        return self.command("run", self.model(text, stop), "--out", "out", *flags, code=code)


@pytest.fixture
def bench(hybridge, library, tmp_path):
    return Bench(hybridge, library, tmp_path)
