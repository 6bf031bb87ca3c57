"""Clients on the bare .proto, which say whatever a test likes."""

import contextlib
import functools
import queue
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import grpc
from google.protobuf import descriptor_pb2, descriptor_pool, json_format, message_factory
from support import ROOT

# Far more than any step needs, so that a fault fails its test and does not hang it.
PATIENCE = 60
MANUAL = ROOT / "docs/writing-a-client.md"


@functools.cache
def message_types():
    """From a pool of their own, apart from any generated module in this process."""
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "descriptors")
        protoc = [sys.executable, "-m", "grpc_tools.protoc", f"-I{ROOT / 'proto'}", f"-o{out}"]
        subprocess.run([*protoc, "hybridge/v1/cosim.proto"], check=True)
        pool = descriptor_pool.DescriptorPool()
        pool.Add(descriptor_pb2.FileDescriptorSet.FromString(out.read_bytes()).file[0])
    return {
        role: message_factory.GetMessageClass(
            pool.FindMessageTypeByName(f"hybridge.v1.{role.title()}Message")
        )
        for role in ("discrete", "continuous")
    }


class Raw:
    """One stream. Messages are written as keywords: `send(finish={"now": tag(3)})`."""

    def __init__(self, channel, role):
        types, self.outbox = message_types(), queue.SimpleQueue()
        self.type, reply = types[role], types["continuous" if role == "discrete" else "discrete"]
        join = channel.stream_stream(
            f"/hybridge.v1.CoSimulation/JoinAs{role.title()}", self.type.SerializeToString, reply.FromString
        )
        self.call = join(iter(self.outbox.get, None), timeout=PATIENCE)

    def send(self, **body):
        self.outbox.put(json_format.ParseDict(body, self.type()))

    def receive(self):
        """The name and content of the next message, or two Nones at the end of the stream."""
        message = next(self.call, None)
        if message is None:
            return None, None
        name = message.WhichOneof("body")
        return name, getattr(message, name)

    def expect(self, expected):
        name, body = self.receive()
        assert name == expected, body
        return body

    def close(self):
        """Ends this side's stream, and waits for the end of the other's."""
        self.outbox.put(None)
        with contextlib.suppress(grpc.RpcError):
            list(self.call)


@contextlib.contextmanager
def dial(address, role):
    with grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)]) as channel:
        raw = Raw(channel, role)
        try:
            yield raw
        finally:
            raw.outbox.put(None)


def tag(ticks, microstep=0):
    return {"ticks": ticks, "microstep": microstep}


def port(name, direction, kind="signal", of="real", unit=""):
    return {
        "name": name,
        "direction": f"DIRECTION_{direction.upper()}",
        "kind": f"PORT_KIND_{kind.upper()}",
        "type": f"VALUE_TYPE_{of.upper()}",
        "unit": unit,
    }


def reference_model(role):
    """The model file that the manual gives for a role."""
    blocks = re.findall(r"```toml\n(.*?)```", MANUAL.read_text(), re.DOTALL)
    (model,) = (block for block in blocks if block.startswith(f"[{role}"))
    return model


def pair(message, field):
    """A tag field as (ticks, microstep), or None if it is left out."""
    found = getattr(message, field)
    return (found.ticks, found.microstep) if message.HasField(field) else None
