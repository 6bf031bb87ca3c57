"""`hybridge conform` passes right clients, and fails each wrong one at the right case and rule."""

import math
import subprocess

import pytest
from conform.raw import PATIENCE, dial, port, reference_model, tag
from support import listening


def pair(message, field):
    return (
        (getattr(message, field).ticks, getattr(message, field).microstep)
        if message.HasField(field)
        else None
    )


def respond_to_abort(raw, fault):
    if fault == "answers an abort":
        raw.send(abort={"kind": "ERROR_KIND_MODEL"})


def refuse(raw, hello, fault):
    if fault != "does not check ports" and len(hello.ports) == 2:
        raw.send(abort={"kind": "ERROR_KIND_REFUSED"})
        return True
    return False


def ramp(raw, fault):
    """The reference plant in closed form, with at most one fault."""
    hello = raw.expect("hello")
    ports = [port("rate", "input"), port("level", "input"), port("add", "input", "event")]
    ports += [
        port("y" if fault == "misnames a port" else "x", "output"),
        port("full", "output", "event", "none"),
    ]
    raw.send(hello={"version": 1, "name": "ramp", "stop_ticks": hello.stop_ticks, "ports": ports})
    if refuse(raw, hello, fault) or len(hello.ports) == 2:
        return
    now, x, rate, level, has_fired, added = None, 0.0, 0.0, 0.0, False, 0.0
    while True:
        name, advance = raw.receive()
        if name == "finish" and fault != "forgets Finished":
            raw.send(finished={})
        if name != "advance":
            return respond_to_abort(raw, fault)
        if now and fault == "is silent":
            continue
        until, stop = pair(advance, "until"), hello.stop_ticks
        goal = until or (
            (stop, 0) if now[0] < stop or fault == "repeats the stop tag" else (stop, now[1] + 1)
        )
        rate, level = advance.signals or ((0.0, level) if fault == "drops held inputs" else (rate, level))
        added = sum(event.value for event in advance.events) or (added if fault == "holds an event" else 0)
        x = (0.0 if has_fired and fault != "never resets" else x) + added
        if fault == "pauses often" and now and goal[0] > now[0] + 100:
            goal = (now[0] + 100, 0)
        has_fired, start, now = False, now or (0, 0), goal
        if x >= level and fault != "misses a jump" and fault != "never resets":
            has_fired, now = True, (start[0], start[1] + 1)
        elif rate and x < level:
            crossing = start[0] + (math.floor if fault == "rounds down" else math.ceil)(
                1000 * (level - x) / rate
            )
            is_due = crossing < goal[0] if fault == "needs an event before until" else crossing <= goal[0]
            if is_due and not (fault == "ignores an open end" and not until):
                has_fired, now = True, (crossing, 0)
        if fault == "overshoots" and now[0] == 500:
            now = (501, 0)
        x += rate * (now[0] - start[0]) / 1000
        answer = {"tag": tag(*now), "signals": [0.0 if has_fired and fault == "resets early" else x]}
        if has_fired:
            raw.send(state_event={**answer, "events": [{"port": 1 if fault == "has a bad index" else 0}]})
        elif now == until or (not until and now[0] == stop):
            raw.send(reached=answer)
        else:
            raw.send(stopped=answer)


