"""Feedback through Model Exchange FMUs, with and without declared dependencies."""

import re
from math import exp, log, sin

import pytest
from pytest import approx
from scipy.optimize import brentq

LAG = '[continuous.parts.it]\nfmu = "lag.fmu"\n'
VERSIONS = ["fmi2 me", "fmi3 me rewind"]


def undeclared(entries):
    entries["modelDescription.xml"] = re.sub(r' dependencies="[^"]*"', "", entries["modelDescription.xml"])


@pytest.mark.parametrize("kind", VERSIONS)
def test_plain_feedback_has_the_same_bytes_whether_or_not_dependencies_are_declared(bench, kind):
    text = LAG + '[continuous.signals]\nu = "4 * (1 - it.y)"'
    bench.fmu("lag", kind)
    declared = bench.run(text).rows
    bench.fmu("lag", kind, edit=undeclared)
    assert bench.run(text).rows == declared
    assert declared[-1]["it.y"] == approx(0.8 * (1 - exp(-10)))


def test_a_ring_of_fmus_that_declare_nothing_runs(bench):
    bench.fmu("lag", edit=undeclared)
    text = '[continuous.parts]\na = { fmu = "lag.fmu", connect.u = "error" }\n'
    text += 'b = { fmu = "lag.fmu", connect.u = "a.y" }\nc = { fmu = "lag.fmu", connect.u = "b.direct" }\n'
    text += '[continuous.signals]\nerror = "1 - c.direct"'
    assert bench.run(text, stop=0.2).at(0.2)["a.y"] == approx(0.1 * (1 - exp(-2)))


@pytest.mark.parametrize("kind", VERSIONS)
@pytest.mark.parametrize("edit", [undeclared, lambda entries: None])
@pytest.mark.parametrize("gain", [0.5, 3, 1e4])
def test_a_true_loop_is_solved_from_the_first_row_on(bench, kind, edit, gain):
    bench.fmu("lag", kind, edit=edit)
    run = bench.run(LAG + f'parameters.gain = {gain}\n[continuous.signals]\nu = "1 + t - it.direct"')
    assert [run.at(0)["it.direct"], run.at(2)["it.direct"]] == approx(
        [gain / (1 + gain), 3 * gain / (1 + gain)]
    )
    assert run.at(2)["it.y"] == approx(2 / (1 + gain))


@pytest.mark.parametrize("solver", ["auto", "stiff"])
def test_a_diode_in_the_loop_and_an_event_on_it(bench, solver):
    bench.fmu("lag")
    text = f'continuous.solver = "{solver}"\n' + LAG + "parameters.gain = 100\n"
    text += '[continuous.signals]\nu = "1e-12 * expm1((5 * sin(t) - it.direct) / 0.025)"\n'
    run = bench.run(text + '[continuous.events]\nlit.when = "it.direct >= 1"')
    assert run.at(2)["it.direct"] == approx(
        brentq(lambda v: v + 0.025 * log(1e10 * v + 1) - 5 * sin(2), 1, 5)
    )
    assert 5 * sin(run.times("lit")[0]) == approx(1 + 0.025 * log(1e10 + 1))


def test_the_solution_jumps_with_an_input_and_has_the_same_bytes_in_every_mode(bench):
    bench.fmu("lag")
    text = LAG + '[continuous.signals]\nu = "demand - tanh(it.direct)"\n'
    text += (
        '[discrete.m]\noutputs.demand = 0\nrules = [{ every = 0.1, do = "demand = floor(2 * t) + 0 * it.y" }]'
    )
    first, *others = [
        bench.run(text, "--sync", mode).rows for mode in ("canonical", "lookahead", "optimistic")
    ]
    assert others == [first, first]
    jumped = [row for row in first if row["time"] == 1.5][-1]
    assert jumped["it.direct"] == approx(3 * jumped["u"]) and jumped["demand"] == 3


def test_integers_go_round_until_they_settle(bench):
    bench.fmu("kinds")
    text = '[continuous.parts.it]\nfmu = "kinds.fmu"\nparameters.offset = 1\n'
    assert (
        bench.run(text + '[continuous.signals]\nwhole = "min(it.whole_out, 9)"').at(0)["it.whole_out"] == 10
    )


def test_a_loop_with_no_solution_is_named_and_the_results_are_kept(bench):
    bench.fmu("lag")
    text = LAG + 'parameters.gain = 1\n[continuous.signals]\nu = "it.direct^2 + t / 4"'
    run = bench.run(text, code=3)
    assert "the algebraic loop through `it.direct` has no solution" in run.stderr
    assert (run.summary["error"]["kind"], run.summary["error"]["time"]) == ("solver", approx(1, abs=1e-3))
    assert run.rows[-1]["time"] > 0.99
