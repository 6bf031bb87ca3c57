"""A SimPy environment as the discrete side of a run."""

import contextlib
import math
from collections.abc import Callable, Iterator

import simpy
from simpy.core import StopSimulation
from simpy.events import NORMAL, URGENT, EventPriority

from . import _discrete
from ._errors import ErrorKind, failure
from ._link import Link
from ._ports import Input, Ports, PortType, from_wire, to_wire
from ._stream import Stream
from ._time import Clock, Tag, duration, tick_length, time_unit_length
from .v1 import cosim_pb2 as wire

__all__ = ["Controller", "InputEvent", "Output", "OutputEvent"]

#: An instant with this many SimPy events is taken to have no end. A model with a million processes has room.
_STEP_LIMIT = 10_000_000
#: A time within this many units in the last place of a tick's is that tick. It allows for a literal and an
#: operation or two, as in `3 * 0.1`.
_ROUNDING_ULPS = 2


class Output:
    """A signal that the controller writes, and that holds until it is written again."""

    def __init__(self, port: wire.Port, initial: float) -> None:
        self._port = port
        self._value = to_wire(port, initial)

    @property
    def value(self) -> float:
        """Its value. The plant sees the one that it has when the instant has settled."""
        return from_wire(self._port, self._value)

    @value.setter
    def value(self, value: float) -> None:
        self._value = to_wire(self._port, value)


class OutputEvent:
    """An event that the controller emits."""

    def __init__(self, port: wire.Port, index: int, emitted: dict[int, float]) -> None:
        self._port, self._index, self._emitted = port, index, emitted

    def emit(self, value: float | None = None) -> None:
        """Emits it now. An event is present or not, so a second time at one tag must have the same value."""
        name, is_pure = self._port.name, self._port.type == wire.VALUE_TYPE_NONE
        if is_pure != (value is None):
            demand = "without a type, so it takes no" if is_pure else "with a type, so it needs a"
            raise TypeError(f"`{name}` was declared {demand} value")
        number = 0.0 if value is None else to_wire(self._port, value)
        if self._emitted.setdefault(self._index, number).hex() != number.hex():
            raise ValueError(
                f"`{name}` is emitted twice at one tag, with {self._emitted[self._index]} and {number}"
            )


class InputEvent:
    """An event of the plant."""

    def __init__(self, env: simpy.Environment, port: wire.Port) -> None:
        self._env, self._port = env, port
        self._next = env.event()
        self._is_present = False

    @property
    def present(self) -> bool:
        """Whether it occurs at the present tag. All events of one tag are present together."""
        return self._is_present

    def wait(self) -> simpy.Event:
        """A SimPy event that succeeds at the next occurrence, with its value."""
        return self._next

    def _occur(self, value: float) -> None:
        occurred, self._next = self._next, self._env.event()
        occurred.succeed(from_wire(self._port, value))


class Controller:
    """Gives an environment ports, and runs it against a plant.

    `time_unit` is the length of 1 in `env.now`, such as "min" or "10 ms". `resolution` is the tick of the
    run: a power of ten from 1 fs to 1 s.
    """

    def __init__(
        self, env: simpy.Environment, *, name: str = "simpy", time_unit: str = "s", resolution: str = "1 ns"
    ) -> None:
        self._env, self._name = env, name
        self._unit = time_unit_length(time_unit)
        self._clock = Clock(self._unit, tick_length(resolution))
        self._ports = Ports()
        self._outputs: list[Output] = []
        self._input_events: list[InputEvent] = []
        self._output_events = 0
        self._emitted: dict[int, float] = {}

    def input(self, name: str, *, type: PortType = float, unit: str = "") -> Input:
        """Declares a signal of the plant. Read its `value` in any process."""
        return self._ports.add_input(name, type, unit)

    def output(self, name: str, initial: float, *, type: PortType = float, unit: str = "") -> Output:
        """Declares a held signal. Set its `value` in any process."""
        port = self._ports.add(name, is_output=True, is_event=False, type=type, unit=unit)
        self._outputs.append(Output(port, initial))
        return self._outputs[-1]

    def input_event(self, name: str, *, type: PortType = None, unit: str = "") -> InputEvent:
        """Declares an event of the plant. A process wakes at it with `yield event.wait()`."""
        port = self._ports.add(name, is_output=False, is_event=True, type=type, unit=unit)
        self._input_events.append(InputEvent(self._env, port))
        return self._input_events[-1]

    def output_event(self, name: str, *, type: PortType = None, unit: str = "") -> OutputEvent:
        """Declares an event to `emit`. It has a value if it has a type."""
        port = self._ports.add(name, is_output=True, is_event=True, type=type, unit=unit)
        self._output_events += 1
        return OutputEvent(port, self._output_events - 1, self._emitted)

    def run(
        self,
        link: Link | str,
        *,
        until: float | str | simpy.Event | None = None,
        record: float | str | None = None,
    ) -> None:
        """Takes the place of `env.run`. It raises `hybridge.Error`, or whatever a process has raised.

        `until` is an event that ends the run, or the stop time: inclusive, and unless the plant's is earlier.
        `record` is the spacing of the rows in the results. A time is a number in the time unit, or a text
        such as "2 h".
        """
        if self._env.now != 0:
            raise ValueError(f"a run starts at the time 0, but the environment is at {self._env.now}")
        end, stop = (until, None) if isinstance(until, simpy.Event) else (None, until)
        hello = wire.DiscreteHello(
            name=self._name,
            tick_femtoseconds=self._clock.tick,
            stop_ticks=self._clock.count("until", duration("until", stop, self._unit)),
            record_ticks=self._clock.count("record", duration("record", record, self._unit)),
        )
        with Stream(link, wire.DiscreteMessage, wire.ContinuousMessage) as stream:
            self._ports.close()
            kernel = _Kernel(self, end, stream.poll)
            with _landing_on_ticks(self._env, self._clock):
                last = _discrete.drive(stream, hello, self._ports, kernel.sent, kernel)
                kernel.rest_at(last.ticks)


