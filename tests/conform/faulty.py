"""The reference models of `hybridge conform` on the bare .proto, each with at most one fault."""

import copy
import itertools

from conform.raw import pair, port, tag

TRACES, ROLLBACK = "ABILITY_TRACES", "ABILITY_CAN_ROLL_BACK"
SECOND = 10**6


def respond_to_abort(raw, fault):
    if fault == "answers an abort":
        raw.send(abort={"kind": "ERROR_KIND_MODEL"})


def refuse(raw, hello, fault):
    if fault != "does not check ports" and len(hello.ports) == 2:
        raw.send(abort={"kind": "ERROR_KIND_REFUSED"})
        return True
    return False


class Ramp:
    """The reference plant, a tick of 1 ms at a time."""

    def __init__(self, fault, inputs):
        self.fault, (self.rate, self.level) = fault, inputs
        self.tag, self.x, self.is_full, self.jumped = (0, 0), 0.0, False, False
        self.written, self.held = None, 0.0
        #: The values of `add` by the number of microsteps until they show.
        self.adds = {}

    @property
    def is_settled(self):
        return not (self.is_full or self.adds or self.written)

    def write(self, advance):
        if advance.signals:
            self.written = list(advance.signals)
        elif self.fault == "drops held inputs":
            self.rate = 0.0
        if self.fault == "holds an event" and self.held:
            self.adds[2] = self.held
        for event in advance.events:
            self.held = event.value
            if self.fault == "keeps one input event":
                self.adds.clear()
            if not (self.fault == "lets a reset hide an input event" and self.is_full):
                self.adds[{"adds at n + 1": 1, "adds at n + 3": 3}.get(self.fault, 2)] = event.value

    def step(self, goal):
        (ticks, microstep), before, margin = self.tag, self.x, self.x - self.level
        is_flow, added = self.is_settled and goal[0] > ticks, self.adds.get(1, 0)
        if is_flow:
            self.tag, self.x = (ticks + 1, 0), self.x + self.rate / 1000
        elif self.is_settled:
            self.tag = goal
        else:
            self.tag = (ticks, microstep + 1)
            self.x = (0.0 if self.is_full and self.fault != "never resets" else self.x) + added
            self.adds = {wait - 1: value for wait, value in self.adds.items() if wait > 1}
            (self.rate, self.level), self.written = self.written or (self.rate, self.level), None
        self.jumped = not is_flow and self.x != before
        early = self.rate / 1000 if self.fault == "rounds down" and is_flow else 0
        is_missed = {
            "misses a jump": not is_flow,
            "misses a jump by an input event": added,
            "needs an event before until": self.tag == goal,
        }.get(self.fault)
        self.is_full = margin < 0 <= self.x + early - self.level and not is_missed


def roll_back(saved, present, now, fault):
    """The plant at `now`, from its snapshots before and after the writes of the last turn."""
    plant = copy.deepcopy(saved[fault != "forgets the writes at now" or now != saved[0].tag])
    while plant.tag < now:
        plant.step(now)
    if fault == "rolls back only the time":
        plant.x = present.x
    if fault == "keeps an event that was rolled back":
        plant.is_full = present.is_full
    if fault == "rolls back without the present events" and now[1]:
        plant.adds.clear()
    return plant


def take_turn(plant, advance, stop, grid):
    """Moves the plant. Returns its rows and samples on the way, and its answer."""
    fault, until, start = plant.fault, pair(advance, "until"), plant.tag
    rows, samples = [], []
    while True:
        before = plant.x
        plant.step(until or max((stop, 0), (plant.tag[0], plant.tag[1] + 1)))
        ticks, microstep = plant.tag
        plant.is_full &= bool(until) or fault != "ignores an open end"
        is_reached = plant.tag == until if until else ticks == stop and plant.is_settled
        pause = {"pauses often": 25, "pauses at each microstep": 0 if microstep else 70}.get(fault, stop)
        if plant.is_full or is_reached or ticks - start[0] >= pause:
            break
        if not microstep and ticks in advance.sample_ticks:
            samples.append(before if fault == "samples a tick early" else plant.x)
        is_on_grid = not microstep and ticks % grid == 0
        if is_on_grid or (plant.jumped and fault != "traces no jumps") or fault == "traces every tag":
            rows.append((plant.tag, before if fault == "traces stale values" else plant.x))
    if fault == "samples the answer's tag" and ticks in advance.sample_ticks:
        samples.append(plant.x)
    at = {"overshoots": (ticks + 1, 0), "repeats the stop tag": plant.tag if until else (ticks, 0)}
    answer = {
        "tag": tag(*at.get(fault, plant.tag)),
        "signals": [0.0 if plant.is_full and fault == "resets early" else plant.x],
        "samples": samples,
        "jumped": plant.jumped and fault != "never says jumped",
    }
    if plant.is_full:
        return rows, {"state_event": {**answer, "events": [{"port": int(fault == "has a bad index")}]}}
    return rows, {"reached" if is_reached else "stopped": answer}


