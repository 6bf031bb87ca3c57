"""What a gRPC listener offers to strangers, and what it takes from them."""

import grpc
import pytest
from conform.raw import PATIENCE, message_types
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import ProtoReflectionDescriptorDatabase
from support import GLYCEMIA, assert_meets, listening, started

ROLES = [("continuous", "discrete"), ("discrete", "continuous")]
OVERSIZED = b"\0" * (17 << 20)


def join(channel, role, messages):
    """Sends bytes as messages, and returns the replies as bytes."""
    method = channel.stream_stream(f"/hybridge.v1.CoSimulation/JoinAs{role.title()}")
    return method(iter(messages), timeout=PATIENCE)


def test_it_serves_health_and_reflection(hybridge):
    with (
        listening(hybridge, "continuous", GLYCEMIA) as (_, address),
        grpc.insecure_channel(address) as channel,
    ):
        for service in ["", "hybridge.v1.CoSimulation"]:
            reply = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest(service=service))
            assert reply.status == reply.SERVING
        reflected = ProtoReflectionDescriptorDatabase(channel)
        assert "hybridge.v1.CoSimulation" in reflected.get_services()
        methods = reflected.FindFileContainingSymbol("hybridge.v1.CoSimulation").service[0].method
        assert [method.name for method in methods] == ["JoinAsDiscrete", "JoinAsContinuous"]


@pytest.mark.parametrize(("listener", "caller"), ROLES)
def test_garbage_does_not_use_the_run_up(hybridge, tmp_path, listener, caller):
    out_of_turn = message_types()[caller](**{"advance" if caller == "discrete" else "finished": {}})
    with listening(hybridge, listener, GLYCEMIA, "--out", tmp_path) as (process, address):
        for garbage in [[], [b""], [b"\xff\xff\xff"], [out_of_turn.SerializeToString()], [OVERSIZED]]:
            with grpc.insecure_channel(address) as channel, pytest.raises(grpc.RpcError):
                list(join(channel, caller, garbage))
        with started(hybridge, caller, GLYCEMIA, "--connect", address) as peer:
            assert (peer.wait(PATIENCE), process.wait(PATIENCE)) == (0, 0)
    assert_meets(tmp_path, GLYCEMIA)


@pytest.mark.parametrize("bad", [OVERSIZED, b"\xff\xff\xff", b""], ids=["oversized", "no protobuf", "empty"])
@pytest.mark.parametrize(("listener", "caller"), ROLES)
def test_bytes_that_are_no_message_are_a_protocol_error(hybridge, tmp_path, listener, caller, bad):
    model = tmp_path / "empty.toml"
    model.write_text("run.stop = 1")
    terms = (
        {"versions": [1], "tick_femtoseconds": 1} if caller == "discrete" else {"version": 1, "stop_ticks": 1}
    )
    hello = message_types()[caller](hello=terms).SerializeToString()
    with (
        listening(hybridge, listener, model) as (process, address),
        grpc.insecure_channel(address) as channel,
    ):
        last = message_types()[listener].FromString(list(join(channel, caller, [hello, bad]))[-1])
        assert "protocol rule 6" in last.abort.message
        assert process.wait(PATIENCE) == 4
        assert "protocol rule 6" in process.stderr.read()
