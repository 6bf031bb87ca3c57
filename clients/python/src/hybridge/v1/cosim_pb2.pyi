from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Ability(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    ABILITY_UNSPECIFIED: _ClassVar[Ability]
    ABILITY_CAN_ROLL_BACK: _ClassVar[Ability]
    ABILITY_TRACES: _ClassVar[Ability]

class Direction(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    DIRECTION_UNSPECIFIED: _ClassVar[Direction]
    DIRECTION_INPUT: _ClassVar[Direction]
    DIRECTION_OUTPUT: _ClassVar[Direction]

class PortKind(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    PORT_KIND_UNSPECIFIED: _ClassVar[PortKind]
    PORT_KIND_SIGNAL: _ClassVar[PortKind]
    PORT_KIND_EVENT: _ClassVar[PortKind]

class ValueType(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    VALUE_TYPE_UNSPECIFIED: _ClassVar[ValueType]
    VALUE_TYPE_REAL: _ClassVar[ValueType]
    VALUE_TYPE_INTEGER: _ClassVar[ValueType]
    VALUE_TYPE_BOOLEAN: _ClassVar[ValueType]
    VALUE_TYPE_NONE: _ClassVar[ValueType]

class ErrorKind(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    ERROR_KIND_UNSPECIFIED: _ClassVar[ErrorKind]
    ERROR_KIND_ZENO: _ClassVar[ErrorKind]
    ERROR_KIND_CAUSALITY_LOOP: _ClassVar[ErrorKind]
    ERROR_KIND_SOLVER: _ClassVar[ErrorKind]
    ERROR_KIND_MODEL: _ClassVar[ErrorKind]
    ERROR_KIND_PEER: _ClassVar[ErrorKind]
    ERROR_KIND_PROTOCOL: _ClassVar[ErrorKind]
    ERROR_KIND_REFUSED: _ClassVar[ErrorKind]
    ERROR_KIND_INTERRUPTED: _ClassVar[ErrorKind]
ABILITY_UNSPECIFIED: Ability
ABILITY_CAN_ROLL_BACK: Ability
ABILITY_TRACES: Ability
DIRECTION_UNSPECIFIED: Direction
DIRECTION_INPUT: Direction
DIRECTION_OUTPUT: Direction
PORT_KIND_UNSPECIFIED: PortKind
PORT_KIND_SIGNAL: PortKind
PORT_KIND_EVENT: PortKind
VALUE_TYPE_UNSPECIFIED: ValueType
VALUE_TYPE_REAL: ValueType
VALUE_TYPE_INTEGER: ValueType
VALUE_TYPE_BOOLEAN: ValueType
VALUE_TYPE_NONE: ValueType
ERROR_KIND_UNSPECIFIED: ErrorKind
ERROR_KIND_ZENO: ErrorKind
ERROR_KIND_CAUSALITY_LOOP: ErrorKind
ERROR_KIND_SOLVER: ErrorKind
ERROR_KIND_MODEL: ErrorKind
ERROR_KIND_PEER: ErrorKind
ERROR_KIND_PROTOCOL: ErrorKind
ERROR_KIND_REFUSED: ErrorKind
ERROR_KIND_INTERRUPTED: ErrorKind

class DiscreteMessage(_message.Message):
    __slots__ = ("hello", "advance", "finish", "abort")
    HELLO_FIELD_NUMBER: _ClassVar[int]
    ADVANCE_FIELD_NUMBER: _ClassVar[int]
    FINISH_FIELD_NUMBER: _ClassVar[int]
    ABORT_FIELD_NUMBER: _ClassVar[int]
    hello: DiscreteHello
    advance: Advance
    finish: Finish
    abort: Abort
    def __init__(self, hello: _Optional[_Union[DiscreteHello, _Mapping]] = ..., advance: _Optional[_Union[Advance, _Mapping]] = ..., finish: _Optional[_Union[Finish, _Mapping]] = ..., abort: _Optional[_Union[Abort, _Mapping]] = ...) -> None: ...

class ContinuousMessage(_message.Message):
    __slots__ = ("hello", "trace", "reached", "state_event", "stopped", "finished", "abort")
    HELLO_FIELD_NUMBER: _ClassVar[int]
    TRACE_FIELD_NUMBER: _ClassVar[int]
    REACHED_FIELD_NUMBER: _ClassVar[int]
    STATE_EVENT_FIELD_NUMBER: _ClassVar[int]
    STOPPED_FIELD_NUMBER: _ClassVar[int]
    FINISHED_FIELD_NUMBER: _ClassVar[int]
    ABORT_FIELD_NUMBER: _ClassVar[int]
    hello: ContinuousHello
    trace: Trace
    reached: Reached
    state_event: StateEvent
    stopped: Stopped
    finished: Finished
    abort: Abort
    def __init__(self, hello: _Optional[_Union[ContinuousHello, _Mapping]] = ..., trace: _Optional[_Union[Trace, _Mapping]] = ..., reached: _Optional[_Union[Reached, _Mapping]] = ..., state_event: _Optional[_Union[StateEvent, _Mapping]] = ..., stopped: _Optional[_Union[Stopped, _Mapping]] = ..., finished: _Optional[_Union[Finished, _Mapping]] = ..., abort: _Optional[_Union[Abort, _Mapping]] = ...) -> None: ...

class Tag(_message.Message):
    __slots__ = ("ticks", "microstep")
    TICKS_FIELD_NUMBER: _ClassVar[int]
    MICROSTEP_FIELD_NUMBER: _ClassVar[int]
    ticks: int
    microstep: int
    def __init__(self, ticks: _Optional[int] = ..., microstep: _Optional[int] = ...) -> None: ...

class DiscreteHello(_message.Message):
    __slots__ = ("versions", "abilities", "name", "tick_femtoseconds", "stop_ticks", "ports", "record_ticks")
    VERSIONS_FIELD_NUMBER: _ClassVar[int]
    ABILITIES_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    TICK_FEMTOSECONDS_FIELD_NUMBER: _ClassVar[int]
    STOP_TICKS_FIELD_NUMBER: _ClassVar[int]
    PORTS_FIELD_NUMBER: _ClassVar[int]
    RECORD_TICKS_FIELD_NUMBER: _ClassVar[int]
    versions: _containers.RepeatedScalarFieldContainer[int]
    abilities: _containers.RepeatedScalarFieldContainer[Ability]
    name: str
    tick_femtoseconds: int
    stop_ticks: int
    ports: _containers.RepeatedCompositeFieldContainer[Port]
    record_ticks: int
    def __init__(self, versions: _Optional[_Iterable[int]] = ..., abilities: _Optional[_Iterable[_Union[Ability, str]]] = ..., name: _Optional[str] = ..., tick_femtoseconds: _Optional[int] = ..., stop_ticks: _Optional[int] = ..., ports: _Optional[_Iterable[_Union[Port, _Mapping]]] = ..., record_ticks: _Optional[int] = ...) -> None: ...

class ContinuousHello(_message.Message):
    __slots__ = ("version", "abilities", "name", "stop_ticks", "ports", "record_ticks", "event_lateness_ticks")
    VERSION_FIELD_NUMBER: _ClassVar[int]
    ABILITIES_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    STOP_TICKS_FIELD_NUMBER: _ClassVar[int]
    PORTS_FIELD_NUMBER: _ClassVar[int]
    RECORD_TICKS_FIELD_NUMBER: _ClassVar[int]
    EVENT_LATENESS_TICKS_FIELD_NUMBER: _ClassVar[int]
    version: int
    abilities: _containers.RepeatedScalarFieldContainer[Ability]
    name: str
    stop_ticks: int
    ports: _containers.RepeatedCompositeFieldContainer[Port]
    record_ticks: int
    event_lateness_ticks: int
    def __init__(self, version: _Optional[int] = ..., abilities: _Optional[_Iterable[_Union[Ability, str]]] = ..., name: _Optional[str] = ..., stop_ticks: _Optional[int] = ..., ports: _Optional[_Iterable[_Union[Port, _Mapping]]] = ..., record_ticks: _Optional[int] = ..., event_lateness_ticks: _Optional[int] = ...) -> None: ...

class Port(_message.Message):
    __slots__ = ("name", "direction", "kind", "type", "unit")
    NAME_FIELD_NUMBER: _ClassVar[int]
    DIRECTION_FIELD_NUMBER: _ClassVar[int]
    KIND_FIELD_NUMBER: _ClassVar[int]
    TYPE_FIELD_NUMBER: _ClassVar[int]
    UNIT_FIELD_NUMBER: _ClassVar[int]
    name: str
    direction: Direction
    kind: PortKind
    type: ValueType
    unit: str
    def __init__(self, name: _Optional[str] = ..., direction: _Optional[_Union[Direction, str]] = ..., kind: _Optional[_Union[PortKind, str]] = ..., type: _Optional[_Union[ValueType, str]] = ..., unit: _Optional[str] = ...) -> None: ...

class Event(_message.Message):
    __slots__ = ("port", "value")
    PORT_FIELD_NUMBER: _ClassVar[int]
    VALUE_FIELD_NUMBER: _ClassVar[int]
    port: int
    value: float
    def __init__(self, port: _Optional[int] = ..., value: _Optional[float] = ...) -> None: ...

class Advance(_message.Message):
    __slots__ = ("now", "signals", "events", "until", "sample_ticks", "firm")
    NOW_FIELD_NUMBER: _ClassVar[int]
    SIGNALS_FIELD_NUMBER: _ClassVar[int]
    EVENTS_FIELD_NUMBER: _ClassVar[int]
    UNTIL_FIELD_NUMBER: _ClassVar[int]
    SAMPLE_TICKS_FIELD_NUMBER: _ClassVar[int]
    FIRM_FIELD_NUMBER: _ClassVar[int]
    now: Tag
    signals: _containers.RepeatedScalarFieldContainer[float]
    events: _containers.RepeatedCompositeFieldContainer[Event]
    until: Tag
    sample_ticks: _containers.RepeatedScalarFieldContainer[int]
    firm: bool
    def __init__(self, now: _Optional[_Union[Tag, _Mapping]] = ..., signals: _Optional[_Iterable[float]] = ..., events: _Optional[_Iterable[_Union[Event, _Mapping]]] = ..., until: _Optional[_Union[Tag, _Mapping]] = ..., sample_ticks: _Optional[_Iterable[int]] = ..., firm: _Optional[bool] = ...) -> None: ...

class Trace(_message.Message):
    __slots__ = ("ticks", "microsteps", "signals")
    TICKS_FIELD_NUMBER: _ClassVar[int]
    MICROSTEPS_FIELD_NUMBER: _ClassVar[int]
    SIGNALS_FIELD_NUMBER: _ClassVar[int]
    ticks: _containers.RepeatedScalarFieldContainer[int]
    microsteps: _containers.RepeatedScalarFieldContainer[int]
    signals: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, ticks: _Optional[_Iterable[int]] = ..., microsteps: _Optional[_Iterable[int]] = ..., signals: _Optional[_Iterable[float]] = ...) -> None: ...

class Reached(_message.Message):
    __slots__ = ("tag", "signals", "samples", "jumped", "last", "work", "slides")
    TAG_FIELD_NUMBER: _ClassVar[int]
    SIGNALS_FIELD_NUMBER: _ClassVar[int]
    SAMPLES_FIELD_NUMBER: _ClassVar[int]
    JUMPED_FIELD_NUMBER: _ClassVar[int]
    LAST_FIELD_NUMBER: _ClassVar[int]
    WORK_FIELD_NUMBER: _ClassVar[int]
    SLIDES_FIELD_NUMBER: _ClassVar[int]
    tag: Tag
    signals: _containers.RepeatedScalarFieldContainer[float]
    samples: _containers.RepeatedScalarFieldContainer[float]
    jumped: bool
    last: bool
    work: Finished
    slides: _containers.RepeatedCompositeFieldContainer[SlideChange]
    def __init__(self, tag: _Optional[_Union[Tag, _Mapping]] = ..., signals: _Optional[_Iterable[float]] = ..., samples: _Optional[_Iterable[float]] = ..., jumped: _Optional[bool] = ..., last: _Optional[bool] = ..., work: _Optional[_Union[Finished, _Mapping]] = ..., slides: _Optional[_Iterable[_Union[SlideChange, _Mapping]]] = ...) -> None: ...

class StateEvent(_message.Message):
    __slots__ = ("tag", "signals", "samples", "jumped", "last", "events", "work", "slides")
    TAG_FIELD_NUMBER: _ClassVar[int]
    SIGNALS_FIELD_NUMBER: _ClassVar[int]
    SAMPLES_FIELD_NUMBER: _ClassVar[int]
    JUMPED_FIELD_NUMBER: _ClassVar[int]
    LAST_FIELD_NUMBER: _ClassVar[int]
    EVENTS_FIELD_NUMBER: _ClassVar[int]
    WORK_FIELD_NUMBER: _ClassVar[int]
    SLIDES_FIELD_NUMBER: _ClassVar[int]
    tag: Tag
    signals: _containers.RepeatedScalarFieldContainer[float]
    samples: _containers.RepeatedScalarFieldContainer[float]
    jumped: bool
    last: bool
    events: _containers.RepeatedCompositeFieldContainer[Event]
    work: Finished
    slides: _containers.RepeatedCompositeFieldContainer[SlideChange]
    def __init__(self, tag: _Optional[_Union[Tag, _Mapping]] = ..., signals: _Optional[_Iterable[float]] = ..., samples: _Optional[_Iterable[float]] = ..., jumped: _Optional[bool] = ..., last: _Optional[bool] = ..., events: _Optional[_Iterable[_Union[Event, _Mapping]]] = ..., work: _Optional[_Union[Finished, _Mapping]] = ..., slides: _Optional[_Iterable[_Union[SlideChange, _Mapping]]] = ...) -> None: ...

class Stopped(_message.Message):
    __slots__ = ("tag", "signals", "samples", "jumped", "last", "failure", "work", "slides")
    TAG_FIELD_NUMBER: _ClassVar[int]
    SIGNALS_FIELD_NUMBER: _ClassVar[int]
    SAMPLES_FIELD_NUMBER: _ClassVar[int]
    JUMPED_FIELD_NUMBER: _ClassVar[int]
    LAST_FIELD_NUMBER: _ClassVar[int]
    FAILURE_FIELD_NUMBER: _ClassVar[int]
    WORK_FIELD_NUMBER: _ClassVar[int]
    SLIDES_FIELD_NUMBER: _ClassVar[int]
    tag: Tag
    signals: _containers.RepeatedScalarFieldContainer[float]
    samples: _containers.RepeatedScalarFieldContainer[float]
    jumped: bool
    last: bool
    failure: Abort
    work: Finished
    slides: _containers.RepeatedCompositeFieldContainer[SlideChange]
    def __init__(self, tag: _Optional[_Union[Tag, _Mapping]] = ..., signals: _Optional[_Iterable[float]] = ..., samples: _Optional[_Iterable[float]] = ..., jumped: _Optional[bool] = ..., last: _Optional[bool] = ..., failure: _Optional[_Union[Abort, _Mapping]] = ..., work: _Optional[_Union[Finished, _Mapping]] = ..., slides: _Optional[_Iterable[_Union[SlideChange, _Mapping]]] = ...) -> None: ...

class SlideChange(_message.Message):
    __slots__ = ("tag", "boundary", "begins")
    TAG_FIELD_NUMBER: _ClassVar[int]
    BOUNDARY_FIELD_NUMBER: _ClassVar[int]
    BEGINS_FIELD_NUMBER: _ClassVar[int]
    tag: Tag
    boundary: str
    begins: bool
    def __init__(self, tag: _Optional[_Union[Tag, _Mapping]] = ..., boundary: _Optional[str] = ..., begins: _Optional[bool] = ...) -> None: ...

class Finish(_message.Message):
    __slots__ = ("now", "signals", "events")
    NOW_FIELD_NUMBER: _ClassVar[int]
    SIGNALS_FIELD_NUMBER: _ClassVar[int]
    EVENTS_FIELD_NUMBER: _ClassVar[int]
    now: Tag
    signals: _containers.RepeatedScalarFieldContainer[float]
    events: _containers.RepeatedCompositeFieldContainer[Event]
    def __init__(self, now: _Optional[_Union[Tag, _Mapping]] = ..., signals: _Optional[_Iterable[float]] = ..., events: _Optional[_Iterable[_Union[Event, _Mapping]]] = ...) -> None: ...

class Finished(_message.Message):
    __slots__ = ("steps", "rejected_steps", "evaluations")
    STEPS_FIELD_NUMBER: _ClassVar[int]
    REJECTED_STEPS_FIELD_NUMBER: _ClassVar[int]
    EVALUATIONS_FIELD_NUMBER: _ClassVar[int]
    steps: int
    rejected_steps: int
    evaluations: int
    def __init__(self, steps: _Optional[int] = ..., rejected_steps: _Optional[int] = ..., evaluations: _Optional[int] = ...) -> None: ...

class Abort(_message.Message):
    __slots__ = ("kind", "message", "tag", "accumulation_ticks")
    KIND_FIELD_NUMBER: _ClassVar[int]
    MESSAGE_FIELD_NUMBER: _ClassVar[int]
    TAG_FIELD_NUMBER: _ClassVar[int]
    ACCUMULATION_TICKS_FIELD_NUMBER: _ClassVar[int]
    kind: ErrorKind
    message: str
    tag: Tag
    accumulation_ticks: int
    def __init__(self, kind: _Optional[_Union[ErrorKind, str]] = ..., message: _Optional[str] = ..., tag: _Optional[_Union[Tag, _Mapping]] = ..., accumulation_ticks: _Optional[int] = ...) -> None: ...
