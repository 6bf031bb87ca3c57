"""The discrete side of the protocol, for any simulator."""

from typing import NamedTuple, Protocol

from ._errors import Failure, broken_rule
from ._ports import Ports, Wiring
from ._stream import VERSION, Stream
from ._time import START, Tag
from .v1 import cosim_pb2 as wire

DiscreteStream = Stream[wire.DiscreteMessage, wire.ContinuousMessage]
_Answer = wire.Reached | wire.StateEvent | wire.Stopped


class Reaction(NamedTuple):
    """What is left when a simulator has settled at a tag."""

    #: Every output signal, or none if none has changed.
    signals: list[float]
    events: list[wire.Event]
    #: The tick of its next event, if it has one.
    next_event: int | None
    ends_run: bool


class Simulator(Protocol):
    def react(self, tag: Tag, arrivals: dict[int, float]) -> Reaction:
        """Runs all that is due at `tag`, with the input signals already set."""


def drive(
    stream: DiscreteStream,
    hello: wire.DiscreteHello,
    ports: Ports,
    initial: list[float],
    simulator: Simulator,
) -> Tag:
    """Takes a simulator through a whole run, and returns the tag at which it ended."""
    stop, wiring = _shake_hands(stream, hello, ports)
    until: Tag | None = START
    advance = wire.Advance(signals=initial, until=START.to_wire(), firm=True)
    while True:
        stream.send(wire.DiscreteMessage(advance=advance))
        message = stream.receive("reached", "state_event", "stopped")
        answer: _Answer = getattr(message, str(message.WhichOneof("body")))
        now = stream.now = _check_tag(answer, stream.now, until, stop)
        if isinstance(answer, wire.Stopped) and answer.HasField("failure"):
            raise Failure(answer.failure)
        ports.set_inputs(wiring.signals(answer.signals))
        signals, events, next_event, ends_run = simulator.react(
            now, wiring.events(message.state_event.events)
        )

        # Rule 5.
        is_plant_done = until is None and isinstance(answer, wire.Reached)
        until = Tag(next_event) if next_event is not None and next_event <= stop else None
        if ends_run or answer.last or (is_plant_done and not (signals or events or until)):
            stream.send(
                wire.DiscreteMessage(finish=wire.Finish(now=answer.tag, signals=signals, events=events))
            )
            stream.receive("finished")
            return now
        advance = wire.Advance(
            now=answer.tag, signals=signals, events=events, until=until and until.to_wire(), firm=True
        )


def _shake_hands(stream: DiscreteStream, hello: wire.DiscreteHello, ports: Ports) -> tuple[int, Wiring]:
    hello.versions.append(VERSION)
    hello.ports.extend(ports.by_name.values())
    stream.tick = hello.tick_femtoseconds
    stream.send(wire.DiscreteMessage(hello=hello))
    peer = stream.receive("hello").hello
    stream.peer_name = peer.name
    if peer.version != VERSION:
        raise broken_rule(6, f"the version {VERSION}", peer.version)
    if hello.HasField("stop_ticks") and peer.stop_ticks > hello.stop_ticks:
        raise broken_rule(6, f"a stop time no later than tick {hello.stop_ticks}", peer.stop_ticks)
    return peer.stop_ticks, Wiring("discrete", ports, peer.ports)


def _check_tag(answer: _Answer, now: Tag | None, until: Tag | None, stop: int) -> Tag:
    name, tag = type(answer).__name__, Tag.of(answer.tag)
    received, is_reached = f"{name} at {tag}", isinstance(answer, wire.Reached)
    if not answer.HasField("tag"):
        raise broken_rule(6, "a tag in the answer", "none")
    if now and tag <= now:
        raise broken_rule(3, f"an answer after {now}", received)
    if until and (tag > until or (is_reached and tag < until)):
        raise broken_rule(3, f"Reached at `until` {until} and nothing later", received)
    if not until and (tag.ticks > stop or (is_reached and tag.ticks < stop)):
        raise broken_rule(5, f"Reached at the stop time {stop} and nothing later", received)
    if isinstance(answer, wire.StateEvent) and not answer.events:
        raise broken_rule(3, "events in a StateEvent", "none")
    return tag
