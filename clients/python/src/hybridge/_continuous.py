"""The continuous side of the protocol: it turns each `Advance` into traces and an answer."""

from fractions import Fraction
from typing import NamedTuple

from ._errors import ErrorKind, broken_rule, failure
from ._hybrid import Equations, Simulator
from ._ports import Ports, Wiring
from ._stream import VERSION, Stream
from ._time import START, TICK_LENGTHS, Clock, Tag
from .v1 import cosim_pb2 as wire

ContinuousStream = Stream[wire.ContinuousMessage, wire.DiscreteMessage]

#: How many intervals the recording grid has if nobody chooses its spacing.
_GRID_INTERVALS = 1000
#: The number of values at which a trace is sent, so that the peer can start on it.
_TRACE_BATCH = 1 << 13
#: After this many solver steps and rows, a turn ends with `Stopped`, which makes the results so far final. It
#: is counted and not timed, so a run's messages are always the same.
_TURN_WORK = 5_000


class Terms(NamedTuple):
    """What the handshake settled."""

    clock: Clock
    stop: int
    #: The spacing of the rows, if the peer wants any.
    grid: int | None
    wiring: Wiring


def shake_hands(
    stream: ContinuousStream,
    name: str,
    ports: Ports,
    unit: Fraction,
    until: Fraction | None,
    record: Fraction | None,
) -> Terms:
    """Answers the discrete side's `Hello`. The three times are in femtoseconds."""
    peer = stream.receive("hello").hello
    stream.peer_name = peer.name
    if VERSION not in peer.versions:
        message = f"the discrete side speaks protocol versions {list(peer.versions)}, and not {VERSION}"
        raise failure(ErrorKind.REFUSED, message)
    if peer.tick_femtoseconds not in TICK_LENGTHS:
        raise broken_rule(6, "a tick that is a power of ten from 1 fs to 1 s", f"{peer.tick_femtoseconds} fs")
    clock, stream.tick = Clock(unit, peer.tick_femtoseconds), peer.tick_femtoseconds
    try:
        own_stop, own_grid = clock.count("until", until), clock.count("record", record)
    except ValueError as error:
        raise failure(ErrorKind.REFUSED, f"the plant's {error} on the discrete side") from None
    stops = [] if own_stop is None else [own_stop]
    if peer.HasField("stop_ticks"):
        stops.append(peer.stop_ticks)
    if not stops:
        raise failure(ErrorKind.REFUSED, "neither side has a stop time: pass `until` to `run`")
    stop = min(stops)
    hello = wire.ContinuousHello(
        version=VERSION,
        abilities=[wire.ABILITY_TRACES],
        name=name,
        stop_ticks=stop,
        ports=ports.by_name.values(),
        record_ticks=own_grid,
    )
    stream.send(wire.ContinuousMessage(hello=hello))
    spacing = peer.record_ticks or own_grid or max((stop + _GRID_INTERVALS // 2) // _GRID_INTERVALS, 1)
    grid = spacing if wire.ABILITY_TRACES in peer.abilities else None
    return Terms(clock, stop, grid, Wiring("continuous", ports, peer.ports))


class Server:
    """Answers the discrete side on behalf of a simulator."""

    def __init__(self, stream: ContinuousStream, equations: Equations, terms: Terms) -> None:
        self._stream = stream
        clock, self._stop, self._grid, self._wiring = terms
        self._simulator = Simulator(equations, clock, self._stop, stream.poll)
        self._trace = wire.Trace()

    def serve(self) -> None:
        stream, simulator = self._stream, self._simulator
        while (message := stream.receive("advance", "finish")).HasField("advance"):
            until = self._check(message.advance)
            try:
                answer = self._take_turn(message.advance, until)
            finally:
                # If the model fails, the results and the abort are for as far as it got.
                self._send_trace()
                stream.now = simulator.tag
            stream.send(answer)
        stream.send(wire.ContinuousMessage(finished=simulator.work()))

    def _check(self, advance: wire.Advance) -> Tag | None:
        now = Tag.of(advance.now) if advance.HasField("now") else None
        until = Tag.of(advance.until) if advance.HasField("until") else None
        if self._stream.now is None and (now or until != START or advance.events):
            raise broken_rule(1, "no `now`, no event and (0, 0) as `until` at first", "another Advance")
        if now != self._stream.now:
            raise broken_rule(4, f"the answer's tag {self._stream.now} as `now`", now or "none")
        if now and until and until <= now:
            raise broken_rule(2, f"`until` after `now` {now}", until)
        if until and until.ticks > self._stop:
            raise broken_rule(5, f"no `until` past the stop time {self._stop}", until)
        if advance.sample_ticks:
            raise broken_rule(6, "no samples toward a side that cannot roll back", "some")
        return until

    def _take_turn(self, advance: wire.Advance, until: Tag | None) -> wire.ContinuousMessage:
        """Visits each row on the way, until there is a reason to answer."""
        simulator = self._simulator
        if not advance.HasField("now"):
            simulator.start(self._wiring.signals(advance.signals))
            return self._answer(is_reached=True)
        inputs = self._wiring.signals(advance.signals) if advance.signals else None
        simulator.write(inputs, self._wiring.events(advance.events))
        rows, steps_before = 0, simulator.steps
        while True:
            tag = simulator.tag
            end = until or (Tag(self._stop) if tag.ticks < self._stop else tag.next())
            row = self._row_after(tag)
            simulator.advance(min(end, row or end), steps_before + _TURN_WORK - rows)
            tag = simulator.tag
            is_reached = tag == until if until else tag.ticks == self._stop and simulator.is_settled
            is_tired = simulator.steps - steps_before + rows >= _TURN_WORK
            if is_reached or is_tired or simulator.events:
                return self._answer(is_reached=is_reached)
            if self._grid and (simulator.has_jumped or tag == row):
                self._add_row(tag, simulator.outputs)
                rows += 1
            self._stream.poll()

    def _row_after(self, tag: Tag) -> Tag | None:
        if self._grid is None or tag.ticks >= self._stop:
            return None
        return Tag(min(tag.ticks - tag.ticks % self._grid + self._grid, self._stop))

    def _answer(self, *, is_reached: bool) -> wire.ContinuousMessage:
        simulator, message = self._simulator, wire.ContinuousMessage()
        answer = (
            message.state_event if simulator.events else message.reached if is_reached else message.stopped
        )
        answer.tag.CopyFrom(simulator.tag.to_wire())
        answer.signals.extend(simulator.outputs)
        answer.jumped, answer.last = simulator.has_jumped, simulator.ends_run
        if isinstance(answer, wire.StateEvent):
            answer.events.extend(wire.Event(port=port) for port in simulator.events)
        return message

    def _add_row(self, tag: Tag, signals: list[float]) -> None:
        self._trace.ticks.append(tag.ticks)
        self._trace.microsteps.append(tag.microstep)
        self._trace.signals.extend(signals)
        if len(self._trace.signals) + 2 * len(self._trace.ticks) >= _TRACE_BATCH:
            self._send_trace()

    def _send_trace(self) -> None:
        if self._trace.ticks:
            self._stream.send(wire.ContinuousMessage(trace=self._trace))
            self._trace.Clear()
