"""Dialling, credentials, and the life and death of a peer."""

import contextlib
import signal
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest
import simpy
from conform.raw import port, tag
from google.protobuf.json_format import ParseDict
from hybridge import Error, ErrorKind, Link
from hybridge.scipy import Plant
from hybridge.simpy import Controller
from hybridge.v1 import cosim_pb2 as wire
from python.peers import built_in
from support import GLYCEMIA, need

MODEL = '[run]\nstop = 2\n[continuous.states]\nx = { init = 0, der = "1" }'


def run(link, at_one_second=lambda: None):
    env = simpy.Environment()
    env.timeout(1).callbacks.append(lambda _: at_one_second())
    Controller(env).run(link)


def failure(link, **options):
    with pytest.raises(Error) as caught:
        run(link, **options)
    return caught.value


def test_it_dials_until_the_listener_is_there(hybridge, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    address = "unix:é 100%?.sock"
    with ThreadPoolExecutor() as pool:
        client = pool.submit(run, address)
        time.sleep(0.3)
        with built_in(hybridge, tmp_path, "continuous", MODEL, address=address) as peer:
            client.result()
    assert peer.code == 0


def test_it_gives_up_dialling(tmp_path):
    error = failure(Link(f"unix:{tmp_path}/none", connect_timeout=0.1))
    assert error.kind == ErrorKind.PEER and "no peer answered" in error.message


@pytest.mark.parametrize("address", ["", "host", "localhost:99999", "unix:", "shm:x", "http://localhost:1"])
def test_a_bad_address_is_refused(address):
    assert failure(address).kind == ErrorKind.REFUSED


def test_a_name_for_tls_is_refused_if_tls_is_off():
    assert "tls_ca" in failure(Link("127.0.0.1:1", tls_name="plant.test")).message


def test_a_listener_of_the_same_role_refuses(hybridge, tmp_path):
    with built_in(hybridge, tmp_path, "discrete", GLYCEMIA) as peer:
        error = failure(peer.address)
        peer.process.terminate()
    assert error.kind == ErrorKind.REFUSED and "same side" in error.message


@pytest.mark.parametrize(("death", "cause"), [(signal.SIGKILL, ""), (signal.SIGSTOP, "timeout")])
def test_a_lost_peer_is_named(hybridge, tmp_path, death, cause):
    with built_in(hybridge, tmp_path, "continuous", MODEL) as peer:
        error = failure(
            Link(peer.address, peer_timeout=2), at_one_second=lambda: peer.process.send_signal(death)
        )
        peer.process.kill()
    assert (error.kind, error.time) == (ErrorKind.PEER, 1)
    assert "lost the continuous side `model`" in error.message and cause in error.message


def test_a_slow_model_is_not_dropped(hybridge, tmp_path):
    def compute():
        until = time.monotonic() + 6
        while time.monotonic() < until:
            pass

    with built_in(hybridge, tmp_path, "continuous", MODEL, "--peer-timeout", "2") as peer:
        run(Link(peer.address, peer_timeout=2), compute)
    assert peer.code == 0, peer.errors


def test_an_abort_is_noticed_within_a_long_turn(hybridge, tmp_path, monkeypatch):
    monkeypatch.setattr("hybridge._continuous._TURN_WORK", 10**18)
    idle = '[run]\nstop = "100 d"\nrecord = "100 d"\n[discrete.idle]\noutputs = { unused = 0 }\nrules = []'
    signals = [signal.SIGINT]

    def spring(t, y):
        if t > 1 and signals:
            peer.process.send_signal(signals.pop())
        return [y[1], -y[0]]

    with built_in(hybridge, tmp_path, "discrete", idle) as peer, pytest.raises(Error) as caught:
        Plant(spring, [1, 0]).run(peer.address)
    assert (caught.value.kind, peer.code) == (ErrorKind.INTERRUPTED, 130)


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    need("openssl")
    folder = tmp_path_factory.mktemp("keys")
    signed = (
        "-CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE -addext subjectAltName=DNS:plant.test"
    )
    for name, flags in [("ca", ""), ("stranger", ""), ("plant", signed), ("client", signed)]:
        request = (
            f"openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN={name} {flags}"
        )
        files = ["-keyout", f"{name}.key", "-out", f"{name}.pem"]
        subprocess.run([*request.split(), *files], cwd=folder, check=True, capture_output=True)
    (folder / "token").write_text("sesame\n")
    (folder / "wide-token").write_text("sesame\r\n", encoding="utf-16")
    return folder


TLS = {"tls_ca": "ca.pem", "tls_name": "plant.test"}
CLIENT = {"tls_cert": "client.pem", "tls_key": "client.key"}
SERVER = ["--tls-cert", "plant.pem", "--tls-key", "plant.key"]


@pytest.mark.parametrize(
    ("flags", "wrong", "right"),
    [
        (["--token-file", "token"], [{}], {"token_file": "wide-token"}),
        (
            [*SERVER, "--token-file", "token"],
            [
                TLS,
                {"token_file": "token"},
                {**TLS, "tls_ca": "stranger.pem"},
                {"tls_ca": "ca.pem", "token_file": "token"},
            ],
            {**TLS, "token_file": "token"},
        ),
        ([*SERVER, "--tls-ca", "ca.pem"], [TLS], {**TLS, **CLIENT}),
    ],
)
def test_only_the_right_credentials_get_in(hybridge, tmp_path, keys, monkeypatch, flags, wrong, right):
    monkeypatch.chdir(keys)
    with built_in(hybridge, tmp_path, "continuous", MODEL, *flags) as peer:
        for options in wrong:
            assert failure(Link(peer.address, **options)).message.startswith("cannot join"), options
        run(Link(peer.address, **right))
    assert peer.code == 0


def test_the_token_may_come_from_the_environment(hybridge, tmp_path, keys, monkeypatch):
    with built_in(hybridge, tmp_path, "continuous", MODEL, "--token-file", keys / "token") as peer:
        monkeypatch.setenv("HYBRIDGE_TOKEN", "sesame")
        run(peer.address)
    assert peer.code == 0


@pytest.mark.parametrize(
    ("options", "is_allowed"),
    [
        ({}, False),
        (TLS, False),
        ({"token_file": "token"}, False),
        ({**TLS, "token_file": "token"}, True),
        ({**TLS, **CLIENT}, True),
        ({"insecure": True}, True),
    ],
)
def test_beyond_loopback_a_link_needs_protection(keys, monkeypatch, options, is_allowed):
    """The one function that opens a socket is replaced, so nothing is sent."""

    class Dialled(Exception):
        pass

    def probe(*_):
        raise Dialled

    monkeypatch.chdir(keys)
    monkeypatch.setattr("hybridge._link._probe", probe)
    with pytest.raises(Dialled) if is_allowed else pytest.raises(Error, match="not a loopback address"):
        run(Link("192.0.2.1:1", **options))


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"tls_ca": "none.pem"}, "cannot read none.pem"),
        ({"tls_ca": "token"}, "holds no certificate"),
        ({"tls_cert": "client.pem"}, "go together"),
        (CLIENT, "also needs tls_ca"),
        ({"token_file": "ca.pem"}, "one word"),
        (TLS, "TLS is for HOST:PORT"),
    ],
)
def test_unusable_credentials_are_named(keys, monkeypatch, options, text):
    monkeypatch.chdir(keys)
    error = failure(Link("unix:none", **options))
    assert error.kind == ErrorKind.REFUSED and text in error.message