def ramp(raw, fault, abilities):
    hello = raw.expect("hello")
    ports = [port("rate", "input"), port("level", "input"), port("add", "input", "event")]
    ports += [port("y" if fault == "misnames a port" else "x", "output")]
    ports += [port("full", "output", "event", "none")]
    stop, grid = hello.stop_ticks, 75 if fault == "keeps its own grid" else hello.record_ticks
    own = {"version": 1, "name": "ramp", "abilities": abilities, "record_ticks": 75, "ports": ports}
    raw.send(hello={**own, "stop_ticks": stop})
    if refuse(raw, hello, fault) or len(hello.ports) == 2:
        return
    plant, saved, sampled = None, None, []
    while True:
        name, advance = raw.receive()
        if name == "finish" and fault != "forgets Finished":
            raw.send(finished={})
        if name != "advance":
            return respond_to_abort(raw, fault)
        now, owed = pair(advance, "now"), []
        if now is None:
            plant = Ramp(fault, advance.signals)
            raw.send(reached={"tag": tag(0), "signals": [0]})
            continue
        if fault == "is silent":
            continue
        if now != plant.tag:
            plant, discarded = roll_back(saved, plant, now, fault), plant
            if now not in sampled and now != saved[0].tag and fault != "sends no row after a rollback":
                owed = [(now, (discarded if fault == "sends a stale row after a rollback" else plant).x)]
        unwritten = copy.deepcopy(plant)
        plant.write(advance)
        saved, sampled = (unwritten, copy.deepcopy(plant)), [(ticks, 0) for ticks in advance.sample_ticks]
        rows, answer = take_turn(plant, advance, stop, grid)
        if TRACES in abilities and fault != "sends no traces":
            for (ticks, microstep), x in owed + rows:
                raw.send(trace={"ticks": [ticks], "microsteps": [microstep], "signals": [x]})
        raw.send(**answer)


class Watchdog:
    """The reference controller, at a tick of 1 µs."""

    def __init__(self, fault):
        self.fault, self.timers, self.timeouts = fault, {SECOND, 2 * SECOND, 60 * SECOND}, set()
        self.stale = 0.0

    def next_event(self):
        return min(self.timers | self.timeouts)

    def react(self, ticks, x, is_alarm):
        fault, writes = self.fault, {}
        if ticks in self.timers | self.timeouts and not (is_alarm and fault == "lets an event hide a timer"):
            writes["signals"] = [self.stale if fault == "reads stale inputs" else x]
        self.timers, self.timeouts, self.stale = self.timers - {ticks}, self.timeouts - {ticks}, x
        if is_alarm:
            writes["events"] = [{"port": 0, "value": x}]
            start = round(ticks, -3) if fault == "rounds times" else ticks
            self.timeouts = {start + 3 * SECOND // 2} | (self.timeouts if fault == "never cancels" else set())
        return writes


def receive_answer(raw, fault, rows):
    """The next message that is no Trace. The rows before it are added to `rows`."""
    while True:
        name, body = raw.receive()
        if name != "trace":
            return name, body
        rows += zip(body.ticks, body.microsteps, body.signals, strict=True)
        if fault == "takes a trace for an answer":
            raw.send(advance={"now": tag(body.ticks[-1])})


def plan(model, now, stop, is_optimistic):
    """The rest of an Advance. An optimist asks for the next timer as a sample, and looks a second past it."""
    fault, timer = model.fault, model.next_event()
    if timer > stop - (fault == "takes the stop as exclusive") and fault != "passes the stop time":
        return {}
    if not is_optimistic or timer + SECOND > stop:
        return {"until": tag(timer), "firm": fault != "is never firm"}
    samples = [ticks for ticks in (timer - 1000, timer) if ticks > now[0]]
    return {"until": tag(timer + SECOND), "sample_ticks": samples, "firm": fault == "rolls back a firm turn"}


def work_through(model, advance, name, answer):
    """Reacts at the first sample with a timer, or else at the answer. Returns that tag and the writes."""
    fault, (ticks, microstep) = model.fault, pair(answer, "tag")
    is_alarm = name == "state_event" and not (fault == "ignores microsteps" and microstep)
    for sample, x in zip(advance.get("sample_ticks", []), answer.samples, strict=False):
        if sample == model.next_event():
            x = {"reads the wrong sample": answer.samples[0], "reads the answer": answer.signals[0]}.get(
                fault, x
            )
            writes = model.react(sample, x, is_alarm and fault == "keeps an event that was rolled back")
            return (ticks, microstep) if fault == "does not roll back" else (sample, 0), writes
    now = (ticks, 0 if fault == "drops the microstep" else microstep)
    return now, model.react(ticks, answer.signals[0], is_alarm)


def watchdog(raw, fault, abilities):
    """Returns the rows that it was sent. With ROLLBACK among its abilities, it uses that of the plant."""
    ports = [port("x", "input"), port("alarm", "input", "event", "none")]
    ports += [port("held", "output"), port("ack", "output", "event")]
    own = {"versions": [1], "name": "watchdog", "tick_femtoseconds": 10**9, "ports": ports}
    raw.send(hello={**own, "abilities": [TRACES] * (TRACES in abilities), "record_ticks": SECOND // 50})
    hello, model, rows = raw.expect("hello"), Watchdog(fault), []
    if refuse(raw, hello, fault):
        return rows
    advance = {"signals": [-1], **({} if fault == "leaves out the first until" else {"until": tag(0)})}
    raw.send(advance=advance)
    for count in itertools.count():
        name, answer = receive_answer(raw, fault, rows)
        if name in ("abort", "finished", None):
            respond_to_abort(raw, fault)
            return rows
        if name == "stopped" and answer.HasField("failure") and fault != "ignores a failure":
            raw.send(abort={"kind": answer.failure.kind})
            return rows
        repeats = {"tries each turn twice": count % 2, "repeats an event": count % 2, "never goes on": count}
        if repeats.get(fault) and not advance.get("firm"):
            raw.send(advance={**advance, **({} if fault == "repeats an event" else {"events": []})})
            continue
        now, writes = work_through(model, advance, name, answer)
        is_done = name == "reached" and "until" not in advance and not writes and fault != "never finishes"
        advance = {"now": tag(*now), **writes, **plan(model, now, hello.stop_ticks, ROLLBACK in abilities)}
        advance.setdefault("firm", True)
        if is_done or (fault == "finishes early" and "until" not in advance):
            raw.send(finish={"now": tag(*now), **writes})
        else:
            raw.send(advance=advance)
