"""Ports, and how one side's inputs are wired to the other's outputs."""

import difflib
import numbers
import unicodedata
from collections.abc import Iterable, Sequence

from ._errors import ErrorKind, broken_rule, failure
from .v1 import cosim_pb2 as wire

#: `float`, `int` or `bool`; or None, for an input that takes any type and an output event with no value.
PortType = type[float] | type[int] | type[bool] | None

_NAME_BYTES = 1024
_EXACT_INTEGERS = 2**53
#: Mismatches past this many are only counted, since the search for a near miss is quadratic.
_MISMATCHES_SHOWN = 200
_TYPES: dict[PortType, wire.ValueType] = {
    float: wire.VALUE_TYPE_REAL,
    int: wire.VALUE_TYPE_INTEGER,
    bool: wire.VALUE_TYPE_BOOLEAN,
}
_TYPE_NAMES = {
    wire.VALUE_TYPE_UNSPECIFIED: "any",
    wire.VALUE_TYPE_REAL: "real",
    wire.VALUE_TYPE_INTEGER: "integer",
    wire.VALUE_TYPE_BOOLEAN: "boolean",
    wire.VALUE_TYPE_NONE: "pure",
}
_KIND_NAMES = {wire.PORT_KIND_SIGNAL: "signal", wire.PORT_KIND_EVENT: "event"}


class Input:
    """A signal that the other side writes."""

    def __init__(self, port: wire.Port) -> None:
        self._port = port
        self._value: float | None = None

    @property
    def value(self) -> float:
        """Its value at the present time: a float, or an int or a bool if it was declared so."""
        if self._value is None:
            raise RuntimeError(f"the input `{self._port.name}` has no value before the run has begun")
        return self._value


def _admits(port: wire.Port, value: float) -> bool:
    if port.type == wire.VALUE_TYPE_INTEGER:
        return abs(value) <= _EXACT_INTEGERS and value == int(value)
    if port.type == wire.VALUE_TYPE_BOOLEAN:
        return value in (0, 1)
    return port.type != wire.VALUE_TYPE_NONE or value == 0


def to_wire(port: wire.Port, value: object) -> float:
    """Checks a value that the model writes to one of its outputs."""
    # NumPy's booleans and arrays of no dimension are no Real, but hold one.
    number = value.item() if getattr(value, "ndim", None) == 0 and hasattr(value, "item") else value
    if not isinstance(number, numbers.Real):
        raise TypeError(f"the output `{port.name}` takes a number, not {value!r}")
    if not _admits(port, number):  # type: ignore[arg-type]
        raise ValueError(
            f"the output `{port.name}` is of type {_TYPE_NAMES[port.type]}, and cannot be {value}"
        )
    return float(number)


def from_wire(port: wire.Port, value: float) -> float:
    """A value as the type that an input has declared."""
    if port.type == wire.VALUE_TYPE_BOOLEAN:
        return bool(value)
    return int(value) if port.type == wire.VALUE_TYPE_INTEGER else value


def _select(ports: Iterable[wire.Port], direction: int, kind: int) -> list[wire.Port]:
    return [port for port in ports if (port.direction, port.kind) == (direction, kind)]


class Ports:
    """What one side offers and needs."""

    def __init__(self) -> None:
        self.by_name: dict[str, wire.Port] = {}
        self.inputs: list[Input] = []
        self._has_run = False

    def add(self, name: str, *, is_output: bool, is_event: bool, type: PortType, unit: str) -> wire.Port:
        if self._has_run:
            raise RuntimeError(f"the port `{name}` comes too late: declare all ports before the run")
        text = name + unit
        is_long = max(len(name.encode()), len(unit.encode())) > _NAME_BYTES
        if not name or is_long or any(unicodedata.category(character) == "Cc" for character in text):
            raise ValueError(
                f"bad port {name[:80]!r}: a name is not empty, and neither name nor unit has control "
                "characters or over 1,024 bytes"
            )
        if name in self.by_name:
            raise ValueError(f"there are two ports named `{name}`")
        if type not in _TYPES and (type is not None or (is_output and not is_event)):
            raise TypeError(f"the type of `{name}` must be float, int or bool, not {type!r}")
        port = self.by_name[name] = wire.Port(
            name=name,
            direction=wire.DIRECTION_OUTPUT if is_output else wire.DIRECTION_INPUT,
            kind=wire.PORT_KIND_EVENT if is_event else wire.PORT_KIND_SIGNAL,
            type=_TYPES.get(type, wire.VALUE_TYPE_NONE if is_output else wire.VALUE_TYPE_UNSPECIFIED),
            unit=unit,
        )
        return port

    def add_input(self, name: str, type: PortType, unit: str) -> Input:
        self.inputs.append(Input(self.add(name, is_output=False, is_event=False, type=type, unit=unit)))
        return self.inputs[-1]

    def set_inputs(self, values: Sequence[float]) -> None:
        for signal, value in zip(self.inputs, values, strict=True):
            signal._value = from_wire(signal._port, value)

    def close(self) -> None:
        """Marks the start of the one run that a model has."""
        if self._has_run:
            raise RuntimeError("this model has had its run: make a new one")
        self._has_run = True


