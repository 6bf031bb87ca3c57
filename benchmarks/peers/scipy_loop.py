"""The sampled loop with one call of SciPy's solve_ivp for each period. It prints x at the end."""

import math
import sys

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import solve_ivp

PERIOD = 0.01


def slope(_t: float, state: NDArray[np.float64], u: float) -> list[float]:
    return [state[1], 4 * (u - state[0]) - 0.8 * state[1]]


def main(steps: int) -> None:
    state, total = np.zeros(2), 0.0
    for step in range(steps):
        miss = 1 + math.sin(step * PERIOD) - state[0]
        total += miss * PERIOD
        span, u = (step * PERIOD, (step + 1) * PERIOD), 0.5 * miss + 0.6 * total
        state = solve_ivp(slope, span, state, args=(u,), rtol=1e-8, atol=1e-10).y[:, -1]
    print(float(state[0]))


if __name__ == "__main__":
    main(int(sys.argv[1]))
