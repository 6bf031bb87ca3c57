"""The Python package's modules, classes and signatures, as griffe judges them."""

import shutil

import griffe
import pytest
from compatibility.releases import edit
from support import ROOT

SOURCE = "clients/python/src"
# protoc writes this module from the .proto, which has a guard of its own.
GENERATED = "hybridge.v1.cosim_pb2"
# Defaults that have changed to correct a wrong result: the function, the parameter and its new default.
# With `ends_run=False` as the default, an event's attribute `terminal` was ignored in silence.
CORRECTED_DEFAULTS = {("hybridge.scipy.Plant.event", "ends_run", "None")}


def is_correction(change):
    if change.kind != griffe.BreakageKind.PARAMETER_CHANGED_DEFAULT:
        return False
    return (change.obj.path, change.new_value.name, str(change.new_value.default)) in CORRECTED_DEFAULTS


def load(source):
    return griffe.load("hybridge", search_paths=[source], try_relative_path=False, allow_inspection=False)


def enum_values(module):
    """The members of the public enums, whose values griffe does not compare."""
    for member in module.members.values():
        if not member.is_public or member.path == GENERATED:
            continue
        if member.is_module:
            yield from enum_values(member)
        elif member.is_class and any(str(base).endswith("Enum") for base in member.bases):
            yield from (f"{member.path}.{name} = {each.value}" for name, each in member.attributes.items())


def breaks(released, today):
    old, new = load(released), load(today)
    changes = [change for change in griffe.find_breaking_changes(old, new) if not is_correction(change)]
    found = [change.explain() for change in changes if not change.obj.path.startswith(f"{GENERATED}.")]
    found += [f"no longer true: {fact}" for fact in set(enum_values(old)) - set(enum_values(new))]
    return "\n".join(found)


def test_the_package_keeps_what_was_released(release):
    found = breaks(release / SOURCE, ROOT / SOURCE)
    assert not found, found


@pytest.fixture
def breaks_of_change(first_release, tmp_path):
    def breaks_of_change(file, old, new):
        changed = shutil.copytree(first_release / SOURCE, tmp_path / "src")
        edit(changed / "hybridge" / file, old, new)
        return breaks(first_release / SOURCE, changed)

    return breaks_of_change


@pytest.mark.parametrize(
    ("file", "old", "new", "named"),
    [
        ("__init__.py", "from ._link import Link", "", "Link"),
        ("simpy.py", "def output_event(", "def event_output(", "output_event"),
        ("simpy.py", "name: str, initial: float,", "initial: float, name: str,", "initial"),
        ("simpy.py", 'resolution: str = "1 ns"', 'resolution: str = "1 ps"', "resolution"),
        ("simpy.py", "def present(", "def is_present(", "present"),
        ("scipy.py", "ends_run: bool = False", "ends_run: bool", "ends_run"),
        ("scipy.py", "reset: Reset | None = None,", "", "reset"),
        ("_link.py", "tls_name: str", "server_name: str", "tls_name"),
        ("_ports.py", "def value(", "def read(", "value"),
        ("_errors.py", 'ZENO = "zeno"', 'ZENO = "chatter"', "ZENO"),
        ("_errors.py", "self.time = time", "self.when = time", "time"),
        ("_errors.py", "class Error(Exception)", "class Error", "Error"),
    ],
)
def test_a_break_is_found(breaks_of_change, file, old, new, named):
    assert named in breaks_of_change(file, old, new)


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("scipy.py", "ends_run: bool = False,", "ends_run: bool = False, more: int = 0,"),
        ("simpy.py", "class _Kernel", "class _Stepper"),
        ("_errors.py", "self.message = message", "self.message = str(message)"),
    ],
)
def test_an_addition_or_a_private_change_passes(breaks_of_change, file, old, new):
    assert breaks_of_change(file, old, new) == ""
