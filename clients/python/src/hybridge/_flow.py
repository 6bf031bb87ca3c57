"""A SciPy solver as a trajectory over ticks."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import OdeSolver

from ._crossings import Array
from ._errors import ErrorKind, Failure, failure
from ._time import Clock, Tag

Derivatives = Callable[[float, Array], ArrayLike]


class Flow:
    """The solver steps freely, and ticks are read from its dense output.

    So its steps depend only on the model and on real changes, and not on how often the controller looks.
    """

    def __init__(
        self,
        derivatives: Derivatives,
        method: Callable[..., OdeSolver],
        options: dict[str, Any],
        clock: Clock,
    ) -> None:
        self._derivatives, self._method, self._options, self._clock = derivatives, method, options, clock
        self._solver: OdeSolver | None = None
        self._dense: Callable[[Array], Any] = np.asarray
        self._bound = 0
        self._evaluations = 0
        self.steps = 0
        #: The last tick of the present step.
        self.last = 0

    @property
    def has_ended(self) -> bool:
        """Whether it needs a `start` before it can step."""
        return self._solver is None or self._solver.status != "running"

    @property
    def evaluations(self) -> int:
        return self._evaluations + (self._solver.nfev if self._solver else 0)

    def end_at(self, tick: int) -> None:
        """Forgets all after `tick`, where the state or the equations have changed."""
        self._evaluations, self._solver, self.last = self.evaluations, None, tick

    def start(self, tick: int, state: Array, bound: int) -> None:
        self.end_at(tick)
        start, end = self._clock.time(tick), self._clock.time(bound)
        # SciPy would choose a first step that is no number, and never return from it.
        slope = np.asarray(self._derivatives(start, state.copy()), dtype=float)
        if slope.shape != state.shape and (slope.size, state.size) != (1, 1):
            raise ValueError(f"the state has the shape {state.shape}, but its derivative has {slope.shape}")
        self._check_finite("the derivative of ", slope)
        options = dict(self._options)
        if options.get("first_step") is not None:
            options["first_step"] = min(options["first_step"], end - start) or None
        self._solver, self._bound = (
            self._method(self._derivatives, start, state.copy(), end, **options),
            bound,
        )

    def step(self) -> None:
        """Takes a step, which may be too short to reach another tick."""
        solver = self._solver
        assert solver, "the caller starts a flow that has ended"
        complaint = solver.step()
        self.steps += 1
        if solver.status == "failed":
            largest = int(np.argmax(np.abs(solver.y)))
            raise self._failure(f"{complaint} The largest state is y[{largest}] = {solver.y[largest]:.3e}")
        self._check_finite("", solver.y)
        last = self._bound if solver.status == "finished" else self._clock.floor(solver.t)
        if last > self.last:
            self._dense, self.last = solver.dense_output(), last

    def states(self, ticks: Sequence[int]) -> tuple[list[float], Array]:
        """The times of some ticks of the present step, and the state at each, row after row."""
        times = [self._clock.time(tick) for tick in ticks]
        return times, np.array(self._dense(np.array(times))).T

    def slope(self, time: float, state: Array) -> Array:
        self._evaluations += 1
        return np.asarray(self._derivatives(time, state.copy()), dtype=float).reshape(state.shape)

    def _check_finite(self, what: str, values: Array) -> None:
        if not np.isfinite(values).all():
            raise self._failure(f"{what}y[{np.flatnonzero(~np.isfinite(values))[0]}] is not a finite number")

    def _failure(self, message: str) -> Failure:
        return failure(ErrorKind.SOLVER, message, Tag(self.last + 1))
