"""The time-based clocks of FMI 3."""

from itertools import pairwise

import pytest
from pytest import approx

KINDS = ["fmi3 me", "fmi3 me rewind", "fmi3 cs events", "fmi3 cs events early", "fmi3 cs rewind events"]
SAMPLER = '[continuous.parts.it]\nfmu = "sampler.fmu"\n'
CONSTANT = 'intervalVariability="constant" intervalDecimal="0.1"'


def ticks(run):
    """A tick at the start is part of initialization."""
    later = [b["time"] for a, b in pairwise(run.rows) if a["it.ticks"] != b["it.ticks"]]
    return [0] * int(run.rows[0]["it.ticks"]) + later


@pytest.mark.parametrize("kind", KINDS)
def test_a_sampled_controller_closes_a_loop(bench, kind):
    """Holding u = -2 x for 0.1 s takes a fifth off x."""
    bench.fmu("sampler", kind)
    run = bench.run(
        '[continuous]\nstates.x = { init = 1, der = "it.held" }\nsignals.u = "-2 * x"\n' + SAMPLER
    )
    assert ticks(run) == [n / 10 for n in range(21)] and "discrete input" not in run.stderr
    assert (run.at(2)["x"], run.at(2)["it.area"]) == approx((0.8**20, 0.8**20 - 1))
    assert run.at(2)["it.sum"] == approx(-10 * (1 - 0.8**21))


@pytest.mark.parametrize("kind", ["fmi3 me", "fmi3 cs rewind events"])
@pytest.mark.parametrize(
    ("clock", "parameters", "times"),
    [
        ('"constant" intervalDecimal="0.4" shiftDecimal="0.15"', "", [0.15, 0.55, 0.95]),
        ('"constant" intervalDecimal="0.333" intervalCounter="1" resolution="3"', "", [0, 1 / 3, 2 / 3, 1]),
        ('"fixed"', "period = 0.3, shift = 0.2", [0.2, 0.5, 0.8]),
        ('"tunable"', "period = 0.1, growth = 0.1", [0, 0.2, 0.5, 0.9]),
        ('"changing"', "period = 0.1, growth = 0.1", [0.1, 0.3, 0.6, 1]),
        ('"countdown"', "period = 0.11, last = 3", [0.11, 0.22, 0.33]),
        ('"countdown"', "period = 0.2, growth = -0.2, last = 2", [0.2, 0.2]),
    ],
)
def test_each_kind_of_clock_ticks_on_time(bench, rewritten, kind, clock, parameters, times):
    bench.fmu("sampler", kind, edit=rewritten(CONSTANT, f"intervalVariability={clock}"))
    assert ticks(bench.run(SAMPLER + f"parameters = {{ {parameters} }}", stop=1)) == approx(times, abs=1e-9)


@pytest.mark.parametrize("kind", ["fmi3 me rewind", "fmi3 cs rewind events"])
def test_a_rollback_takes_the_clocks_along(bench, kind):
    bench.fmu("sampler", kind)
    text = SAMPLER + '[discrete.m]\noutputs.u = 1\nrules = [{ every = 0.013, do = "u = 1 - it.area" }]'
    runs = [bench.run(text, "--sync", sync).rows for sync in ("canonical", "optimistic")]
    assert runs[0] == runs[1] and runs[0][-1]["it.ticks"] == 21


@pytest.mark.parametrize(
    ("kind", "interval", "code", "message"),
    [
        ("fmi3 cs", 0.1, 2, "no event mode"),
        ("fmi3 me", 0, 3, "its clock `tick` has the interval 0"),
        ("fmi3 cs events fixed", 0.07, 3, "between two of its fixed steps"),
    ],
)
def test_a_clock_that_cannot_tick_is_an_error(bench, rewritten, kind, interval, code, message):
    bench.fmu("sampler", kind, edit=rewritten('intervalDecimal="0.1"', f'intervalDecimal="{interval}"'))
    assert message in bench.run(SAMPLER, code=code).stderr
