"""The models of the benchmarks. The programs in peers/ solve the same problems."""

PERIOD = 0.01

LOOP = """
[continuous.states]
x = { init = 0, der = "v" }
v = { init = 0, der = "4 * (u - x) - 0.8 * v" }

[discrete.pi]
outputs = { u = 0 }
variables = { total = 0, miss = 0 }
rules = [
  { every = 0.01, do = "miss = 1 + sin(t) - x; total = total + miss * 0.01; u = 0.5 * miss + 0.6 * total" },
]
"""

PRIVATE_CLOCK = (
    LOOP
    + """
[discrete.timer]
variables = { count = 0 }
rules = [{ every = "2 us", do = "count = count + 1" }]
"""
)

RELAY = """
[continuous.states]
x = { init = 0, der = "u - x" }

[discrete.relay]
outputs = { u = 1 }
rules = [{ every = "10 kHz", do = "u = if x > 0.46 then -1 else if x < -0.46 then 1 else u" }]
"""


def ports(count: int) -> str:
    """So many lags, each with its own rate, and each under its own proportional controller."""
    lags = range(count)
    states = "".join(f'x{i} = {{ init = 0, der = "{1 + i / count} * (u{i} - x{i})" }}\n' for i in lags)
    outputs = ", ".join(f"u{i} = 0" for i in lags)
    statements = "; ".join(f"u{i} = 2 * (sin(t) - x{i})" for i in lags)
    controller = f'outputs = {{ {outputs} }}\nrules = [{{ every = {PERIOD}, do = "{statements}" }}]\n'
    return f"[continuous.states]\n{states}[discrete.controller]\n{controller}"


def rod(cells: int, rtol: float = 1e-8) -> str:
    """A rod that is heated at one end and cold at the other, with a thermostat in the middle."""
    names = ["heater", *(f"c{i}" for i in range(cells)), "0"]
    states = "".join(
        f'{names[i]} = {{ init = 0, der = "rate * ({names[i - 1]} - 2 * {names[i]} + {names[i + 1]})" }}\n'
        for i in range(1, cells + 1)
    )
    return f"""
run.stop = 2
parameters.rate = {cells**2}

[continuous]
rtol = {rtol}
atol = {rtol / 100}
exports = ["probe", "hot", "cold"]
signals.probe = "c{cells // 2}"
events.hot.when = "probe >= 0.3"
events.cold.when = "probe <= 0.2"

[continuous.states]
{states}
[discrete.thermostat]
outputs = {{ heater = 1 }}
rules = [{{ on = "hot", do = "heater = 0" }}, {{ on = "cold", do = "heater = 1" }}]
"""


def robertson(rtol: float) -> str:
    return f"""
run.stop = 1e5

[continuous]
rtol = {rtol}
atol = {rtol / 100}
states.probe = {{ init = 1, der = "-0.04 * probe + 1e4 * b * c" }}
states.b = {{ init = 0, der = "0.04 * probe - 1e4 * b * c - 3e7 * b^2" }}
states.c = {{ init = 0, der = "3e7 * b^2" }}
events.half.when = "probe <= 0.5"
"""
