"""Moves a plant from tag to tag: microsteps within an instant, and flow between instants."""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import OdeSolver

from ._crossings import Array, Flags, first_turn
from ._errors import ErrorKind, failure
from ._flow import Derivatives, Flow
from ._ports import Ports, from_wire, to_wire
from ._rounding import Point, nudge
from ._time import START, Clock, Tag
from ._zeno import ZenoWatch
from .v1 import cosim_pb2 as wire

Function = Callable[[float, Array], Any]
Reset = Callable[[float, Array], ArrayLike | None]
Handler = Callable[[float, Array, float], ArrayLike | None]

#: An instant with this many microsteps is taken to have no end, as in the built-in simulators.
_MICROSTEP_LIMIT = 10_000


class Crossing(NamedTuple):
    name: str
    function: Function
    #: 1 if the condition is `function >= 0`, -1 if it is `function <= 0`, or both.
    signs: tuple[int, ...]
    reset: Reset | None
    #: Which occurrence ends the run, counted from 1.
    last_occurrence: int | None

    def level(self, time: float, state: Array) -> float:
        value = self.function(time, state)
        if isinstance(value, bool | np.bool_):
            raise TypeError(
                f"the function of `{self.name}` must return a number that passes zero, not a bool"
            )
        return float(value)


@dataclass
class Equations:
    """All that the user has declared."""

    derivatives: Derivatives
    initial: Array
    method: Callable[..., OdeSolver]
    options: dict[str, Any]
    ports: Ports = field(default_factory=Ports)
    outputs: list[tuple[wire.Port, Function]] = field(default_factory=list)
    crossings: list[Crossing] = field(default_factory=list)
    handlers: list[tuple[wire.Port, Handler]] = field(default_factory=list)