@contextlib.contextmanager
def scripted(says, hears, script):
    """A listener that sends its whole script at once, and the last message that it hears."""
    heard = []

    def join(requests, _):
        yield from (ParseDict(message, says()) for message in script)
        heard[:] = list(requests)[-1:]

    method = grpc.stream_stream_rpc_method_handler(join, hears.FromString, says.SerializeToString)
    methods = {"JoinAsDiscrete": method, "JoinAsContinuous": method}
    with ThreadPoolExecutor() as pool:
        server = grpc.server(
            pool, [grpc.method_handlers_generic_handler("hybridge.v1.CoSimulation", methods)]
        )
        number = server.add_insecure_port("127.0.0.1:0")
        server.start()
        try:
            yield f"127.0.0.1:{number}", heard
        finally:
            server.stop(10).wait()


PLANT = {"hello": {"version": 1, "stop_ticks": 9, "ports": [port("e", "output", "event", "none")]}}
CONTROLLER = {"hello": {"versions": [1], "tick_femtoseconds": 1, "stop_ticks": 9}}


@pytest.mark.parametrize(
    ("script", "rule"),
    [
        ([{"finished": {}}], 6),
        ([{"hello": {"version": 2}}], 6),
        ([PLANT, {}], 6),
        ([PLANT, {"reached": {}}], 6),
        ([PLANT, {"reached": {"tag": tag(1)}}], 3),
        ([PLANT, {"reached": {"tag": tag(0), "signals": [1]}}], 6),
        ([PLANT, {"state_event": {"tag": tag(0), "events": [{"port": 1}]}}], 6),
        ([PLANT, {"reached": {"tag": tag(0)}}, {"stopped": {"tag": tag(0)}}], 3),
        ([PLANT, {"reached": {"tag": tag(0)}}, {"reached": {"tag": tag(8)}}], 5),
        ([{"hello": {"versions": [1], "tick_femtoseconds": 3}}], 6),
        ([CONTROLLER, {"advance": {"until": tag(1)}}], 1),
        ([CONTROLLER, {"advance": {"until": tag(0)}}, {"advance": {"now": tag(1)}}], 4),
        ([CONTROLLER, {"advance": {"until": tag(0)}}, {"advance": {"now": tag(0), "until": tag(0)}}], 2),
        ([CONTROLLER, {"advance": {"until": tag(0)}}, {"advance": {"now": tag(0), "until": tag(10)}}], 5),
    ],
)
def test_a_peer_that_breaks_a_rule_is_told_which(script, rule):
    if "versions" in script[0].get("hello", {}):
        types, model = (wire.DiscreteMessage, wire.ContinuousMessage), Plant(lambda t, y: y, [1])
    else:
        types, model = (wire.ContinuousMessage, wire.DiscreteMessage), Controller(simpy.Environment())
    with scripted(*types, script) as (address, heard), pytest.raises(Error, match=f"rule {rule} ") as caught:
        model.run(address)
    assert (heard[0].abort.kind, heard[0].abort.message) == (wire.ERROR_KIND_PROTOCOL, caught.value.message)
