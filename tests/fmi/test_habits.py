"""The habits of real exporters, each as a word in the kind of an FMU of our own.

stale             after it has given derivatives or indicators, its values are old until the time is set
needs-promise     it advances only if it is promised that no earlier state will be restored
own-pointer       it hands the logger a pointer of its own
own-categories    it gives the reason for an error only if its logging is on, and answers Fatal if that is set
refuses-mode      it declares event mode, and then refuses it
short-steps       it discards a long step
says-ahead        its own time is past the end of each step (or says-behind)

test_watching.py has those about saved states. Every test FMU also checks the stop time exactly, refuses a
tolerance in Model Exchange, and in FMI 2 refuses to give a local during initialization.
"""

from math import exp, pi, sin

import pytest
from pytest import approx

WAVE = '[continuous.parts.it]\nfmu = "wave.fmu"\n'
LAG = '[continuous.parts.it]\nfmu = "lag.fmu"\n'
FAILING = '[continuous.parts.it]\nfmu = "faulty.fmu"\n'


@pytest.mark.parametrize("kind", ["fmi2 me stale", "fmi3 me rewind stale"])
def test_values_are_fresh_after_the_indicators(bench, kind):
    bench.fmu("wave", kind)
    run = bench.run(WAVE + '[discrete.m]\noutputs.seen = 0\nrules = [{ every = 0.1, do = "seen = it.y" }]')
    assert [row["it.y"] for row in run.rows] == approx(
        [sin(2 * pi * row["time"]) for row in run.rows], abs=1e-9
    )
    assert run.at(2)["seen"] == approx(0, abs=1e-9)


@pytest.mark.parametrize("version", ["fmi2", "fmi3"])
def test_an_fmu_is_promised_that_its_past_is_final(bench, version):
    bench.fmu("lag", f"{version} cs rewind needs-promise")
    assert bench.run(LAG).at(2)["it.y"] == approx(1 - exp(-2))


@pytest.mark.parametrize("kind", ["fmi2 cs own-pointer", "fmi3 me own-pointer"])
def test_a_message_with_a_foreign_pointer_reaches_the_log(bench, kind):
    bench.fmu("faulty", kind)
    assert "x is past #1" in bench.run(FAILING, code=3).summary["error"]["message"]


@pytest.mark.parametrize("kind", ["fmi2 cs own-categories", "fmi3 me own-categories"])
@pytest.mark.parametrize("category", ['<Category name="Errors" />', '<Category name="Solver" />', ""])
def test_an_error_has_its_reason_whatever_the_categories(bench, rewritten, kind, category):
    bench.fmu("faulty", kind, edit=rewritten('<Category name="logStatusWarning" />', category))
    assert "x is past #1" in bench.run(FAILING, code=3).summary["error"]["message"]


def test_fmus_that_need_python_share_one(bench):
    bench.fmu("snake", "fmi2 cs")
    run = bench.run(
        '[continuous.parts]\na = { fmu = "snake.fmu", step = 1 }\nb = { fmu = "snake.fmu", step = 1 }'
    )
    assert (run.at(2)["a.works"], run.at(2)["b.works"], run.stderr.count("error")) == (1, 1, 0)


def test_a_missing_python_is_named(bench, rewritten):
    path = bench.fmu(
        "snake", "fmi2 cs", edit=rewritten("<CoSimulation", '<CoSimulation needsExecutionTool="true"')
    )
    bench.options["env"]["HYBRIDGE_LIBPYTHON"] = "./none.so"
    stderr = bench.command("run", path, code=2).stderr
    assert "it needs Python" in stderr and "needs the tool that exported it" in stderr
    assert "that tool, to run" in bench.command("check", path).stdout


@pytest.mark.parametrize(("kind", "code"), [("fmi2 cs", 0), ("fmi2 me cs", 0), ("fmi2 me", 2)])
def test_faulty_derivatives_matter_only_to_model_exchange(bench, rewritten, kind, code):
    run = bench.command(
        "run", bench.fmu("lag", kind, edit=rewritten(' derivative="1"', "")), "--out=out", code=code
    )
    assert ("has no `derivative`" in run.stderr) == ("me" in kind)
    assert code or run.at(2)["y"] == approx(1 - exp(-2))


def test_an_fmu_that_refuses_event_mode_runs_without(bench):
    run = bench.command("run", bench.fmu("lag", "fmi3 cs rewind events refuses-mode"), "--out=out")
    assert run.at(2)["y"] == approx(1 - exp(-2)) and "declares event mode but refuses it" in run.stderr


@pytest.mark.parametrize("kind", ["fmi2 cs fixed", "fmi3 cs fixed", "fmi2 cs"])
def test_a_sum_of_steps_does_not_pass_the_stop_time(bench, kind):
    bench.fmu("lag", kind)
    assert bench.run(LAG + "step = 0.1", stop=0.3).at(0.3)["it.y"] == approx(1 - exp(-0.3))


