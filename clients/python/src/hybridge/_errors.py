"""Why a run ended early."""

import enum

from ._time import Tag
from .v1 import cosim_pb2 as wire


class ErrorKind(str, enum.Enum):
    """What sort of thing went wrong. The values are those of `error.kind` in summary.json."""

    ZENO = "zeno"
    CAUSALITY_LOOP = "causality_loop"
    SOLVER = "solver"
    MODEL = "model"
    PEER = "peer"
    PROTOCOL = "protocol"
    REFUSED = "refused"
    INTERRUPTED = "interrupted"


class Error(Exception):
    """The run ended early, or could not begin. The peer knows, if there is one.

    `time` is in seconds, whatever the model's unit, and is None if time had not begun.
    """

    # Tracebacks then show the name under which it is imported.
    __module__ = "hybridge"

    def __init__(self, kind: ErrorKind, message: str, time: float | None = None) -> None:
        super().__init__(kind, message, time)
        self.kind = kind
        self.message = message
        self.time = time

    def __str__(self) -> str:
        when = "" if self.time is None else f" at {self.time} s"
        return f"{self.kind.value}{when}: {self.message}"


class Failure(Exception):
    """An `Abort` on its way out of a session, where it becomes an `Error`."""

    def __init__(self, abort: wire.Abort) -> None:
        super().__init__(abort.message)
        self.abort = abort


def failure(kind: ErrorKind, message: str, tag: Tag | None = None) -> Failure:
    # A traceback's text may hold lone surrogates, which protobuf refuses.
    text = message.encode(errors="replace").decode()
    return Failure(wire.Abort(kind=f"ERROR_KIND_{kind.name}", message=text, tag=tag and tag.to_wire()))


def broken_rule(rule: int, expected: object, received: object) -> Failure:
    how = f"expected {expected}, received {received}"
    return failure(ErrorKind.PROTOCOL, f"protocol rule {rule} is broken: {how}")


def kind_of(abort: wire.Abort) -> ErrorKind:
    kinds = {wire.ErrorKind.Value(f"ERROR_KIND_{kind.name}"): kind for kind in ErrorKind}
    return kinds.get(abort.kind, ErrorKind.PEER)


def of_crossed(discrete: wire.Abort, continuous: wire.Abort) -> wire.Abort:
    """Which of two aborts that crossed holds: the earlier, and on a tie the continuous side's."""
    if discrete.kind == continuous.kind == wire.ERROR_KIND_REFUSED:
        return wire.Abort(kind=continuous.kind, message=f"{continuous.message}\n{discrete.message}")
    return min(continuous, discrete, key=lambda abort: (not abort.HasField("tag"), Tag.of(abort.tag)))
