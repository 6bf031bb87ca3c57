"""Types, names, parameters, units and wiring."""

from math import exp

import pytest
from pytest import approx
from support import listening, started

KINDS = '[continuous.parts.it]\nfmu = "kinds.fmu"\n'
LAG = '[continuous.parts.it]\nfmu = "lag.fmu"\n'


@pytest.mark.parametrize("kind", ["fmi2 me", "fmi3 me", "fmi2 cs rewind", "fmi3 cs events"])
def test_every_type_goes_in_and_out(bench, kind):
    bench.fmu("kinds", kind)
    text = (
        KINDS + 'parameters = { offset = "2 * 5", gear = "reverse", label = "hello" }\nconnect.flag = "on"\n'
    )
    text += "[discrete.m]\noutputs = { whole = -1, on = true }\n"
    text += 'rules = [{ at = 1, do = "whole = 7; on = false" }]'
    run = bench.run(text)
    names = ["whole_out", "flag_out", "gear_out", "letters", "answer"]
    assert [run.at(0)[f"it.{name}"] for name in names] == [9, 0, 5, 5, 42]
    assert [run.at(2)[f"it.{name}"] for name in names] == [17, 1, 5, 5, 42]


@pytest.mark.parametrize("kind", ["fmi3 me", "fmi3 cs rewind events"])
def test_arrays_go_by_element_and_follow_their_sizes(bench, kind):
    bench.fmu("kinds", kind)
    text = KINDS + 'parameters = { n = 4, weights = [1, 2, 3, 4], "u[1]" = -1 }\nconnect = { "u[3]" = "k" }\n'
    last = bench.run(text + "[parameters]\nk = 100", "--set", "it.weights[2]=20").at(2)
    assert [last[f"it.y[{index}]"] for index in range(1, 5)] == [-1, 140, 300, 28]
    assert (last["it.narrow_out"], last["it.single_out"]) == (59997, 0.10000000149011612)


def test_an_array_is_connected_as_a_whole(bench):
    bench.fmu("kinds")
    text = KINDS + 'connect.u = "source.y"\n[continuous.parts.source]\nfmu = "kinds.fmu"\n'
    text += "parameters.weights = [1, 2, 3]"
    first = bench.run(text).at(0)
    assert [first[f"it.y[{index}]"] for index in range(1, 4)] == [7, 14, 21]


def test_any_variable_can_be_read_and_only_outputs_are_shown(bench):
    bench.fmu("lag")
    text = LAG + '[continuous.signals]\nsum = "it.body.v[1] + it.der(x) + it.tau + it.u"\n'
    last = bench.run(text + '[discrete.m]\noutputs.seen = 0\nrules = [{ at = 2, do = "seen = it.x" }]').at(2)
    assert set(last) == {"time", "microstep", "sum", "it.x", "it.y", "it.direct", "seen"}
    assert (last["sum"], last["seen"]) == approx((4 - exp(-2), 1 - exp(-2)))
    last = bench.run('continuous.exports = ["it.der(x)"]\n' + LAG).at(2)
    assert last == {"time": 2, "microstep": 0, "it.der(x)": approx(exp(-2))}


def test_an_fmu_within_a_part_is_wired_and_set_from_outside(bench):
    bench.fmu("lag")
    (bench.folder / "room.toml").write_text(LAG + 'parameters.tau = "slow"\n[parameters]\nslow = 1')
    text = '[continuous.parts]\na = { use = "room.toml", connect.u = "b.it.direct" }\n'
    text += 'b = { use = "room.toml", parameters.slow = 2 }'
    last = bench.run(text, "--set", "b.it.gain=5").at(2)
    assert (last["a.it.y"], last["b.it.y"]) == approx((5 - 5 * exp(-2), 1 - exp(-1)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LAG + "parameters.tua = 1", "model.toml:4:12: lag.fmu has no parameter `tua`"),
        (LAG + "parameters.y = 1", "does not let `y` be set"),
        (LAG + "parameters.tau = true", "`tau` is a number, but this is a boolean"),
        (LAG + 'connect.v = "t"', "has no numeric input `v`"),
        (LAG + 'connect.u = "nothing"', "`nothing` is not defined in either half"),
        (LAG + '[continuous.signals]\nu = "t > 1"', "the input `it.u` is of type real, and `u` is not"),
        (LAG + '[continuous.events]\nu = { when = "t > 1" }', "cannot be wired to the event `u`"),
        (LAG + '[continuous.signals]\nu = "t"\n[units]\nu = "A"', "has the unit V, but `u` is in A"),
        (LAG + '[units]\n"it.y" = "mV"', "`it.y` has the unit V, but [units] says mV"),
        (LAG + 'interface = "co-simulation"', "does not offer Co-Simulation"),
        (LAG + 'interface = "fast"', '`interface` is "model-exchange" or "co-simulation"'),
        (LAG + "step = 1", "`step` is for Co-Simulation"),
        (LAG.replace("fmu =", "use ="), "with `fmu` in place of `use`"),
        (KINDS + "parameters.offset = 0.5", "`offset` is a whole number from -2147483648"),
        (KINDS + "parameters.gear = 3", "is one of 1 (low), 2 (high), 5 (reverse), and cannot be 3"),
        (KINDS + "parameters.weights = [1, 2]", "`weights` has 3 values, and not 2"),
        (KINDS + 'parameters."weights[0]" = 1', "indices start at 1"),
    ],
)
def test_a_faulty_part_is_refused_with_its_place(bench, text, message):
    bench.fmu("lag")
    bench.fmu("kinds")
    stderr = bench.run(text, code=2).stderr
    assert message in stderr and "model.toml:" in stderr


def test_a_value_that_does_not_fit_an_input_ends_the_run(bench):
    bench.fmu("kinds")
    text = KINDS + '[discrete.m]\noutputs.whole = 1\nrules = [{ at = 1, do = "whole = 1.5" }]'
    error = bench.run(text, code=3).summary["error"]
    assert error["time"] == 1 and "`whole` is a whole number" in error["message"]


def test_units_reach_the_handshake(bench):
    control = bench.model('units.u = "A"\n[discrete.m]\noutputs.u = 1')
    with (
        listening(bench.hybridge, "continuous", bench.fmu("lag"), **bench.options) as (plant, address),
        started(bench.hybridge, "discrete", control, "--connect", address, **bench.options) as other,
    ):
        assert (plant.wait(20), other.wait(20)) == (2, 2)
        assert "`u` has the unit V, but is offered in A" in other.stderr.read()


def test_check_lists_variables_and_abilities(bench):
    lines = bench.command("check", bench.fmu("kinds", "fmi3 me cs rewind early")).stdout.splitlines()
    lines = [" ".join(line.split()) for line in lines]
    assert "Model Exchange 0 states, 0 event indicators, can save its state" in lines
    assert "Co-Simulation variable communication step, can save its state, early return" in lines
    assert "gear enumeration = 1 (1 = low, 2 = high, 5 = reverse)" in lines
    assert lines.index("Outputs:") < lines.index("y[1..3] real") < lines.index("Parameters:")
    assert "output it.whole_out signal integer" in " ".join(
        bench.command("check", bench.model(KINDS)).stdout.split()
    )