@pytest.mark.parametrize("kind", ["fmi2 me", "fmi3 cs events"])
def test_a_time_event_at_the_end_does_not_pass_the_stop_time(bench, kind):
    bench.fmu("ticker", kind)
    assert bench.run('[continuous.parts.it]\nfmu = "ticker.fmu"', stop=0.3).at(0.3)["it.count"] == 6


@pytest.mark.parametrize(("habit", "words"), [("says-ahead", "1 ms after"), ("says-behind", "1 ms before")])
def test_an_fmus_own_time_gives_the_direction_of_the_error(bench, habit, words):
    stderr = bench.command("run", bench.fmu("lag", f"fmi3 cs rewind {habit}")).stderr
    assert stderr.count(words) == 1 and f"may come {'early' if 'ahead' in habit else 'late'}" in stderr


@pytest.mark.parametrize("kind", ["fmi3 cs", "fmi3 cs events early", "fmi3 cs rewind", "fmi2 cs rewind"])
def test_a_discarded_step_is_taken_in_pieces(bench, kind):
    bench.fmu("lag", f"{kind} short-steps")
    assert bench.run(LAG).at(2)["it.y"] == approx(1 - exp(-2))


def test_indicators_are_counted_again_after_a_structural_change(bench, rewritten):
    bench.fmu(
        "wave", edit=rewritten("</ModelStructure>", '<EventIndicator valueReference="1"/></ModelStructure>')
    )
    assert bench.run(WAVE + "parameters.n = 1").at(0.25)["it.y"] == approx(1)


@pytest.mark.parametrize("kind", ["fmi2 me", "fmi2 cs"])
def test_a_local_feeds_another_fmu_from_the_first_tag(bench, kind):
    bench.fmu("lag", kind)
    bench.fmu("lag", "fmi2 me", name="gain")
    text = LAG + 'parameters.x = 1\n[continuous.signals]\nv = "it.body.v[1]"\n'
    run = bench.run(text + '[continuous.parts.gain]\nfmu = "gain.fmu"\nconnect.u = "v"')
    assert run.rows[0]["gain.direct"] == 6


def test_a_state_can_be_set_by_its_alias(bench, rewritten):
    state = 'initial="exact" start="0"'
    bench.fmu("lag", edit=rewritten(f"{state} />", f'{state}><Alias name="level"/></Float64>'))
    assert bench.run(LAG + "parameters.level = 3").at(2)["it.y"] == approx(1 + 2 * exp(-2))


def with_units(definitions, old="", new=""):
    def edit(entries):
        text = entries["modelDescription.xml"].replace(old, new)
        units = "".join(
            f'<Unit name="{name}"><BaseUnit {base}/></Unit>' for name, base in definitions.items()
        )
        entries["modelDescription.xml"] = text.replace(
            "<TypeDefinitions>", f"<UnitDefinitions>{units}</UnitDefinitions><TypeDefinitions>"
        )

    return edit


@pytest.mark.parametrize(("factor", "code"), [(1, 0), (0.001, 2)])
def test_units_with_one_definition_are_the_same(bench, factor, code):
    volt = 'kg="1" m="2" s="-3" A="-1"'
    bench.fmu("lag", edit=with_units({"V": volt}))
    bench.fmu("lag", name="other", edit=with_units({"W/A": f'{volt} factor="{factor}"'}, '"V"', '"W/A"'))
    run = bench.run(LAG + '[continuous.parts.other]\nfmu = "other.fmu"\nconnect.u = "it.y"', code=code)
    assert "has the unit W/A" in run.stderr if code else run.at(2)["other.y"] == approx(1 - 3 * exp(-2))


def test_the_unit_of_time_is_as_it_is_defined(bench):
    time = '<Float64 name="t" valueReference="99" causality="independent" unit="beat"/></ModelVariables>'
    bench.fmu("lag", edit=with_units({"beat": 's="1" factor="0.5"'}, "</ModelVariables>", time))
    assert bench.run(LAG).at(2)["it.y"] == approx(1 - exp(-4))


def test_a_flag_chooses_the_interface_of_a_bare_fmu(bench):
    both, one = bench.fmu("lag", "fmi2 me cs"), bench.fmu("lag", "fmi2 me", name="one")
    assert "event_lateness" in bench.command("run", both, "--out=out", "--interface=co-simulation").summary
    assert "event_lateness" not in bench.command("run", both, "--out=out", "--interface=me").summary
    assert "does not offer Co-Simulation" in bench.command("check", one, "--interface=cs", code=2).stderr
    assert '"model-exchange" or' in bench.command("run", both, "--interface=both", code=2).stderr
    assert "on the FMU's part" in bench.run(LAG, "--interface=cs", code=2).stderr
