"""Crossings that fall on a tick but for rounding, for the plants of all clients.

The plant has x' = rate from 0, and y' = -rate from 20 * spacing. Its outputs are x, y and `clock`, which is
3 * t. For k from 1 to 20, `up{k}` is x >= k * spacing, `down{k}` is y <= (20 - k) * spacing, and `late{k}` is
3 * t >= 3 * k * spacing.
"""

from support import table

#: The spacing in seconds, the tick, and a rule for the controller.
VARIANTS = {
    "every tick": (0.001, "1 ms", ""),
    "seconds in ms": (1, "1 ms", ""),
    "seconds in ns": (1, "1 ns", ""),
    "tenths in ns": (0.1, "1 ns", ""),
    "sampled": (0.005, "1 ms", '{ every = "5 ms", do = "seen = x" }'),
    # Each new input restarts the solver.
    "restarted": (0.005, "1 ms", '{ every = "1 ms", do = "count = count + 1" }'),
}


def controller(spacing, tick, rule):
    """The last crossings fall on the stop time."""
    return (
        f'[run]\nstop = {20 * spacing:g}\nresolution = "{tick}"\nrecord = {20 * spacing:g}\n'
        f"[discrete.c]\noutputs = {{ rate = 1, count = 0 }}\nvariables = {{ seen = 0 }}\nrules = [{rule}]\n"
    )


def assert_on_their_ticks(out, spacing):
    fired = [(row["event"], float(row["time"]), row["microstep"]) for row in table(out / "events.csv")]
    times = {k: float(f"{k * spacing:g}") for k in range(1, 21)}
    expected = [(f"{name}{k}", time, "0") for k, time in times.items() for name in ("up", "down", "late")]
    assert sorted(fired) == sorted(expected)
    for k, time in times.items():
        rows = [row for row in table(out / "signals.csv") if float(row["time"]) == time]
        assert rows
        for row in rows:
            margins = [
                float(row["x"]) - k * spacing,
                (20 - k) * spacing - float(row["y"]),
                float(row["clock"]) - 3 * k * spacing,
            ]
            assert all(0 <= margin < 1e-11 * spacing for margin in margins), (k, margins)
