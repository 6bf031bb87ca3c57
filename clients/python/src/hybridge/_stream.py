"""The stream of one run, and all the ways in which it ends: the part that is the same on both sides."""

import queue
import re
import threading
import time
import traceback
from collections.abc import Iterator
from types import TracebackType
from typing import Generic, NoReturn, TypeVar

import grpc
from google.protobuf.message import DecodeError

from ._errors import Error, ErrorKind, Failure, broken_rule, failure, kind_of, of_crossed
from ._link import MESSAGE_BYTES, Link, dial
from ._time import FEMTOSECONDS_PER_SECOND, Tag
from .v1 import cosim_pb2 as wire

VERSION = 1
#: For how many seconds a side that is done waits for the peer to close, so that a reset loses nothing.
_CLOSING = 2.0
#: The most characters of an exception's text that the peer is told.
_TEXT_LIMIT = 10_000
#: A peer's text ends up on a terminal, where these would be commands.
_CONTROLS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")

Out = TypeVar("Out", wire.DiscreteMessage, wire.ContinuousMessage)
In = TypeVar("In", wire.DiscreteMessage, wire.ContinuousMessage)


class Stream(Generic[Out, In]):
    """A context that tells the peer of whatever exception leaves it, and turns a `Failure` into an `Error`.

    A thread reads ahead, so that an abort or a lost peer can be noticed while the model computes.
    """

    def __init__(self, link: Link | str, sends: type[Out], receives: type[In]) -> None:
        self._link = link if isinstance(link, Link) else Link(link)
        self._sends: type[Out] = sends
        self._receives: type[In] = receives
        self._is_discrete = sends is wire.DiscreteMessage
        #: What the session has learnt, for the messages of errors.
        self.peer_name: str | None = None
        self.tick = 0
        self.now: Tag | None = None
        self._outbox: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        #: Messages, and at last the end of the call: its error, or None.
        self._inbox: queue.SimpleQueue[bytes | grpc.RpcError | None] = queue.SimpleQueue()
        self._may_send = True

    def __enter__(self) -> "Stream[Out, In]":
        self._channel, metadata = dial(self._link)
        method = f"/hybridge.v1.CoSimulation/JoinAs{'Discrete' if self._is_discrete else 'Continuous'}"
        join: grpc.StreamStreamMultiCallable[bytes, bytes] = self._channel.stream_stream(method, None, None)
        call = join(iter(self._outbox.get, None), metadata=metadata)
        self._reader = threading.Thread(target=self._read, args=(call,), name="hybridge", daemon=True)
        self._reader.start()
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        try:
            holds = None if error is None else self._abort(_abort_for(error))
            self._outbox.put(None)
            self._reader.join(_CLOSING if error is None or not self._may_send else 0)
        finally:
            self._outbox.put(None)
            self._channel.close()
        if holds and isinstance(error, Failure):
            raise self._error(holds) from None

    def send(self, message: Out) -> None:
        data = message.SerializeToString()
        if len(data) > MESSAGE_BYTES:
            raise broken_rule(6, f"a message of at most {MESSAGE_BYTES} bytes", len(data))
        if self._may_send:
            self._outbox.put(data)

    def receive(self, *expected: str) -> In:
        """The next message, whose body must be one of those named. `Abort` is an exception."""
        data = self._inbox.get()
        if not isinstance(data, bytes):
            self._lose_peer(data)
        try:
            message = self._receives.FromString(data)
        except DecodeError:
            raise broken_rule(6, "a message", "bytes that are none") from None
        body = message.WhichOneof("body")
        if body == "abort":
            self._may_send = False
            raise Failure(message.abort)
        if body not in expected:
            wanted = " or ".join(map(_title, expected)) or "nothing while this side holds the turn"
            raise broken_rule(6, wanted, _title(body) if body else "an unknown kind of message")
        return message

    def poll(self) -> None:
        """Looks for an abort or a lost peer while this side holds the turn."""
        if not self._inbox.empty():
            self.receive()

    def _read(self, call: Iterator[bytes]) -> None:
        ending = None
        try:
            for data in call:
                self._inbox.put(data)
        except grpc.RpcError as error:
            ending = error
        finally:
            self._inbox.put(ending)

    def _lose_peer(self, error: grpc.RpcError | None) -> NoReturn:
        self._may_send = False
        why = "it closed the link" if error is None else error.details()
        if self.peer_name is None:
            is_misfit = error is not None and error.code() == grpc.StatusCode.FAILED_PRECONDITION
            kind = ErrorKind.REFUSED if is_misfit else ErrorKind.PEER
            raise failure(kind, f"cannot join {self._link.address}: {why}")
        side = "continuous" if self._is_discrete else "discrete"
        raise failure(ErrorKind.PEER, f"lost the {side} side `{self.peer_name}`: {why}")

    def _abort(self, abort: wire.Abort) -> wire.Abort:
        """Tells the peer, if there is still one to tell, and returns the abort that holds."""
        if self.now and not abort.HasField("tag"):
            abort.tag.CopyFrom(self.now.to_wire())
        if not self._may_send:
            return abort
        self.send(self._sends(abort=abort))
        self._outbox.put(None)
        crossed = self._linger()
        if crossed is None:
            return abort
        return of_crossed(abort, crossed) if self._is_discrete else of_crossed(crossed, abort)

    def _linger(self) -> wire.Abort | None:
        """Reads to the end of the stream, and returns the abort that crossed this side's, if any."""
        deadline, crossed = time.monotonic() + _CLOSING, None
        try:
            while isinstance(data := self._inbox.get(timeout=deadline - time.monotonic()), bytes):
                message = self._receives.FromString(data)
                crossed = message.abort if message.HasField("abort") else crossed
        except (queue.Empty, ValueError, DecodeError):
            pass  # The time is up, or the peer talks nonsense: this side's failure stands.
        return crossed

    def _error(self, abort: wire.Abort) -> Error:
        ticks = abort.accumulation_ticks if abort.HasField("accumulation_ticks") else abort.tag.ticks
        seconds = ticks * self.tick / FEMTOSECONDS_PER_SECOND if abort.HasField("tag") else None
        return Error(kind_of(abort), _CONTROLS.sub(" ", abort.message), seconds)


def _title(body: str) -> str:
    return body.title().replace("_", "")


def _abort_for(error: BaseException) -> wire.Abort:
    if isinstance(error, Failure):
        return error.abort
    if isinstance(error, Error):
        return failure(error.kind, error.message[:_TEXT_LIMIT]).abort
    if isinstance(error, KeyboardInterrupt | SystemExit):
        return failure(ErrorKind.INTERRUPTED, "the run was interrupted").abort
    text = "".join(traceback.format_exception_only(error)).strip()
    return failure(ErrorKind.MODEL, f"the Python model raised {text[:_TEXT_LIMIT]}").abort
