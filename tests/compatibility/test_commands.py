"""The commands, their flags and values, and the exit codes."""

import shlex

import pytest
from compatibility.help_pages import breaks, pages
from native import run

# What help does not show: the forms of values, flags that repeat or combine, and exit codes. These lines
# run in this order, in one folder.
SCRIPT = [
    (0, "new thermostat"),
    (2, "new thermostat"),
    (0, "new two-tanks tanks.toml"),
    (0, "check thermostat.toml --graph"),
    (0, "check thermostat.toml --graph wiring.svg --stop 10min"),
    (0, "run thermostat.toml --stop '5 s' --out first --vcd --json --transport shm --sync lookahead"),
    (0, "run thermostat.toml --stop 5 --resume first/run.journal --out second -q"),
    (0, "run thermostat.toml --stop=1 --realtime 1000 --peer-timeout 0 --connect-timeout 90s -vv"),
    (0, "demo bouncing-ball --stop 1 --set slowest=0.1 --set=slowest=0.2 --no-results --out unused"),
    (0, "replay first/run.journal --continuous thermostat.toml --stop 5"),
    (1, "replay first/run.journal --continuous thermostat.toml --stop 5 --set k=0.2"),
    (1, "verify {release}/verification/broken/p1.xml --json --engine builtin --max-states 1000000"),
    (2, "run missing.toml"),
    (3, "run tanks.toml"),
    (4, "discrete thermostat.toml --connect unix:nobody --connect-timeout 50ms"),
    (0, "schema"),
    (0, "completions bash"),
]


def wrong_exits(binary, release, folder):
    found = []
    for code, line in SCRIPT:
        done = run(binary, *(word.format(release=release) for word in shlex.split(line)), cwd=folder)
        if done.returncode != code:
            found.append(f"{line}: exit {done.returncode}, not {code}: {done.stderr}")
    return found


@pytest.fixture(scope="module")
def released_pages(released_binary):
    return pages(released_binary)


def test_the_commands_keep_what_was_released(hybridge, released_pages):
    found = breaks(released_pages, pages(hybridge))
    assert not found, "\n".join(found)


def test_a_script_gets_the_released_exit_codes(hybridge, released_binary, release, tmp_path_factory):
    for binary in (released_binary, hybridge):
        assert wrong_exits(binary, release, tmp_path_factory.mktemp("script")) == [], binary


# ---- The guards themselves


def changed(released_pages, old, new):
    assert any(old in page for page in released_pages.values())
    return {command: page.replace(old, new) for command, page in released_pages.items()}


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("  schema ", "  scheme ", "schema exists"),
        ("  sticky-masses ", "  glued-masses ", "sticky-masses exists"),
        ("--no-results", "--dry-run", "--no-results is a switch"),
        ("--tls-ca ", "--tls-authority ", "--tls-ca takes a value"),
        ("-q, --quiet", "    --quiet", "-q is a switch"),
        ("--vcd ", "--vcd [<FILE>] ", "--vcd is a switch"),
        ("--verbose...", "--verbose", "-v may be repeated"),
        ("--realtime [<FACTOR>]", "--realtime <FACTOR>", "--realtime needs no value"),
        ("grpc, shm, ", "grpc, ", "--transport takes shm"),
        ("bash, elvish, ", "bash, ", "argument 1 takes elvish"),
        ("[default: glycemia]", "[default: thermostat]", "argument 1 has the default glycemia"),
        ("[default: glycemia]", "[default: glycemia] [possible values: glycemia]", "takes any value"),
        ("\n  [QUERIES.q]", "", "argument 2 exists"),
        ("demo [OPTIONS] [NAME]", "demo [OPTIONS] <NAME>", "demo now needs argument 1"),
        ("run [OPTIONS]", "run [OPTIONS] --out <DIR>", "run now needs --out"),
    ],
)
def test_a_break_is_found(released_pages, old, new, named):
    assert named in "\n".join(breaks(released_pages, changed(released_pages, old, new)))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("Options:\n", "Options:\n      --more <N>  More\n"),
        ("grpc, shm, ", "grpc, more, shm, "),
        (" [possible values: builtin, uppaal]", ""),
        ("|--discrete <MODEL>", "|--discrete <MODEL>|--more <MODEL>"),
        ("<DIR>", "<FOLDER>"),
        ("  What joins the two halves", "\n          The link"),
    ],
)
def test_an_addition_or_a_rewording_passes(released_pages, old, new):
    assert breaks(released_pages, changed(released_pages, old, new)) == []


def test_a_changed_exit_code_is_found(hybridge, first_release, tmp_path):
    wrapper = tmp_path / "hybridge"
    wrapper.write_text(f'#!/bin/sh\n{shlex.quote(str(hybridge))} "$@"\nexit $(($? == 3 ? 1 : $?))\n')
    wrapper.chmod(0o755)
    (found,) = wrong_exits(wrapper, first_release, tmp_path)
    assert found.startswith("run tanks.toml: exit 1, not 3")