class Simulator:
    """A plant at a tag. What fires at one tag takes effect at the next microstep (rule 3)."""

    def __init__(self, equations: Equations, clock: Clock, stop: int, poll: Callable[[], None]) -> None:
        self._equations, self._clock, self._stop, self._poll = equations, clock, stop, poll
        self._flow = Flow(equations.derivatives, equations.method, equations.options, clock)
        self._watches = [ZenoWatch(crossing.name) for crossing in equations.crossings]
        #: How often each crossing has fired before this tag.
        self._occurrences = [0] * len(equations.crossings)
        #: For each condition, its crossing and its sign, and whether it holds.
        conditions = [(index, sign) for index, each in enumerate(equations.crossings) for sign in each.signs]
        self._owners, self._signs = np.array(conditions, dtype=int).reshape(-1, 2).T
        self._holding: Flags = np.ones(len(conditions), dtype=bool)
        #: The rest of the solver's step is free of turns up to this tick, at which there may be one.
        self._searched, self._turns_there = 0, False
        #: The point at that turn, if it has been moved to make up for rounding.
        self._nudged: Point | None = None
        self._time, self._state = 0.0, equations.initial.copy()
        self._inputs: list[float] = []
        #: What the discrete side has written at this tag, and the input events that are present at it.
        self._written: list[float] | None = None
        self._emitted: dict[int, float] = {}
        self._arrivals: dict[int, float] = {}
        self.tag = START
        self.outputs: list[float] = []
        #: The crossings that fire at this tag.
        self.events: list[int] = []
        self.has_jumped = False

    @property
    def steps(self) -> int:
        return self._flow.steps

    @property
    def is_settled(self) -> bool:
        """Whether nothing more happens at this time, unless the discrete side writes."""
        return not (self.events or self._arrivals)

    @property
    def ends_run(self) -> bool:
        crossings = self._equations.crossings
        return any(self._occurrences[index] + 1 == crossings[index].last_occurrence for index in self.events)

    def work(self) -> wire.Finished:
        return wire.Finished(steps=self.steps, evaluations=self._flow.evaluations)

    def start(self, inputs: list[float]) -> None:
        """Evaluates the first tag. A condition that holds there has not turned."""
        self._inputs = inputs
        self._equations.ports.set_inputs(inputs)
        self._evaluate()

    def write(self, inputs: list[float] | None, events: dict[int, float]) -> None:
        self._written, self._emitted = None if inputs == self._inputs else inputs, events

    def advance(self, goal: Tag, step_limit: int) -> None:
        """Moves on by at least a microstep: to `goal`, or to an earlier tag at which something may happen.

        Once `steps` is at the limit, it stops at the end of a step.
        """
        if self._written is not None or self._emitted or not self.is_settled:
            self._take_microstep()
        elif goal.ticks == self.tag.ticks:
            self.tag, self.has_jumped = goal, False
        else:
            self._integrate(goal.ticks, step_limit)

    def _take_microstep(self) -> None:
        equations, before = self._equations, self.outputs
        if self.tag.microstep >= _MICROSTEP_LIMIT and self.events:
            names = ", ".join(f"`{equations.crossings[index].name}`" for index in self.events)
            message = (
                f"microsteps without end: time has not advanced in {_MICROSTEP_LIMIT} of them, kept going by "
                f"{names}. Put a delay into the loop, or a condition that ends it"
            )
            raise failure(ErrorKind.ZENO, message)
        for index in self.events:
            self._occurrences[index] += 1
            self._watches[index].fire(self.tag)
            if reset := equations.crossings[index].reset:
                self._jump(equations.crossings[index].name, reset)
        for index, value in self._arrivals.items():
            port, handler = equations.handlers[index]
            self._jump(port.name, handler, from_wire(port, value))
        self.tag = self.tag.next()
        if self._written is not None:
            self._inputs, self._written = self._written, None
            equations.ports.set_inputs(self._inputs)
            self._restart()
        self._arrivals, self._emitted = self._emitted, {}
        self._evaluate()
        self.has_jumped = not self.is_settled or self.outputs != before

    def _jump(self, name: str, change: Callable[..., ArrayLike | None], *value: float) -> None:
        """Lets a function return a new state, or change the one that it gets, or its own variables."""
        state = self._state.copy()
        returned = change(self._time, state, *value)
        state = state if returned is None else np.array(returned, dtype=float, ndmin=1)
        if state.shape != self._state.shape or not np.isfinite(state).all():
            raise ValueError(f"`{name}` must leave a state of {self._state.size} finite numbers, not {state}")
        self._state = state
        self._restart()

    def _restart(self) -> None:
        self._flow.end_at(self.tag.ticks)
        self._searched, self._turns_there, self._nudged = self.tag.ticks, False, None

    def _integrate(self, goal: int, step_limit: int) -> None:
        now = self.tag.ticks
        while self._searched == now or not (
            self._searched >= goal or self._turns_there or self.steps >= step_limit
        ):
            self._poll()
            self._look_ahead(goal)
        self._move_to(min(self._searched, goal))
        if self._turns_there and self._searched <= goal:
            self._turns_there = False
            self._evaluate()
        else:
            self._evaluate_outputs()
        self.has_jumped = not self.is_settled

    def _look_ahead(self, goal: int) -> None:
        """Searches the rest of the solver's step, or takes the next."""
        if self._searched == self._flow.last > self.tag.ticks:
            # The next step's dense output does not reach back, so this is where a second try would start.
            self._move_to(self._searched)
        # The solver may meet a future that never comes, since the inputs can change at `goal`. So an
        # error counts only if it is met again on the way there.
        with contextlib.suppress(Exception):
            return self._extend(self._stop)
        self._restart()
        while self._searched < goal and not self._turns_there:
            if self._searched > self.tag.ticks:
                self._move_to(self._searched)
            self._poll()
            self._extend(goal)

    def _extend(self, bound: int) -> None:
        flow = self._flow
        if self._searched == flow.last:
            if flow.has_ended:
                flow.start(self.tag.ticks, self._state, bound)
            flow.step()
        turn, self._nudged = None, None
        if self._searched < flow.last and self._holding.size:
            turn, self._nudged = self._find_turn(self._searched + 1, flow.last)
        self._searched, self._turns_there = flow.last if turn is None else turn, turn is not None

    def _find_turn(self, first: int, last: int) -> tuple[int | None, Point | None]:
        """The first of these ticks at which a condition turns, and the point there if it has been moved."""
        turn = first_turn(self._levels_at, self._holding, first, last)
        # Rounding may have put a crossing off to the turn, to the tick after it, or past the step's end.
        for tick in [last] if turn is None else range(max(turn - 1, first), turn + 1):
            if nudged := self._nudge(tick):
                return tick, nudged
        return turn, None

    def _nudge(self, tick: int) -> Point | None:
        def firings(point: Point) -> int:
            holding = self._levels([point.time], point.state[None].copy())[0] >= 0
            return int(np.count_nonzero(holding & ~self._holding))

        if self._holding.all():
            return None
        point = self._point_at(tick)
        # Time may never get to a point past the tick, so an error there is no fault of the model.
        with contextlib.suppress(Exception), np.errstate(all="ignore"):
            return nudge(point, self._flow.slope(*point), self._clock.time(1), firings)
        return None

    def _point_at(self, tick: int) -> Point:
        times, states = self._flow.states([tick])
        return Point(times[0], states[0])

    def _move_to(self, tick: int) -> None:
        nudged = self._nudged if tick == self._searched else None
        self.tag = Tag(tick)
        self._time, self._state = nudged or self._point_at(tick)

    def _levels_at(self, ticks: Sequence[int]) -> Array:
        return self._levels(*self._flow.states(ticks))

    def _levels(self, times: list[float], states: Array) -> Array:
        crossings = self._equations.crossings
        rows = [
            [each.level(time, state) for each in crossings] for time, state in zip(times, states, strict=True)
        ]
        levels: Array = np.array(rows)[:, self._owners] * self._signs
        return levels

    def _evaluate(self) -> None:
        """Finds the outputs and the events at the present tag."""
        holding = self._levels([self._time], self._state[None].copy())[0] >= 0
        self.events = sorted(set(self._owners[holding & ~self._holding].tolist()))
        self._holding = holding
        self._evaluate_outputs()

    def _evaluate_outputs(self) -> None:
        self.outputs = [
            to_wire(port, function(self._time, self._state)) for port, function in self._equations.outputs
        ]
