"""The search for the first tick at which a condition turns, when it can only be evaluated.

A quartic is put through five samples and checked against four more. Where it fits, its bounds stand in for
the event function's, so the search closes in on each extremum that comes near zero. Where it does not fit,
the range is split. A spike that leaves no trace in nine samples is missed.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Flags = NDArray[np.bool_]
#: A row for each tick, with a level for each condition. A condition holds where its level is at least zero.
Levels = Callable[[Sequence[int]], Array]

#: Where a range is sampled, in thousandths. The even ones are fitted. No two gaps are alike, so that no
#: periodic function looks flat.
_POSITIONS = (0, 61, 163, 317, 487, 673, 849, 947, 1000)
#: A range of at most this many ticks is tested at each, and a longer one has nine different samples.
_SHORT = 40
#: How many times its worst misfit a quartic must stay clear of zero.
_SAFETY = 4.0
#: How many ranges one search may split. Only noise gets here; the samples' signs then decide.
_RANGE_LIMIT = 20_000

_BERNSTEIN = np.array(
    [
        [math.comb(4, power) * (at / 1000) ** power * (1 - at / 1000) ** (4 - power) for power in range(5)]
        for at in _POSITIONS
    ]
)
#: From the even samples to the quartic's Bernstein coefficients, the least of which is a lower bound of it.
_FIT = np.linalg.inv(_BERNSTEIN[::2])


def first_turn(levels: Levels, holding: Flags, first: int, last: int) -> int | None:
    """The first tick from `first` to `last` at which any condition differs from `holding`."""
    ranges, splits = [(first, last)], 0
    while ranges:
        first, last = ranges.pop()
        is_short = last - first < _SHORT
        ticks = (
            range(first, last + 1) if is_short else [first + (last - first) * at // 1000 for at in _POSITIONS]
        )
        values = levels(ticks)
        turned = np.flatnonzero(((values >= 0) != holding).any(axis=1))
        splits += 1
        if turned.size:
            slot = int(turned[0])
            if is_short or slot == 0:
                return ticks[slot]
            ranges = [(ticks[slot - 1] + 1, ticks[slot])]
            if splits <= _RANGE_LIMIT:
                ranges.append((first, ticks[slot - 1]))
        elif not is_short and splits <= _RANGE_LIMIT and not _stay_clear(np.where(holding, values, -values)):
            ranges += [(ticks[4] + 1, last), (first, ticks[4])]
    return None


def _stay_clear(margins: Array) -> bool:
    """Whether margins with these samples can be trusted not to go negative between them."""
    # Splitting does not help a margin that is no number.
    margins = margins[:, np.isfinite(margins).all(axis=0)]
    coefficients = _FIT @ margins[::2]
    misfit = np.abs(_BERNSTEIN[1::2] @ coefficients - margins[1::2]).max(axis=0)
    return bool((coefficients.min(axis=0) >= _SAFETY * misfit).all())
