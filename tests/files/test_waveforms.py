"""signals.vcd, as an independent parser (pyvcd) reads it, against the CSV files."""

import subprocess
from collections import defaultdict
from decimal import Decimal

import pytest
from support import GLYCEMIA, table
from vcd.reader import TokenKind, tokenize

AWKWARD = """
run = { stop = 1, resolution = "10 us" }
continuous.signals = { "a.b" = "t", a_b = "-t", "température" = "t > 0.5", "v[1]" = "1e-300 * t" }
discrete.m.rules = [{ every = 0.25, do = "emit tick(t)" }]
"""


def read(path):
    """The time scale in seconds, and for each variable its kind and its last value at each time."""
    variables, changes, time = {}, defaultdict(dict), None
    with open(path, "rb") as file:
        for token in tokenize(file):
            if token.kind is TokenKind.TIMESCALE:
                power = ["s", "ms", "us", "ns", "ps", "fs"].index(token.data.unit.value)
                scale = (
                    Decimal(int(getattr(token.data.magnitude, "value", token.data.magnitude))) / 1000**power
                )
            elif token.kind is TokenKind.VAR:
                variables[token.data.id_code] = (token.data.reference, token.data.type_.value)
            elif token.kind is TokenKind.CHANGE_TIME:
                assert time is None or token.data * scale > time
                time = token.data * scale
            elif token.kind in (TokenKind.CHANGE_REAL, TokenKind.CHANGE_SCALAR):
                changes[variables[token.data.id_code]][time] = float(token.data.value)
    assert len({name for name, _ in variables.values()}) == len(variables)
    return list(variables.values()), changes


@pytest.mark.parametrize("text", [GLYCEMIA.read_text(), AWKWARD], ids=["glycemia", "awkward names"])
def test_the_waveforms_hold_what_the_tables_do(hybridge, tmp_path, text):
    (tmp_path / "model.toml").write_text(text)
    subprocess.run([hybridge, "run", "model.toml", "--vcd", "--out", "."], cwd=tmp_path, check=True)
    variables, changes = read(tmp_path / "signals.vcd")

    settled = {Decimal(row["time"]): list(row.values())[2:] for row in table(tmp_path / "signals.csv")}
    signals = [(name, kind) for name, kind in variables if kind != "event" and not name.endswith("_value")]
    values = [None] * len(signals)
    for time, row in settled.items():
        values = [changes[signal].get(time, old) for signal, old in zip(signals, values, strict=True)]
        assert values == [float(cell) for cell in row]

    events = table(tmp_path / "events.csv")
    assert events
    for event in events:
        assert Decimal(event["time"]) in changes[event["event"], "event"]
        if event["value"]:
            assert changes[event["event"] + "_value", "real"][Decimal(event["time"])] == float(event["value"])