class _Kernel:
    """Steps the environment through one tick at a time. SimPy's own times round to the nearest tick."""

    def __init__(self, controller: Controller, end: simpy.Event | None, poll: Callable[[], None]) -> None:
        self._env, self._clock = controller._env, controller._clock
        self._outputs, self._emitted = controller._outputs, controller._emitted
        self._input_events = controller._input_events
        self._end, self._poll = end, poll
        #: The output signals as the plant knows them.
        self.sent = [output._value for output in self._outputs]

    def react(self, tag: Tag, arrivals: dict[int, float]) -> _discrete.Reaction:
        present = [(self._input_events[index], value) for index, value in arrivals.items()]
        for event, _ in present:
            event._is_present = True
        try:
            if present:
                self._deliver(tag.ticks, present)
            self._settle(tag.ticks)
            ends_run = self._end is not None and self._end.processed
        except StopSimulation:
            ends_run = True
        finally:
            for event, _ in present:
                event._is_present = False
        signals = [output._value for output in self._outputs]
        # Lists compare identical items as equal, so a held NaN is no change.
        changed, self.sent = [] if signals == self.sent else signals, signals
        events = [wire.Event(port=port, value=value) for port, value in self._emitted.items()]
        self._emitted.clear()
        return _discrete.Reaction(changed, events, self._next_tick(), ends_run)

    def rest_at(self, ticks: int) -> None:
        """Leaves `env.now` at the end of the run, as `env.run` does."""
        if self._env.now < self._clock.time(ticks) < self._env.peek():
            self._env.timeout(self._clock.time(ticks) - self._env.now)
            self._env.step()

    def _next_tick(self) -> int | None:
        time = self._env.peek()
        return None if time == math.inf else self._clock.nearest(time)

    def _deliver(self, ticks: int, present: list[tuple[InputEvent, float]]) -> None:
        """Moves to the tick, and lets the events occur before any of its timeouts has woken a process."""
        time = self._env.peek() if self._next_tick() == ticks else self._clock.time(ticks)
        courier = _Courier(self._env, max(time - self._env.now, 0))
        while not courier.processed:
            self._env.step()
        for event, value in present:
            event._occur(value)

    def _settle(self, ticks: int) -> None:
        """Runs all that is due at the tick."""
        for _ in range(_STEP_LIMIT):
            # Late in a long run, a float cannot tell two ticks apart, and the present may round to the next.
            if self._env.peek() > self._env.now:
                due = self._next_tick()
                if due is None or due > ticks:
                    return
            self._poll()
            self._env.step()
        raise failure(
            ErrorKind.ZENO,
            f"events without end: time has not advanced in {_STEP_LIMIT} steps of SimPy. Put a delay of at "
            "least one tick into the loop, or a condition that ends it",
        )


class _Courier(simpy.Event):
    """A timeout that comes before all ordinary events of its time, and after the start of any process."""

    def __init__(self, env: simpy.Environment, delay: float) -> None:
        super().__init__(env)
        self._ok, self._value = True, None
        env.schedule(self, URGENT, delay)


@contextlib.contextmanager
def _landing_on_ticks(env: simpy.Environment, clock: Clock) -> Iterator[None]:
    """Takes the rounding error out of each `now + delay` whose terms are whole ticks.

    Otherwise a clock of 0.1 s would be a nanosecond off within an hour. A delay that is no whole number of
    ticks is left alone, since rounding each period of a 60 Hz clock would make it drift.
    """
    schedule, is_patched = env.schedule, "schedule" in vars(env)

    def whole_ticks(time: float) -> int | None:
        ticks = clock.nearest(time)
        return ticks if abs(clock.time(ticks) - time) <= _ROUNDING_ULPS * math.ulp(time) else None

    def schedule_exactly(event: simpy.Event, priority: EventPriority = NORMAL, delay: float = 0) -> None:
        if (
            0 < delay < math.inf
            and (ticks := whole_ticks(delay))
            and (now := whole_ticks(env.now)) is not None
        ):
            exact = clock.time(now + ticks)
            # Sums that are right stay as they are, so whole numbers stay ints.
            if env.now < exact != env.now + delay:
                delay = exact - env.now
        schedule(event, priority, delay)

    vars(env)["schedule"] = schedule_exactly
    try:
        yield
    finally:
        if is_patched:
            vars(env)["schedule"] = schedule
        else:
            del vars(env)["schedule"]
