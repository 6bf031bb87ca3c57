"""`hybridge conform` passes right clients, and fails each wrong one at the right case and rule."""

import re
import subprocess

import pytest
from conform.faulty import ROLLBACK, SECOND, TRACES, ramp, watchdog
from conform.raw import MANUAL, PATIENCE, dial, reference_model
from support import listening

CLIENTS = {"continuous": ramp, "discrete": watchdog}
ENDINGS = [(role, end) for role in CLIENTS for end in ("finish", "abort", "refusal")] + [
    ("discrete", "failure")
]


def examine(hybridge, role, fault, *flags, abilities=()):
    with listening(hybridge, "conform", role, *flags) as (conform, address):
        with dial(address, role) as raw:
            CLIENTS[role](raw, fault, list(abilities))
            if fault != "lingers":
                raw.close()
            report = conform.communicate(timeout=PATIENCE)[0]
        return conform.returncode, report


def assert_failed(outcome, case, cause):
    code, report = outcome
    assert code == 1, report
    failed, why = report.split("FAILED   ")[1].split("\n", 1)
    assert failed.startswith(case) and cause in why, report


@pytest.mark.parametrize("abilities", [[], [TRACES], [ROLLBACK], [TRACES, ROLLBACK]], ids="+".join)
@pytest.mark.parametrize(("role", "end"), ENDINGS)
def test_a_right_client_passes(hybridge, role, end, abilities):
    code, report = examine(hybridge, role, None, "--end", end, abilities=abilities)
    assert (code, "FAILED" in report, "not run" in report) == (0, False, False), report
    if (role, end) == ("continuous", "finish"):
        assert set(re.findall(r"skipped .*needs (\w+)", report)) == {TRACES, ROLLBACK} - set(abilities)
    if (role, end) == ("discrete", "finish"):
        rows, rollbacks = map(int, re.search(r"asked for: (\d+).*rolled back: (\d+)", report).groups())
        assert (rows > 0, rollbacks > 0) == (TRACES in abilities, ROLLBACK in abilities)


@pytest.mark.parametrize(
    ("role", "habit"),
    [
        ("continuous", "pauses often"),
        ("continuous", "pauses at each microstep"),
        ("continuous", "traces every tag"),
        ("discrete", "is never firm"),
        ("discrete", "tries each turn twice"),
    ],
)
def test_a_client_may_do_what_the_protocol_allows(hybridge, role, habit):
    code, report = examine(hybridge, role, habit, abilities=[TRACES, ROLLBACK])
    assert code == 0, report


