"""A crossing that falls on a tick but for rounding fires on that tick.

With y' = 1, the state at 5 ms may be 0.004999999999999999, so `y >= 0.005` would hold a whole tick late. The
cure is to move the state and the time along the flow, by no more than their rounding. The event functions and
the outputs then see the same point, so the condition holds for whoever tests it.
"""

import sys
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ._crossings import Array

_EPSILON = sys.float_info.epsilon
#: Any state may move for this fraction of a tick, which serves one that is near zero.
_TICK_FRACTION = 1e-9
#: A state gathers a rounding or so at each step, and may move by this many.
_STATE_ROUNDINGS = 4096
#: The time is rounded once, and then only in the few operations of a step or of an event function.
_TIME_ROUNDINGS = 64
#: No move is longer than this fraction of a tick, so the next tick is always well past it.
_LONGEST_MOVE = 0.25


class Point(NamedTuple):
    time: float
    state: Array


def nudge(point: Point, slope: Array, tick: float, firings: Callable[[Point], int]) -> Point | None:
    """The nearest point along the flow with the most `firings`, if rounding may have hidden any at `point`.

    `tick` is the length of one tick.
    """
    time, state = point
    longest = _LONGEST_MOVE * tick
    time_reach = min(max(_TICK_FRACTION * tick, _TIME_ROUNDINGS * _EPSILON * time), longest)
    # Each state has a reach of its own, or else a slow one would let a fast one move far.
    ratios = np.divide(state, slope, out=np.zeros_like(state), where=slope != 0)
    reaches = np.clip(_STATE_ROUNDINGS * _EPSILON * np.abs(ratios), time_reach, longest)
    furthest = float(reaches.max(initial=time_reach))

    # Nearly always, this one look settles it.
    best, most = None, firings(point)
    limit = firings(Point(time + furthest, state + slope * furthest))
    move = _EPSILON * time / 4
    while most < limit and move < 2 * furthest:
        moved = Point(time + min(move, time_reach), state + slope * np.minimum(move, reaches))
        if (count := firings(moved)) > most:
            best, most = moved, count
        move *= 2
    return best
