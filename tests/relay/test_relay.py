"""`hybridge relay`, between built-in halves and between clients on the bare .proto."""

import contextlib
import json
import signal
import subprocess

import pytest
from conform.raw import PATIENCE, dial, port, tag
from support import CASES, GLYCEMIA, assert_meets, listening, started, table

PROTOCOL, PEER, REFUSED, MODEL, INTERRUPTED = 6, 5, 7, 4, 8
CONTROLLER = {
    "versions": [1],
    "name": "pid",
    "tick_femtoseconds": 10**15,
    "stop_ticks": 10,
    "record_ticks": 2,
    "ports": [port("x", "input"), port("u", "output")],
}
PLANT = {"version": 1, "name": "tank", "stop_ticks": 10, "ports": [port("x", "output"), port("u", "input")]}


def ending(process):
    errors = process.communicate(timeout=PATIENCE)[1]
    return process.returncode, errors


def relay_halves(hybridge, models, relay_flags=(), discrete_flags=(), **options):
    """The exit codes and errors of the relay, the discrete half and the continuous half."""
    with (
        listening(hybridge, "relay", *relay_flags, **options) as (relay, address),
        started(hybridge, "continuous", models[-1], "--connect", address) as plant,
        started(hybridge, "discrete", models[0], "--connect", address, *discrete_flags) as controller,
    ):
        return [ending(process) for process in (relay, controller, plant)]


@pytest.mark.parametrize("sync", ["canonical", "lookahead", "optimistic"])
@pytest.mark.parametrize(
    "case",
    ["core/glycemia", "core/sampled_pi", "core/start_and_stop", "hybrid/newtons_cradle", "hybrid/ball_zeno"],
)
def test_the_results_are_those_of_run(hybridge, tmp_path, case, sync):
    model = CASES / f"{case}.toml"
    run = subprocess.run([hybridge, "run", model, "--out", tmp_path / "run"], capture_output=True)
    flags = ["--sync", sync, "--out", tmp_path / "controller"]
    ends = relay_halves(hybridge, [model], ["--out", tmp_path / "relay"], flags)
    assert [code for code, _ in ends] == [run.returncode] * 3, ends
    for name in ("signals.csv", "events.csv"):
        for writer in ("relay", "controller"):
            assert (tmp_path / writer / name).read_bytes() == (tmp_path / "run" / name).read_bytes()


@pytest.mark.parametrize("address", ["127.0.0.1:0", "unix:relay.sock", "shm:relay-{}"])
def test_it_records_by_default_on_any_link(hybridge, tmp_path, monkeypatch, address):
    monkeypatch.chdir(tmp_path)
    ends = relay_halves(hybridge, [GLYCEMIA], address=address.format(abs(hash(tmp_path))))
    assert ends == [(0, "")] * 3
    assert_meets(tmp_path / "results/relay", GLYCEMIA)
    replay = [hybridge, "replay", "results/relay/run.journal", "--continuous", GLYCEMIA]
    assert subprocess.run(replay, capture_output=True).returncode == 0


def test_stop_ends_the_run_early(hybridge, tmp_path):
    assert relay_halves(hybridge, [GLYCEMIA], ["--out", tmp_path, "--stop", "1.5 h"]) == [(0, "")] * 3
    assert table(tmp_path / "signals.csv")[-1]["time"] == "5400"


@pytest.mark.parametrize("wrong", [["G"], ["insulin_rate"], ["G", "insulin_rate"]])
def test_both_sides_hear_of_each_mismatch_once(hybridge, tmp_path, wrong):
    text = GLYCEMIA.read_text()
    for name in wrong:
        text = text.replace(f'\n{name} = "m', f'\n{name} = "k')
    (tmp_path / "plant.toml").write_text(text)
    for code, errors in relay_halves(
        hybridge, [GLYCEMIA, tmp_path / "plant.toml"], ["--out", tmp_path / "out"]
    ):
        assert code == 2
        assert [errors.count(f"`{name}` has the unit") for name in wrong] == [1] * len(wrong), errors


@contextlib.contextmanager
def raw_run(hybridge, out, holder, controller_hello=CONTROLLER, plant_hello=PLANT):
    """A relay and two raw clients, with the turn at `holder`, or just after the Hellos if that is None."""
    with (
        listening(hybridge, "relay", "--out", out) as (relay, address),
        dial(address, "discrete") as controller,
        dial(address, "continuous") as plant,
    ):
        controller.send(hello=controller_hello)
        plant.expect("hello")
        plant.send(hello=plant_hello)
        if holder:
            controller.expect("hello")
            controller.send(advance={"signals": [7], "until": tag(0)})
            plant.expect("advance")
            plant.send(reached={"tag": tag(0), "signals": [0]})
            controller.expect("reached")
        if holder == "continuous":
            controller.send(advance={"now": tag(0), "until": tag(5)})
            plant.expect("advance")
        yield relay, {"discrete": controller, "continuous": plant}


def hear_abort(raw):
    abort = raw.expect("abort")
    raw.outbox.put(None)
    return abort


OTHER = {"discrete": "continuous", "continuous": "discrete"}