def test_a_controller_that_records_gets_the_rows_between_the_answers(hybridge):
    with listening(hybridge, "conform", "discrete") as (_, address), dial(address, "discrete") as raw:
        rows = watchdog(raw, None, [TRACES])
    answered = {round(seconds * SECOND) for seconds in (0, 1, 2, 4, 8.5, 10)}
    grid = [(ticks, 0) for ticks in range(0, 10 * SECOND, SECOND // 50) if ticks not in answered]
    assert [row[:2] for row in rows] == sorted([*grid, (2 * SECOND, 2), (2 * SECOND, 3)])
    assert [x for *_, x in rows] == pytest.approx([10 * ticks / SECOND + step for ticks, step, _ in rows])


@pytest.mark.parametrize("role", CLIENTS)
def test_the_manual_lists_every_case(hybridge, role):
    _, report = examine(hybridge, role, None, abilities=[TRACES, ROLLBACK])
    _handshake, *cases, _end = re.findall(r"^ok +(.*)", report, re.MULTILINE)
    assert len(cases) > 10 and [case for case in cases if f"| {case} |" not in MANUAL.read_text()] == []


@pytest.mark.parametrize("sync", ["lookahead", "optimistic"])
def test_the_built_in_controller_passes_in_each_mode(hybridge, tmp_path, sync):
    model = tmp_path / "reference.toml"
    model.write_text(reference_model("discrete"))
    with listening(hybridge, "conform", "discrete") as (conform, address):
        flags = ["--connect", address, "--sync", sync, "--out", tmp_path / "out"]
        subprocess.run(
            [hybridge, "discrete", model, *flags], capture_output=True, timeout=PATIENCE, check=True
        )
        report = conform.communicate(timeout=PATIENCE)[0]
    assert (conform.returncode, "rolled back: 0." in report) == (0, sync == "lookahead"), report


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
        assert (conform.returncode, "skipped" in report) == (0, False), report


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
        ("continuous", "adds at n + 1", "finish", "an input event's reset", "does not show yet"),
        ("continuous", "adds at n + 3", "finish", "an input event's reset", "where a reset shows"),
        ("continuous", "keeps one input event", "finish", "input events at two microsteps", "rule 3"),
        (
            "continuous",
            "misses a jump by an input event",
            "finish",
            "a crossing caused by an input",
            "rule 3",
        ),
        ("continuous", "lets a reset hide an input event", "finish", "an input event in reply", "rule 3"),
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
    assert_failed(examine(hybridge, role, fault, "--end", end), case, cause)


@pytest.mark.parametrize(
    ("role", "fault", "case", "cause"),
    [
        ("continuous", "sends no traces", "reaching `until`", "a Trace row at (100, 0)"),
        ("continuous", "keeps its own grid", "reaching `until`", "a Trace row at (100, 0)"),
        ("continuous", "traces stale values", "reaching `until`", "0.1 in the Trace row at (100, 0)"),
        ("continuous", "never says jumped", "a reset shows", "`jumped` at (1001, 1)"),
        ("continuous", "traces no jumps", "new inputs", "a Trace row at (2002, 1)"),
        ("continuous", "adds at n + 1", "an input event", "in the Trace row at (3502, 6)"),
        ("continuous", "samples a tick early", "samples", "2.72 in the sample at (4612, 0)"),
        ("continuous", "samples the answer's tag", "rolling back to a sample", "expected 2 signal values"),
        ("continuous", "rolls back only the time", "rolling back to a sample", "`x` = 2.9 at (4702, 0)"),
        ("continuous", "keeps an event that was rolled back", "rolling back to a sample", "`x` = 2.9"),
        ("continuous", "sends no row after a rollback", "rolling back to a tag", "row at (4727, 0)"),
        ("continuous", "sends a stale row after a rollback", "rolling back to a tag", "row at (4727, 0)"),
        ("continuous", "forgets the writes at now", "rolling back to `now`", "`x` = 3.7 at (4827, 0)"),
        ("continuous", "rolls back without the present events", "rolling back to where", "`x` = 3.4"),
        ("discrete", "takes a trace for an answer", "a timer", "protocol rule"),
        ("discrete", "does not roll back", "a timer", "no rollback to the timer"),
        ("discrete", "rolls back a firm turn", "a timer", "as `until`"),
        ("discrete", "reads the answer", "a timer", "`held` = 10 "),
        ("discrete", "reads the wrong sample", "a timer", "`held` = 10 "),
        ("discrete", "keeps an event that was rolled back", "a timer", "expected no `ack`"),
        ("discrete", "never goes on", "a timer", "rollbacks without end"),
        ("discrete", "repeats an event", "an event at the next microstep", "expected no `ack`"),
    ],
)
def test_a_client_that_is_wrong_with_traces_or_rollback_fails(hybridge, role, fault, case, cause):
    assert_failed(examine(hybridge, role, fault, abilities=[TRACES, ROLLBACK]), case, cause)


@pytest.mark.parametrize(
    ("fault", "expected"), [("is silent", "Reached"), ("lingers", "the stream to close")]
)
def test_a_client_that_hangs_fails(hybridge, fault, expected):
    code, report = examine(hybridge, "continuous", fault, "--peer-timeout", "3", "--end", "abort")
    assert code == 1 and f"expected {expected}" in report and "received nothing" in report, report
