"""Watching an FMU does not change it, whatever it does with its saved states.

keeps-next-event  a restored state keeps the next time event of the state that it replaces
loses-events      once it has been restored it has no time events, which shows only at the next one
keeps-values      a restored state has only its time
cannot-save       saving returns Error (or cannot-restore)
coarse            its solver takes one step for each communication step
counts            it prints how often it has been stepped and restored
"""

import re
from math import asin, exp, log, pi

import pytest
from pytest import approx

LAG = '[continuous.parts.it]\nfmu = "lag.fmu"\n'
WAVE = '[continuous.parts.it]\nfmu = "wave.fmu"\n'
TICKER = '[continuous.parts.it]\nfmu = "ticker.fmu"\nparameters = { speed = 0.4, period = 0.33 }\n'
BROKEN = ["keeps-next-event", "loses-events", "keeps-values", "cannot-save", "cannot-restore"]


def when(condition):
    return f'[continuous.events]\nseen = {{ when = "{condition}" }}\n'


def recorded(interval):
    return f"[run]\nstop = 2\nrecord = {interval}\n"


@pytest.mark.parametrize(
    "others",
    ["", '[continuous.states]\np = { init = 1, der = "900 * q" }\nq = { init = 0, der = "-900 * p" }\n'],
    ids=["alone", "beside a solver with shorter steps"],
)
@pytest.mark.parametrize("kind", ["fmi2 cs rewind", "fmi3 cs rewind events early"])
def test_a_quiet_when_costs_no_step(bench, kind, others):
    bench.fmu("lag", f"{kind} counts")
    run = bench.run(LAG + "step = 0.002\n" + when("it.y > 0.9") + others)
    assert re.findall(r"(\d+) steps, (\d+) restores", run.stderr) == [("1000", "0")]


@pytest.mark.parametrize("habit", BROKEN)
@pytest.mark.parametrize(
    "watching",
    [recorded(0.05) + when("it.angle > 0.1"), recorded(0.007), recorded(0.05) + when("it.angle > 5")],
    ids=["an event", "rows", "a quiet when"],
)
def test_a_faulty_saved_state_changes_no_result(bench, habit, watching):
    bench.fmu("ticker", f"fmi2 cs rewind {habit}")
    run = bench.run(TICKER + watching)
    assert (run.at(2)["it.count"], run.at(2)["it.angle"]) == (12, approx(0.8))
    assert run.stderr.count("does not restore its state as it claims") == 1 and "50 ms late" in run.stderr
    assert run.times("seen") == approx([0.275] if "0.1" in watching else [], abs=0.026)


def test_an_fmu_that_returns_early_can_stop_rewinding_within_a_step(bench):
    bench.fmu("ticker", "fmi3 cs rewind events early keeps-values")
    for interval in (0.007, 0.049):
        run = bench.run(TICKER + "step = 1\n" + recorded(interval))
        assert (run.at(2)["it.count"], run.at(2)["it.angle"]) == (12, approx(0.8))


@pytest.mark.parametrize("habit", ["loses-events", "keeps-values"])
def test_optimism_stops_at_a_faulty_saved_state(bench, habit):
    bench.fmu("ticker", f"fmi2 cs rewind {habit}")
    text = TICKER + '[discrete.m]\noutputs.seen = 0\nrules = [{ every = 0.013, do = "seen = it.count" }]'
    assert "`rewind = false`" in bench.run(text, "--sync=optimistic", code=3).stderr


def test_a_restored_state_is_checked_in_model_exchange(bench):
    bench.fmu("ticker", "fmi2 me rewind keeps-values")
    bench.fmu("lag")
    text = TICKER.replace("0.33", "0.003") + '[continuous.parts.other]\nfmu = "lag.fmu"\n'
    text += '[discrete.m]\noutputs.u = 0\nrules = [{ every = 0.013, do = "u = it.count" }]'
    assert "`rewind = false`" in bench.run(text, "--sync=optimistic", code=3).stderr


@pytest.mark.parametrize("kind", ["fmi2 cs", "fmi3 me"])
def test_rewind_false_overrides_the_claim(bench, kind):
    bench.fmu("lag", f"{kind} rewind cannot-save")
    run = bench.run(LAG + "rewind = false\n" + when("it.y > 0.5"), "--sync=optimistic")
    assert run.times("seen") == approx([0.7 if "cs" in kind else log(2)])
    assert ("`rewind = false`, so events may come up to 50 ms late" in run.stderr) == ("cs" in kind)


@pytest.mark.parametrize(("value", "message"), [("true", "cannot be rewound"), ('"no"', "true or false")])
def test_rewind_is_checked(bench, value, message):
    bench.fmu("lag", "fmi2 cs")
    assert message in bench.run(LAG + f"rewind = {value}", code=2).stderr


@pytest.mark.parametrize(
    "kind", ["fmi2 cs", "fmi3 cs events early", "fmi2 cs rewind", "fmi2 cs fixed", "fmi2 me"]
)
def test_record_changes_no_result(bench, kind):
    bench.fmu("lag", f"{kind} coarse")
    text = LAG + ("step = 0.5\n" if "cs" in kind else "") + when("it.y > 0.5")
    results = set()
    for interval in (1, 0.125, 0.01):
        run = bench.run(recorded(interval) + text)
        results.add((run.at(1)["it.y"], run.at(2)["it.y"], *run.times("seen")))
    assert len(results) == 1 and run.at(2)["it.y"] == approx(1 - exp(-2), abs=1e-3)


@pytest.mark.parametrize(
    ("condition", "time"),
    [("it.y > 0.9999", asin(0.9999) / (2 * pi)), ("abs(it.y - 0.5) < 1e-6", asin(0.5 - 1e-6) / (2 * pi))],
    ids=["a peak", "a narrow band"],
)
def test_two_crossings_within_one_step_are_found(bench, condition, time):
    bench.fmu("wave", "fmi2 cs rewind")
    run = bench.run(recorded(2) + WAVE + "step = 0.1\n" + when(condition))
    assert run.times("seen")[0] == approx(time, abs=2e-9) and run.stderr == ""


@pytest.mark.parametrize(("grain", "direction", "time"), [(0.01, "late", 0.13), (-0.01, "early", 0.12)])
def test_an_undeclared_internal_step_is_told_with_its_direction(bench, grain, direction, time):
    bench.fmu("wave", "fmi2 cs rewind")
    run = bench.run(WAVE + f"parameters.grain = {grain}\n" + when("it.y > 0.7"), stop=0.5)
    assert run.times("seen") == approx([time]) and run.stderr.count(f"events may come {direction}") == 1