@pytest.mark.parametrize("holder", OTHER)
@pytest.mark.parametrize("side", OTHER)
def test_an_abort_is_passed_on(hybridge, tmp_path, side, holder):
    with raw_run(hybridge, tmp_path, holder) as (relay, sides):
        sides[side].send(abort={"kind": MODEL, "message": "the valve is stuck", "tag": tag(0)})
        abort = hear_abort(sides[OTHER[side]])
        assert (abort.kind, abort.message) == (MODEL, "the valve is stuck")
        code, errors = ending(relay)
    assert code == 3 and "the valve is stuck" in errors
    assert json.loads((tmp_path / "summary.json").read_text())["error"]["kind"] == "model"


@pytest.mark.parametrize("holder", OTHER)
@pytest.mark.parametrize(("side", "name"), [("discrete", "pid"), ("continuous", "tank")])
def test_a_lost_side_is_named(hybridge, tmp_path, side, name, holder):
    with raw_run(hybridge, tmp_path, holder) as (relay, sides):
        sides[side].call.cancel()
        abort = hear_abort(sides[OTHER[side]])
        assert abort.kind == PEER and f"lost the {side} side `{name}`" in abort.message
        assert ending(relay) == (4, f"error: {abort.message}\n")


@pytest.mark.parametrize(
    ("side", "holder", "message", "rule"),
    [
        ("discrete", "discrete", {"advance": {"now": tag(1), "until": tag(2)}}, 4),
        ("discrete", "discrete", {"advance": {"now": tag(0), "until": tag(11)}}, 5),
        ("discrete", "continuous", {"advance": {"now": tag(0), "until": tag(2)}}, 6),
        ("continuous", "continuous", {"reached": {"tag": tag(6), "signals": [0]}}, 3),
        ("continuous", "continuous", {"reached": {"tag": tag(2)}}, 6),
        ("continuous", "discrete", {"reached": {"tag": tag(1), "signals": [0]}}, 6),
    ],
)
def test_a_broken_rule_is_laid_at_the_right_door(hybridge, tmp_path, side, holder, message, rule):
    with raw_run(hybridge, tmp_path, holder) as (relay, sides):
        sides[side].send(**message)
        culprit, victim = hear_abort(sides[side]), hear_abort(sides[OTHER[side]])
        assert (culprit.kind, victim.kind) == (PROTOCOL, PROTOCOL)
        assert f"rule {rule}" in culprit.message
        assert victim.message.startswith(f"the {side} side `") and f"rule {rule}" in victim.message
        assert ending(relay) == (4, f"error: {victim.message}\n")


@pytest.mark.parametrize("side", OTHER)
def test_an_abort_before_the_other_has_joined(hybridge, tmp_path, side):
    with listening(hybridge, "relay", "--out", tmp_path) as (relay, address), dial(address, side) as raw:
        if side == "discrete":
            raw.send(hello=CONTROLLER)
        raw.send(abort={"kind": MODEL, "message": "no licence"})
        code, errors = ending(relay)
    assert code == 3 and "no licence" in errors


def test_a_controller_that_leaves_before_the_plant_has_joined(hybridge, tmp_path):
    with (
        listening(hybridge, "relay", "--out", tmp_path) as (relay, address),
        dial(address, "discrete") as raw,
    ):
        raw.send(hello=CONTROLLER)
        raw.close()
        code, errors = ending(relay)
    assert code == 4 and "discrete side" in errors, errors


def test_ports_are_checked_for_clients_that_do_not(hybridge, tmp_path):
    plant = {**PLANT, "ports": [port("x", "output"), port("v", "input")]}
    with raw_run(hybridge, tmp_path, None, plant_hello=plant) as (relay, sides):
        for side in ("continuous", "discrete"):
            abort = hear_abort(sides[side])
            assert abort.kind == REFUSED and "`v` is not offered" in abort.message
        assert ending(relay)[0] == 2


def test_an_interrupt_stops_both(hybridge, tmp_path):
    with raw_run(hybridge, tmp_path, "continuous") as (relay, sides):
        relay.send_signal(signal.SIGINT)
        assert [hear_abort(sides[side]).kind for side in ("continuous", "discrete")] == [INTERRUPTED] * 2
        assert ending(relay)[0] == 130


def test_a_plant_that_does_not_trace_is_asked_for_each_row(hybridge, tmp_path):
    able = {**PLANT, "abilities": ["ABILITY_CAN_ROLL_BACK"]}
    with raw_run(hybridge, tmp_path, None, plant_hello=able) as (relay, sides):
        controller, plant = sides.values()
        assert not controller.expect("hello").abilities
        for advance, stops in [({"signals": [7]}, [0]), ({"now": tag(0)}, [2, 4, 5])]:
            controller.send(advance={**advance, "until": tag(stops[-1])})
            for ticks in stops:
                assert plant.expect("advance").until.ticks == ticks
                plant.send(reached={"tag": tag(ticks), "signals": [ticks**2]})
            assert controller.expect("reached").tag.ticks == stops[-1]
        controller.send(finish={"now": tag(5)})
        plant.expect("finish")
        plant.send(finished={"steps": 3})
        assert controller.expect("finished").steps == 3
        assert ending(relay) == (0, "")
    rows = [[float(row[name]) for name in ("time", "x", "u")] for row in table(tmp_path / "signals.csv")]
    assert rows == [[0, 0, 7], [2, 4, 7], [4, 16, 7]]