def watchdog(raw, fault):
    """The reference controller, at a tick of 1 µs, with at most one fault."""
    second = 10**6
    ports = [port("x", "input"), port("alarm", "input", "event", "none")]
    ports += [port("held", "output"), port("ack", "output", "event")]
    raw.send(hello={"versions": [1], "name": "watchdog", "tick_femtoseconds": 10**9, "ports": ports})
    hello = raw.expect("hello")
    if refuse(raw, hello, fault):
        return
    timers, timeouts, until, stale = {second, 2 * second, 60 * second}, set(), 0, 0.0
    raw.send(
        advance={"signals": [-1], **({} if fault == "leaves out the first until" else {"until": tag(0)})}
    )
    while True:
        name, answer = raw.receive()
        if name in ("abort", "finished", None):
            return respond_to_abort(raw, fault)
        if name == "stopped" and answer.HasField("failure") and fault != "ignores a failure":
            return raw.send(abort={"kind": answer.failure.kind})
        (ticks, microstep), x, writes = pair(answer, "tag"), answer.signals[0], {}
        is_alarm = name == "state_event" and not (fault == "ignores microsteps" and microstep)
        if ticks in timers | timeouts and not (is_alarm and fault == "lets an event hide a timer"):
            writes["signals"] = [stale if fault == "reads stale inputs" else x]
        timers, timeouts, stale = timers - {ticks}, timeouts - {ticks}, x
        if is_alarm:
            writes["events"] = [{"port": 0, "value": x}]
            start = round(ticks, -3) if fault == "rounds times" else ticks
            timeouts = {start + 3 * second // 2} | (timeouts if fault == "never cancels" else set())
        now = tag(ticks, 0 if fault == "drops the microstep" else microstep)
        is_done = name == "reached" and until is None and not writes and fault != "never finishes"
        until = min(timers | timeouts)
        last = hello.stop_ticks - (fault == "takes the stop as exclusive")
        if until > last and fault != "passes the stop time":
            until = None
        if is_done or (fault == "finishes early" and until is None):
            raw.send(finish={"now": now, **writes})
        else:
            raw.send(advance={"now": now, **writes, **({} if until is None else {"until": tag(until)})})


CLIENTS = {"continuous": ramp, "discrete": watchdog}
ENDINGS = [(role, end) for role in CLIENTS for end in ("finish", "abort", "refusal")] + [
    ("discrete", "failure")
]


def examine(hybridge, role, fault, *flags):
    with listening(hybridge, "conform", role, *flags) as (conform, address):
        with dial(address, role) as raw:
            CLIENTS[role](raw, fault)
            if fault != "lingers":
                raw.close()
            report = conform.communicate(timeout=PATIENCE)[0]
        return conform.returncode, report


@pytest.mark.parametrize(("role", "end"), ENDINGS)
def test_a_right_client_passes(hybridge, role, end):
    code, report = examine(hybridge, role, None, "--end", end)
    assert (code, "FAILED" in report, "not run" in report) == (0, False, False), report


def test_a_plant_may_pause(hybridge):
    code, report = examine(hybridge, "continuous", "pauses often")
    assert code == 0, report


@pytest.mark.parametrize("records", [False, True])
@pytest.mark.parametrize(("role", "end"), ENDINGS)
def test_the_built_in_halves_pass(hybridge, tmp_path, role, end, records):
    model = tmp_path / "reference.toml"
    model.write_text(reference_model(role))
    with listening(hybridge, "conform", role, "--end", end) as (conform, address):
        out = ["--out", tmp_path / "out"] * records
        subprocess.run(
            [hybridge, role, model, "--connect", address, *out], capture_output=True, timeout=PATIENCE
        )
        report = conform.communicate(timeout=PATIENCE)[0]
        assert conform.returncode == 0, report


@pytest.mark.parametrize(
    ("role", "fault", "end", "case", "cause"),
    [
        ("continuous", "misnames a port", "finish", "the handshake", "`x` is not offered"),
        ("continuous", "drops held inputs", "finish", "reaching `until`", "rule 3"),
        ("continuous", "overshoots", "finish", "reaching `until`", "rule 3"),
        ("continuous", "rounds down", "finish", "an event before `until`", "rule 3"),
        ("continuous", "resets early", "finish", "an event before `until`", "before the reset"),
        ("continuous", "has a bad index", "finish", "an event before `until`", "rule 6"),
        ("continuous", "never resets", "finish", "a reset shows", "rule 3"),
        ("continuous", "needs an event before until", "finish", "an event at `until`", "rule 3"),
        ("continuous", "misses a jump", "finish", "a crossing caused by a new input", "rule 3"),
        ("continuous", "holds an event", "finish", "an input event acts once", "rule 2"),
        ("continuous", "ignores an open end", "finish", "no next event", "rule 5"),
        ("continuous", "repeats the stop tag", "finish", "nothing left at the stop time", "rule 3"),
        ("continuous", "forgets Finished", "finish", "the orderly end", "closed the link"),
        ("continuous", "answers an abort", "abort", "an abort", "rule 6"),
        ("continuous", "does not check ports", "refusal", "ports that do not fit", "rule 6"),
        ("discrete", "leaves out the first until", "finish", "the first tag", "rule 1"),
        ("discrete", "reads stale inputs", "finish", "a timer", "rule 2"),
        ("discrete", "lets an event hide a timer", "finish", "an event at `until`", "rule 4"),
        ("discrete", "ignores microsteps", "finish", "an event at the next microstep", "rule 4"),
        ("discrete", "drops the microstep", "finish", "an event at the next microstep", "rule 4"),
        ("discrete", "never cancels", "finish", "a cancelled timer", "rule 4"),
        ("discrete", "rounds times", "finish", "a timer that an event started", "rule 2"),
        ("discrete", "passes the stop time", "finish", "a timer that an event started", "rule 5"),
        ("discrete", "finishes early", "finish", "a timer that an event started", "rule 5"),
        ("discrete", "takes the stop as exclusive", "finish", "a timer at the stop time", "rule 5"),
        ("discrete", "never finishes", "finish", "the orderly end", "rule 5"),
        ("discrete", "answers an abort", "abort", "an abort", "rule 6"),
        ("discrete", "ignores a failure", "failure", "a failure of the plant", "rule 4"),
        ("discrete", "does not check ports", "refusal", "ports that do not fit", "rule 6"),
    ],
)
def test_a_wrong_client_fails(hybridge, role, fault, end, case, cause):
    code, report = examine(hybridge, role, fault, "--end", end)
    assert code == 1, report
    failed, why = report.split("FAILED   ")[1].split("\n", 1)
    assert failed.startswith(case) and cause in why, report


@pytest.mark.parametrize(
    ("fault", "expected"), [("is silent", "Reached"), ("lingers", "the stream to close")]
)
def test_a_client_that_hangs_fails(hybridge, fault, expected):
    code, report = examine(hybridge, "continuous", fault, "--peer-timeout", "3", "--end", "abort")
    assert code == 1 and f"expected {expected}" in report and "received nothing" in report, report