class Wiring:
    """Checks the peer's values, and translates from its output indices to this side's input indices."""

    def __init__(self, side: str, own: Ports, peer: Sequence[wire.Port]) -> None:
        self._signals = _select(peer, wire.DIRECTION_OUTPUT, wire.PORT_KIND_SIGNAL)
        self._events = _select(peer, wire.DIRECTION_OUTPUT, wire.PORT_KIND_EVENT)
        _check_fit(side, own.by_name.values(), {port.name: port for port in self._signals + self._events})
        self._narrow = [pair for pair in enumerate(self._signals) if pair[1].type != wire.VALUE_TYPE_REAL]
        sources = {port.name: index for index, port in enumerate(self._signals)}
        self._sources = [sources[signal._port.name] for signal in own.inputs]
        listened = _select(own.by_name.values(), wire.DIRECTION_INPUT, wire.PORT_KIND_EVENT)
        self._targets = {port.name: index for index, port in enumerate(listened)}

    def signals(self, offered: Sequence[float]) -> list[float]:
        """This side's input signals, out of all that the peer offers."""
        if len(offered) != len(self._signals):
            raise broken_rule(6, f"{len(self._signals)} signal values", len(offered))
        for index, port in self._narrow:
            _check_value(port, offered[index])
        return [offered[source] for source in self._sources]

    def events(self, offered: Sequence[wire.Event]) -> dict[int, float]:
        """The values of the events that this side listens to, in the order of its input events."""
        if len({event.port for event in offered}) < len(offered):
            raise broken_rule(6, "each event once", "one twice")
        heard = {}
        for event in offered:
            if event.port >= len(self._events):
                raise broken_rule(6, f"an event index below {len(self._events)}", event.port)
            port = self._events[event.port]
            _check_value(port, event.value)
            if port.name in self._targets:
                heard[self._targets[port.name]] = event.value
        return dict(sorted(heard.items()))


def _check_value(port: wire.Port, value: float) -> None:
    if not _admits(port, value):
        raise broken_rule(6, f"a value of type {_TYPE_NAMES[port.type]} for `{port.name}`", value)


def _check_fit(side: str, own: Iterable[wire.Port], offers: dict[str, wire.Port]) -> None:
    """Refuses the run with every mismatch at once."""
    other = "continuous" if side == "discrete" else "discrete"
    mismatches: list[str] = []
    for port in own:
        offered = offers.get(port.name)
        if port.direction == wire.DIRECTION_OUTPUT:
            mismatch = "is written by both sides" if offered else None
        elif offered:
            mismatch = _mismatch(port, offered)
        else:
            candidates = offers if len(mismatches) < _MISMATCHES_SHOWN else ()
            hints = (f"; did you mean `{name}`?" for name in difflib.get_close_matches(port.name, candidates))
            mismatch = f"is not offered by the {other} side{next(hints, '')}"
        if mismatch:
            mismatches.append(f"`{port.name}` {mismatch}")
    if len(mismatches) > _MISMATCHES_SHOWN:
        mismatches[_MISMATCHES_SHOWN:] = [f"and {len(mismatches) - _MISMATCHES_SHOWN} more"]
    if mismatches:
        lines = [f"the ports of the {side} side do not fit:", *mismatches]
        raise failure(ErrorKind.REFUSED, "\n  ".join(lines))


def _mismatch(port: wire.Port, offered: wire.Port) -> str | None:
    widens = (port.type, offered.type) == (wire.VALUE_TYPE_REAL, wire.VALUE_TYPE_INTEGER)
    if port.kind != offered.kind:
        return f"is of kind {_KIND_NAMES[port.kind]}, but is offered as {_KIND_NAMES[offered.kind]}"
    if port.type not in (offered.type, wire.VALUE_TYPE_UNSPECIFIED) and not widens:
        offer = _TYPE_NAMES.get(offered.type, "an unknown one")
        return f"is of type {_TYPE_NAMES[port.type]}, but is offered as {offer}"
    if port.unit and offered.unit and port.unit != offered.unit:
        return f"has the unit {port.unit}, but is offered in {offered.unit}"
    return None
