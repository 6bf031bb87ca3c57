"""The reference models, on the two loops of docs/writing-a-client.md.

Each comment that begins with `>` is a line of the manual, and the code below it does what the line says. A test
holds those comments equal to the manual.
"""

# ruff: noqa: E501

from conform.raw import pair, port, tag

SECOND = 10**6


class Aborted(Exception):
    pass


def receive(raw):
    name, body = raw.receive()
    if name == "abort":
        raise Aborted(body.message)
    return name, body


def check_inputs(raw, hello, *names):
    """Returns the peer's output signals and events, in the peer's order."""
    outputs = [each for each in hello.ports if each.direction == 2]
    if not set(names) <= {each.name for each in outputs}:
        raw.send(abort={"kind": "ERROR_KIND_REFUSED"})
        raise Aborted("refused")
    return [[each.name for each in outputs if each.kind == kind] for kind in (1, 2)]


def controller(raw):
    ports = [port("x", "input"), port("alarm", "input", "event", "none")]
    ports += [port("held", "output"), port("ack", "output", "event")]
    timers, timeout, until = [SECOND, 2 * SECOND, 60 * SECOND], None, 0
    # > send DiscreteHello; receive ContinuousHello; check the inputs
    raw.send(hello={"versions": [1], "name": "outlined", "tick_femtoseconds": 10**9, "ports": ports})
    _, hello = receive(raw)
    signals, events = check_inputs(raw, hello, "x", "alarm")
    # > send Advance(no now, every output signal, until (0, 0))
    raw.send(advance={"signals": [-1], "until": tag(0)})
    # > loop
    while True:
        # > receive an answer, skipping any Trace
        name = "trace"
        while name == "trace":
            name, answer = receive(raw)
        # > if it holds a failure: send Abort with it, and stop
        if name == "stopped" and answer.HasField("failure"):
            return raw.send(abort={"kind": answer.failure.kind})
        # > move to its tag, without running what is due there; take its signals and events
        now, x = pair(answer, "tag"), answer.signals[signals.index("x")]
        present = [events[event.port] for event in getattr(answer, "events", [])]
        # > run all that is due, to the last delta cycle
        writes = {}
        if now[0] in (timers[0], timeout):
            writes["signals"] = [x]
            timers, timeout = [at for at in timers if at > now[0]], None if timeout == now[0] else timeout
        if "alarm" in present:
            writes["events"], timeout = [{"port": 0, "value": x}], now[0] + 3 * SECOND // 2
        # > until = the next event, or none if there is none by the stop time
        was_open = until is None
        until = min((at for at in (timers[0], timeout) if at and at <= hello.stop_ticks), default=None)
        # > if the answer is `last`, or is Reached to an Advance without `until` and leaves nothing to write or schedule:
        if answer.last or (name == "reached" and was_open and not writes and until is None):
            # > send Finish(tag, writes); receive Finished; stop
            raw.send(finish={"now": tag(*now), **writes})
            return receive(raw)
        # > send Advance(tag, writes, until)
        raw.send(advance={"now": tag(*now), **writes, **({} if until is None else {"until": tag(until)})})


def plant(raw):
    ports = [port("rate", "input"), port("level", "input"), port("add", "input", "event")]
    ports += [port("x", "output"), port("full", "output", "event", "none")]
    # > receive DiscreteHello; send ContinuousHello; check the inputs
    _, hello = receive(raw)
    stop, tick = hello.stop_ticks, hello.tick_femtoseconds / 1e15
    raw.send(hello={"version": 1, "name": "outlined", "stop_ticks": stop, "ports": ports})
    signals, events = check_inputs(raw, hello, "rate", "level", "add")
    # > receive Advance; take its signals as the inputs; send Reached (0, 0)
    inputs = dict(zip(signals, receive(raw)[1].signals, strict=True))
    now, x, present = (0, 0), 0.0, {}
    raw.send(reached={"tag": tag(0), "signals": [x]})
    # > loop
    while True:
        # > receive Advance, and set its signals and events aside; or Finish: send Finished, and stop
        name, advance = receive(raw)
        if name == "finish":
            return raw.send(finished={})
        until, new_inputs = pair(advance, "until"), dict(zip(signals, advance.signals, strict=False))
        arrivals = {events[event.port]: event.value for event in advance.events}
        # > loop
        while True:
            held_before = x >= inputs["level"]
            # > goal = until; without one, (stop, 0), or the next microstep if already at the stop time
            goal = until or ((stop, 0) if now[0] < stop else (stop, now[1] + 1))
            # > if something is set aside, or an input or output event is present:
            if new_inputs or arrivals or present:
                # > apply the resets of the events that are present, which are then absent
                x, present = (0.0 if "full" in present else x) + present.get("add", 0), {}
                # > go one microstep on
                now = (now[0], now[1] + 1)
                # > take what is set aside: its signals become the inputs, and its events are present
                inputs, present, new_inputs, arrivals = new_inputs or inputs, arrivals, {}, {}
            # > else if the goal is at this time: go to it
            elif goal[0] == now[0]:
                now = goal
            # > else: integrate to the goal's time, or to the first tick at which a condition turns true
            else:
                while now[0] < goal[0] and (held_before or x < inputs["level"]):
                    held_before &= x >= inputs["level"]
                    now, x = (now[0] + 1, 0), x + inputs["rate"] * tick
            # > if a condition has turned true: its output event is present; send StateEvent, and leave this loop
            if x >= inputs["level"] and not held_before:
                present["full"] = 0
                raw.send(state_event={"tag": tag(*now), "signals": [x], "events": [{"port": 0}]})
                break
            # > if at `until`, or without one at the stop time with no event present: send Reached, and leave this loop
            if now == until or (until is None and now[0] == stop and not present):
                raw.send(reached={"tag": tag(*now), "signals": [x]})
                break
